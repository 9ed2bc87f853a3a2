"""`wearwatch analyze`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from . import options
from .output import complain, progress_bar, say

if TYPE_CHECKING:
    from ..quality.settings import Settings


def analyze(
    files: options.RecordingPaths,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Gets a folder for each recording.")],
    rate: options.Rate = None,
    unit: options.Unit = None,
    channels: options.Channels = None,
    impedance: options.ImpedancePath = None,
    trial: options.TrialOption = None,
    subject: options.SubjectOption = None,
) -> None:
    """Judge recordings at full speed, and write CSV files."""
    from ..streams.analysis import Job, folders, run_jobs

    settings = _settings(trial, subject)
    hints = options.hints(rate, unit, channels, impedance, subject).with_leads(settings)
    places = folders(files, out, subject)
    jobs = [Job(file, folder, hints, settings) for file, folder in places.items()]
    failures = 0
    with progress_bar() as bar:
        title = jobs[0].file.name if len(jobs) == 1 else f"{len(jobs)} recordings"
        task = bar.add_task(title, total=len(jobs))
        for job, outcome in run_jobs(jobs, lambda done: bar.update(task, completed=done)):
            if isinstance(outcome, Exception):
                complain(options.cause(outcome, job.file))
                failures += 1
                continue
            for warning in outcome.warnings:
                complain(f"warning: {job.file.name}: {warning}")
            say(f"{job.file.name}: {outcome.summary} -> {job.folder}")
    if failures:
        raise typer.Exit(2)


def _settings(path: Path | None, subject: str | None) -> "Settings":
    from msgspec.structs import replace

    from ..quality.alerts.limits import Schedule
    from ..quality.settings import Settings

    if path is None:
        return Settings()
    from ..streams.trial import load_trial

    trial = load_trial(path)
    # A file's times count from its first sample, so the trial's dates do not apply.
    return replace(trial.settings(options.pick_subject(trial, subject)), schedule=Schedule())
