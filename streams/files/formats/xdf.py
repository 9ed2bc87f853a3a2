"""XDF, as LabRecorder writes it: streams of LSL, each on a clock of its own."""

import math
from collections import Counter
from contextlib import suppress
from datetime import datetime, timedelta
from functools import cache
from pathlib import Path
from typing import Any

from ....quality.inputs import MIN_RATE_HZ
from ...channels import names_ecg
from ..base import Hints
from ..contents import Channel, Contents, Probe, Track
from ..spool import Run
from ..timing import Timing, rough_step, time_stamps
from .xdf_streams import Spooled, load_streams

_SHORTEST_FIT_S = 10
"""The stamps of a shorter stream tell its rate less well than its header does."""


def recognises(probe: Probe) -> bool:
    return probe.head.startswith(b"XDF:")


def survey(path: Path, hints: Hints) -> Contents:
    streams, taken, header, whole = load_streams(path)
    warnings: list[str] = []
    if not whole:
        warnings.append("the file is cut off or damaged; what could be read of it is kept")
    found = [(s, n, c) for s in streams for n, c in enumerate(_channels(s, taken, streams))]

    by_id = {stream["info"]["stream_id"]: stream for stream in streams}

    @cache
    def timing(id_: int) -> Timing:
        return _timing(by_id[id_], taken[id_], hints)

    def load(picked: list[int]) -> Track:
        info, columns = found[picked[0]][0]["info"], [found[n][1] for n in picked]
        rate_hz, runs, start_s, notes = timing(info["stream_id"])
        warnings.extend(f"stream {_text(info, 'name')}: {note}" for note in notes)
        blocks = taken[info["stream_id"]].samples.blocks(runs)
        made, first_s = _made(header), min(by_id[id_]["time_stamps"][0] for id_ in taken)
        lag_s = start_s - first_s
        return Track(
            rate_hz=rate_hz or None,
            length=runs[-1].end,
            blocks=lambda start: ((index, rows[:, columns]) for index, rows in blocks(start)),
            start_s=start_s,
            started=made + timedelta(seconds=lag_s) if made and 1 < lag_s < 1e7 else made,
        )

    def zero_s() -> float:
        """The first sample of any ECG, so that times do not depend on which are asked for."""
        ids = {
            s["info"]["stream_id"]
            for s, _, c in found
            if c.is_ecg and (c.rate_hz or 0) >= MIN_RATE_HZ
        }
        return min((timing(id_).start_s for id_ in ids), default=math.inf)

    channels = [channel for _, _, channel in found]
    return Contents(format="XDF", channels=channels, load=load, warnings=warnings, zero_s=zero_s)


def _timing(stream: Any, own: Spooled, hints: Hints) -> Timing:
    kept, nominal_hz = stream["time_stamps"], float(_text(stream["info"], "nominal_srate") or 0)
    step_s = rough_step(next(own.synchronised(kept)))
    if not step_s or step_s < 1e-5:
        runs, note = [Run(0, 0, own.samples.rows)], "its stamps do not rise, so gaps are unknown"
        return Timing(nominal_hz, runs, float(kept[0]), [note])
    brief = own.samples.rows < _SHORTEST_FIT_S * nominal_hz
    given_hz = hints.rate_hz or (nominal_hz if brief else None)
    timing = time_stamps(own.synchronised(kept), 1 / step_s, given_hz)
    if nominal_hz and not hints.rate_hz and abs(timing.rate_hz / nominal_hz - 1) > 0.02:
        timing.warnings.append(
            f"it claims {nominal_hz:g} Hz, but is read at the {timing.rate_hz:.5g} Hz of its "
            "stamps; if those are wrong, give --rate HZ"
        )
    return timing


def _channels(stream: Any, taken: dict[int, Spooled], streams: list[Any]) -> list[Channel]:
    info = stream["info"]
    name, labels = _text(info, "name"), _labels(info)
    rate_hz = float(_text(info, "nominal_srate") or 0) or None
    if _text(info, "channel_format") == "string":
        return [Channel(name=name, fault="a stream of text")]
    if info["stream_id"] not in taken:
        return [Channel(name=name, fault="an empty stream")]
    others = [s["info"] for s in streams if s["info"]["stream_id"] in taken]
    uses = Counter(label for other in others for label in _labels(other))
    of_ecg = names_ecg(_text(info, "type")) or (rate_hz is not None and names_ecg(name))
    prefix = f"{name}:" if len(others) > 1 else ""
    channels: list[Channel] = []
    for n, (label, about) in enumerate(zip(labels, _descriptions(info), strict=True), 1):
        # A label that other streams have too says nothing: five straps may all call theirs ECG.
        unique = label if uses[label] == 1 else ""
        own = name if len(labels) == 1 else f"{prefix}{label or f'ch{n}'}"
        kind = _text(about, "type")
        channels.append(
            Channel(
                name=unique or own,
                unit=_text(about, "unit"),
                clock=info["stream_id"],
                rate_hz=rate_hz,
                is_ecg=names_ecg(label) or names_ecg(kind) or (of_ecg and not kind),
                aliases=(name, label),
                doubt=None if rate_hz else "a stream with no steady rate",
            )
        )
    return channels


def _descriptions(info: Any) -> list[Any]:
    count = int(_text(info, "channel_count"))
    listed = []
    with suppress(LookupError, TypeError):
        listed = info["desc"][0]["channels"][0]["channel"]
    return [*listed, *[None] * count][:count]


def _labels(info: Any) -> list[str]:
    return [_text(about, "label") or _text(about, "name") for about in _descriptions(info)]


def _text(node: Any, key: str) -> str:
    value = node.get(key) if isinstance(node, dict) else None
    return value[0].strip() if value and isinstance(value[0], str) else ""


def _made(header: Any) -> datetime | None:
    """When the recorder made the file, which is within a second or so of the first sample."""
    with suppress(ValueError):
        return datetime.fromisoformat(_text((header or {}).get("info"), "datetime"))
    return None
