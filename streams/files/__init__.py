"""Readers of recordings. A new format is a module in `formats` and a line in its list."""

from pathlib import Path

from .base import FileRecording, Hints

__all__ = ["FileRecording", "Hints", "open_recording", "recording_name"]


def open_recording(path: Path, hints: Hints | None = None) -> FileRecording:
    """Opens a file of any known format. Its samples come in pieces, when they are asked for."""
    # Whatever reads a trial file imports this package, and must start fast.
    from .assemble import assemble, checked_rate
    from .formats import survey

    hints = hints or Hints()
    if hints.rate_hz is not None:
        checked_rate(hints.rate_hz, path)
    return assemble(path, survey(path, hints), hints)


def recording_name(path: Path) -> str:
    """The file's name less any .gz and its last suffix."""
    name = path.stem if path.suffix.lower() == ".gz" else path.name
    stem = Path(name).stem
    return stem if stem.strip(". ") else "recording"
