"""`wearwatch export`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from ..streams.errors import UserError
from .options import TrialPath
from .output import complain, say

Start = Annotated[
    str | None,
    typer.Option(
        metavar="TIME", help="From this long after the first sample (90s, 2h30m), or this date."
    ),
]
End = Annotated[str | None, typer.Option(metavar="TIME", help="Up to this time, given likewise.")]


def export(
    trial: TrialPath,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Gets a folder for each subject.")],
    format_: Annotated[
        Literal["csv", "edf", "wfdb", "parquet"],
        typer.Option("--format", case_sensitive=False, help="The format of the signal."),
    ] = "csv",
    subject: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="Only this subject; may be repeated.")
    ] = None,
    start: Start = None,
    end: End = None,
) -> None:
    """Write a trial's raw signals and results as files. The trial may be running."""
    from ..streams.export.trial import export_trial, locate
    from ..streams.moments import Stretch

    store_path, loaded = locate(trial)
    stretch = Stretch.parse(start, end, loaded and loaded.zone)
    wanted = [id_.strip() for ids in subject or () for id_ in ids.split(",")]
    unseen = [] if wanted or not loaded else [listed.id for listed in loaded.subjects]
    try:
        for folder, excerpt, notes in export_trial(
            store_path, out, format_=format_, subjects=wanted, stretch=stretch
        ):
            say(f"{excerpt.subject}: {', '.join(excerpt.channels) or 'no ECG'} -> {folder}")
            for note in notes:
                complain(f"note: {excerpt.subject}: {note}")
            unseen = [id_ for id_ in unseen if id_ != excerpt.subject]
    except OSError as error:
        cause = error.strerror or error
        raise UserError(f"cannot write to {out} ({cause}); choose another with --out") from None
    if unseen:
        complain(f"note: nothing is stored of {', '.join(unseen)}")
