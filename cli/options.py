"""The arguments that several commands share."""

import csv
import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..streams.errors import UserError
from .output import complain

if TYPE_CHECKING:
    from ..streams.files import FileRecording, Hints
    from ..streams.trial import Trial

TrialPath = Annotated[Path, typer.Argument(metavar="TRIAL", help="The trial file.")]
RecordingPath = Annotated[Path, typer.Argument(metavar="FILE", help="A recording.")]
RecordingPaths = Annotated[list[Path], typer.Argument(metavar="FILE...", help="Recordings.")]
Rate = Annotated[
    float | None, typer.Option(metavar="HZ", help="The sampling rate, if the file does not say.")
]
Unit = Annotated[
    str | None, typer.Option(metavar="V|mV|uV|counts", help="The unit, if the file does not say.")
]
Channels = Annotated[str | None, typer.Option(metavar="A,B", help="The channels that hold ECG.")]
ImpedancePath = Annotated[
    Path | None, typer.Option(metavar="FILE", help="A table of impedance readings taken with it.")
]
TrialOption = Annotated[
    Path | None,
    typer.Option("--trial", metavar="TRIAL", help="A trial file, for leads and limits."),
]
SubjectOption = Annotated[
    str | None, typer.Option(metavar="ID", help="Which subject of the trial or the store.")
]
Speed = Annotated[str, typer.Option(metavar="X|max", help="How many times faster than real time.")]
Port = Annotated[
    int | None, typer.Option(metavar="N", min=1, max=65535, help="The monitor's port.")
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]


def hints(
    rate: float | None,
    unit: str | None,
    channels: str | None,
    impedance: Path | None = None,
    subject: str | None = None,
) -> "Hints":
    from ..streams.files import Hints
    from ..streams.units import parse_unit

    if unit is not None and parse_unit(unit) is None:
        raise UserError(f"--unit cannot be {unit!r}; use V, mV, uV or counts")
    # As in a CSV file, a name that holds a comma goes in double quotes.
    cells = next(csv.reader([" ".join((channels or "").split())], skipinitialspace=True), [])
    names = tuple(filter(None, map(str.strip, cells))) or None
    return Hints(
        rate_hz=rate, unit=parse_unit(unit), channels=names, impedance=impedance, subject=subject
    )


def cause(error: Exception, file: Path) -> str:
    """One line on why a file of a batch failed."""
    if isinstance(error, UserError):
        return str(error)
    if isinstance(error, OSError):
        return f"{error.filename or file}: {error.strerror}; check the path and the free space"
    return f"{file} met a fault of wearwatch ({type(error).__name__}: {error}); please report this"


def open_and_warn(path: Path, given: "Hints") -> "FileRecording":
    """Opens a recording, and prints what the reader had to assume."""
    from ..streams.files import open_recording

    recording = open_recording(path, given)
    for warning in recording.warnings:
        complain(f"warning: {path.name}: {warning}")
    return recording


def parse_speed(text: str) -> float:
    """Infinite for `max`."""
    try:
        speed = math.inf if text.lower() == "max" else float(text)
    except ValueError:
        speed = 0
    if not speed > 0:
        raise UserError(f"--speed cannot be {text!r}; give a number above 0, or max")
    return speed


def pick_subject(trial: "Trial", wanted: str | None) -> str:
    ids = [subject.id for subject in trial.subjects]
    if wanted is not None and wanted not in ids:
        raise UserError(f"{trial.file} has no subject {wanted!r}; choose from {', '.join(ids)}")
    return wanted or (ids[0] if ids else "s01")
