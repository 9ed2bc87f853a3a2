"""`wearwatch report`."""

from pathlib import Path
from typing import Annotated

import typer

from . import options
from .output import complain, progress_bar, say


def report(
    trial: options.TrialPath,
    out: Annotated[
        Path,
        typer.Option(metavar="FILE.html", help="Its tables and figures go into FILE-files/ too."),
    ] = Path("report.html"),
) -> None:
    """Write the study's tables and figures as one HTML file."""
    from ..streams.trial import load_trial

    loaded = load_trial(trial)
    with progress_bar() as bar:
        task = bar.add_task("Starting", total=1)
        from ..monitor.report import files_folder, write_report

        page = write_report(
            loaded, out, lambda share, step: bar.update(task, completed=share, description=step)
        )
    for warning in page.warnings:
        complain(f"warning: {warning}")
    say(f"Wrote {out}, and its tables and figures into {files_folder(out)}")
