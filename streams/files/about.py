"""What was understood of a recording, as plain values."""

from typing import Any

from .assemble import NoEcgError
from .base import FileRecording


def about(recording: FileRecording, *, gaps: bool) -> dict[str, Any]:
    """`parts` has an entry for each clock. To list their `gaps`, the whole recording is read."""
    parts = [_part(part) | (_gaps(part) if gaps else {}) for part in recording.parts or [recording]]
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


def _part(part: FileRecording) -> dict[str, Any]:
    return {
        "channels": list(part.channels),
        "rate_hz": part.rate_hz,
        "unit": part.unit,
        "start_s": round(part.lead_in / part.rate_hz, 4),
        "end_s": round(part.duration_s, 4),
    }


def _gaps(part: FileRecording) -> dict[str, Any]:
    return {"gaps": [[round(start_s, 4), round(end_s, 4)] for start_s, end_s in part.gaps()]}
