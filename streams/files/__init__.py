"""Readers of recordings. A new format is a module here and a line in `open_recording`."""

from dataclasses import replace
from pathlib import Path

from .base import FileRecording, Hints
from .impedance import read_impedance
from .wfdb import header_of, open_wfdb

__all__ = ["FileRecording", "Hints", "open_recording", "recording_name"]


def open_recording(path: Path, hints: Hints | None = None) -> FileRecording:
    """Opens a file of any known format. Its samples are read in pieces, when they are asked for."""
    from .table import open_table  # pandas is slow to import

    hints = hints or Hints()
    header = header_of(path)
    recording = open_wfdb(header, hints) if header else open_table(path, hints)
    if hints.impedance:
        recording = replace(recording, observations=read_impedance(hints.impedance))
    return recording


def recording_name(path: Path) -> str:
    """The file's name less any .gz and its last suffix."""
    return Path(path.name.removesuffix(".gz")).stem
