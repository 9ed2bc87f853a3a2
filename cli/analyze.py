"""`wearwatch analyze`."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..streams.errors import UserError
from . import options
from .output import complain, progress_bar, say

if TYPE_CHECKING:
    from ..quality.results import Results
    from ..quality.settings import Settings
    from ..streams.files import Hints


def analyze(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Recordings.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Gets a folder for each recording.")],
    rate: options.Rate = None,
    unit: options.Unit = None,
    channels: options.Channels = None,
    impedance: options.ImpedancePath = None,
    trial: options.TrialOption = None,
    subject: options.SubjectOption = None,
) -> None:
    """Run the pipeline on recordings at full speed, and write its results as CSV."""
    from ..streams.files import recording_name

    hints, settings = options.hints(rate, unit, channels, impedance), _settings(trial, subject)
    taken: set[str] = set()
    failures = 0
    for file in dict.fromkeys(files):
        name, copies = recording_name(file), 1
        while name.casefold() in taken:
            copies += 1
            name = f"{recording_name(file)}_{copies}"
        taken.add(name.casefold())
        try:
            _analyze_file(file, hints, settings, out / name)
        except UserError as error:
            complain(str(error))
            failures += 1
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


def _analyze_file(file: Path, hints: "Hints", settings: "Settings", folder: Path) -> None:
    from ..quality.pipeline import analyze
    from ..streams.phrases import span_text
    from ..streams.sheets import write_results

    recording = options.open_and_warn(file, hints)
    if settings.leads and not settings.leads.keys() & set(recording.channels):
        complain(
            f"warning: {file.name} has the channels {', '.join(recording.channels)}, "
            f"but the trial's leads are {', '.join(settings.leads)}"
        )
    grades: Counter[str] = Counter()
    with progress_bar() as bar:
        task = bar.add_task(file.name, total=recording.duration_s)

        def batches() -> "Iterator[Results]":
            for results in analyze(recording.read(), settings):
                grades.update(row.grade for row in results.leads)
                bar.update(task, completed=results.end_s)
                yield results

        alerts = write_results(folder, batches())
    usable = (grades["good"] + grades["fair"]) / max(1, grades.total())
    say(
        f"{file.name}: {', '.join(recording.channels)} at {recording.rate_hz:g} Hz in "
        f"{recording.unit}, {span_text(recording.duration_s)}; {usable:.0%} usable, "
        f"{len(alerts)} alert{'' if len(alerts) == 1 else 's'} -> {folder}"
    )
