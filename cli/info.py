"""`wearwatch info`."""

import json
from typing import Any

import typer

from . import options
from .output import complain, say

_GAPS_SHOWN = 5


def info(
    files: options.RecordingPaths,
    rate: options.Rate = None,
    unit: options.Unit = None,
    channels: options.Channels = None,
    impedance: options.ImpedancePath = None,
    subject: options.SubjectOption = None,
    as_json: options.Json = False,
) -> None:
    """Print recordings' channels, rate, unit, length and gaps."""
    from ..streams.files import open_recording
    from ..streams.files.about import about, about_no_ecg
    from ..streams.files.assemble import NoEcgError

    hints = options.hints(rate, unit, channels, impedance, subject)
    found: list[dict[str, Any]] = []
    for file in files:
        try:
            found.append({"file": str(file)} | about(open_recording(file, hints), gaps=True))
        except NoEcgError as error:
            found.append({"file": str(file)} | about_no_ecg(error))
        except Exception as error:  # One bad file must not hide the others.
            complain(options.cause(error, file))
            continue
        if not as_json:
            say(("\n" if len(found) > 1 else "") + "\n".join(_lines(found[-1])))
    if as_json:
        print(json.dumps(found, indent=2))
    if len(found) < len(files):
        raise typer.Exit(2)


def _lines(about: dict[str, Any]) -> list[str]:
    rows = [(key, about[key]) for key in ("format", "started") if about[key]]
    for part in about["parts"]:
        rows += [
            ("channels", ", ".join(part["channels"])),
            ("rate", f"{part['rate_hz']:g} Hz"),
            ("unit", part["unit"]),
            ("length", _length(part["start_s"], part["end_s"])),
            ("gaps", _gaps(part["gaps"])),
        ]
    if count := about["impedance_readings"]:
        rows.append(("impedance", f"{count} reading(s)"))
    reasons: dict[str, list[str]] = {}
    for channel, reason in about["left_out"].items():
        reasons.setdefault(reason, []).append(channel)
    rows += [("left out", f"{', '.join(names)}: {reason}") for reason, names in reasons.items()]
    rows += [("warning", warning) for warning in about["warnings"]]
    return [about["file"], *(f"  {key:<10}{value}" for key, value in rows)]


def _length(start_s: float, end_s: float) -> str:
    from ..streams.phrases import span_text

    length_s = end_s - start_s
    rounded = f" ({span_text(length_s)})" if length_s >= 90 else ""
    return f"{length_s:.3f} s{rounded}" + (f", from {start_s:.3f} s" if start_s else "")


def _gaps(gaps: list[list[float]]) -> str:
    if not gaps:
        return "none"
    shown = ", ".join(f"{start_s:.3f}–{end_s:.3f} s" for start_s, end_s in gaps[:_GAPS_SHOWN])
    total_s = sum(end_s - start_s for start_s, end_s in gaps)
    return f"{len(gaps)}, of {total_s:.3f} s in all: {shown}{', ...' * (len(gaps) > _GAPS_SHOWN)}"
