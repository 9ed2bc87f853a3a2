"""What was understood of a recording, as plain values."""

from typing import Any

from .assemble import NoEcgError
from .base import FileRecording


def about(recording: FileRecording) -> dict[str, Any]:
    """`parts` has an entry for each clock. It reads the whole recording, to find its gaps."""

    parts = [_part(part, alone=not recording.parts) for part in recording.parts or [recording]]
    started = recording.started
    return {
        "format": recording.format,
        "started": started.isoformat(timespec="milliseconds") if started else None,
        "channels": list(recording.channels),
        "duration_s": round(recording.duration_s, 4),
        "parts": parts,
        "impedance_readings": len(recording.observations),
        "left_out": dict(recording.left_out),
        "warnings": recording.warnings,
    }


def about_no_ecg(error: NoEcgError) -> dict[str, Any]:
    """The same keys, for a file that has other channels only."""
    return {
        "format": error.format,
        "started": None,
        "channels": [],
        "duration_s": None,
        "parts": [],
        "impedance_readings": 0,
        "left_out": error.left_out,
        "warnings": ["no channel can be an ECG"],
    }


def _part(part: FileRecording, *, alone: bool) -> dict[str, Any]:
    gaps = [[round(start_s, 4), round(end_s, 4)] for start_s, end_s in part.gaps()]
    # A device that joined after the others has not lost anything.
    start_s = gaps.pop(0)[1] if not alone and gaps and gaps[0][0] == 0 else 0.0
    return {
        "channels": list(part.channels),
        "rate_hz": part.rate_hz,
        "unit": part.unit,
        "start_s": start_s,
        "end_s": round(part.duration_s, 4),
        "gaps": gaps,
    }
