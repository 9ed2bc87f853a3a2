"""Strips of ECG, with the beats marked and the poor seconds shaded."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...quality.arrays import Floats
from ...quality.clock import Clock
from ...streams.store import Store, Stream
from ...streams.store.tables import BEATS, LEADS
from .axes import Scale, boxes_path, line_path

_RUN_IN_S = 3.0
_HIGHPASS_HZ, _PASS_HZ, _STOP_HZ = 0.5, 36.0, 47.0


class Strip(NamedTuple):
    """One lead."""

    channel: str
    path: str
    """Empty if there are no samples."""
    height: str
    """What the strip spans from bottom to top, with its unit."""
    beats: list[float]
    poor: str
    """A path over the seconds that were graded poor."""
    reasons: list[str]


def strips(
    store: Store,
    stream: Stream,
    axis: Scale,
    *,
    filtered: bool,
    noise_leads: Sequence[str] = (),
    channels: Sequence[str] | None = None,
    columns: int = 1000,
) -> list[Strip]:
    """The stream's leads, or those of `channels`, over this axis of time."""
    runs, unit = _runs(store, stream, axis)
    seconds = list(store.rows(LEADS, stream, axis.low - 1, axis.high))
    beats = list(store.rows(BEATS, stream, axis.low, axis.high))
    origin = stream.origin or 0
    traces = {
        channel: np.column_stack(
            [[np.nan, np.nan], *(_shown(t, x[:, lead], axis, filtered, columns) for t, x in runs)]
        )
        for lead, channel in enumerate(stream.channels)
        if channels is None or channel in channels
    }
    least = 1.0 if unit == "counts" else 0.1
    # A noise lead is drawn no larger than the ECG, so that it looks as small as it is.
    of_ecg = [_steady_scale(x, least) for name, (_, x) in traces.items() if name not in noise_leads]
    noise_least = min((0.99 * (scale.high - scale.low) for scale in of_ecg), default=least)
    found = []
    for channel, (t, values) in traces.items():
        scale = _steady_scale(values, noise_least if channel in noise_leads else least)
        poor = [row for row in seconds if row.channel == channel and row.grade == "poor"]
        found.append(
            Strip(
                channel,
                line_path(axis.places(t), scale.places(values)),
                f"{scale.high - scale.low:.4g} {unit}",
                [axis.place(origin + beat.time_s) for beat in beats if beat.channel == channel],
                boxes_path(axis, [(origin + r.time_s, origin + r.time_s + 1) for r in poor]),
                list(dict.fromkeys(row.reason for row in poor if row.reason)),
            )
        )
    return found


def band(values: Floats, rate_hz: float) -> Floats:
    """About 0.5–40 Hz with no phase shift and no mains. For the eye only: no verdict uses it."""
    known = ~np.isnan(values)
    if not known.any():
        return values
    places = np.arange(len(values))
    whole = np.interp(places, places[known], values[known])
    # Mirrored, the signal repeats without a step, as the transform assumes.
    spectrum = np.fft.rfft(np.concatenate([whole, whole[::-1]]))
    hz = np.fft.rfftfreq(2 * len(values), 1 / rate_hz)
    gain = hz**4 / (hz**4 + _HIGHPASS_HZ**4)
    gain *= np.cos(np.interp(hz, [_PASS_HZ, _STOP_HZ], [0, np.pi / 2])) ** 2
    return np.where(known, np.fft.irfft(spectrum * gain)[: len(values)], np.nan)


def _runs(store: Store, stream: Stream, axis: Scale) -> tuple[list[tuple[Floats, Floats]], str]:
    """The times and samples of each stretch between gaps, and their unit."""
    runs: list[list[tuple[Floats, Floats]]] = []
    start, end = axis.low - _RUN_IN_S, axis.high + _RUN_IN_S
    clock, unit, rate_hz = None, "mV", None
    for whole in store.chunks(stream, start, end):
        first, last = (max(0, int((t - whole.t) * whole.rate_hz)) for t in (start, end))
        chunk = whole.part(first, last + 1)
        clock = clock or Clock(chunk)
        placed = clock.place(chunk)
        if len(placed.times_s):
            if placed.gap_cause or chunk.rate_hz != rate_hz:
                runs.append([])
            runs[-1].append((clock.origin + placed.times_s, placed.samples))
            unit, rate_hz = "counts" if chunk.unit == "counts" else "mV", chunk.rate_hz
    return [
        (np.concatenate([t for t, _ in run]), np.concatenate([samples for _, samples in run]))
        for run in runs
    ], unit


def _shown(t: Floats, values: Floats, axis: Scale, filtered: bool, columns: int) -> Floats:
    """Rows of times and values that end in a break. Thinning keeps each column's extremes."""
    values = np.where(np.isfinite(values), values, np.nan)
    rate_hz = (len(t) - 1) / (t[-1] - t[0]) if t[-1] > t[0] else 1.0
    values = band(values, rate_hz) if filtered else values
    inside = np.flatnonzero((t >= axis.low) & (t <= axis.high))
    step = int((axis.high - axis.low) * rate_hz / columns)
    if step > 2 and len(inside) > step:
        groups = np.pad(inside, (0, -len(inside) % step), "edge").reshape(-1, step)
        ends = np.column_stack([values[groups].argmin(axis=1), values[groups].argmax(axis=1)])
        inside = np.unique(np.take_along_axis(groups, ends, axis=1))
    return np.column_stack([np.array([t[inside], values[inside]]), [np.nan, np.nan]])


def _steady_scale(values: Floats, least: float) -> Scale:
    """Moves in steps, so that a live strip does not breathe."""
    known = values[~np.isnan(values)]
    low, high = (float(known.min()), float(known.max())) if len(known) else (0.0, 0.0)
    needed = max(least, 1.15 * (high - low), 1e-9 * abs(high))
    unit = 10.0 ** math.floor(math.log10(needed))
    height = next(step * unit for step in (1, 1.5, 2, 3, 5, 7, 10, 15) if step * unit >= needed)
    middle = round((low + high) / 2 / (height / 8)) * height / 8
    return Scale(middle - height / 2, middle + height / 2)
