"""Finds the true rate and the gaps of a recording from a timestamp for each sample."""

import math
from collections.abc import Iterable, Iterator
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from ...quality.arrays import Floats
from ..stamps import Stamps
from .spool import Run, place

_BACKWARDS_S = 1.0
_LONGEST_GAP_S = 30 * 86400
"""A step further back or ahead than these is a clock that was set."""
_STRAY_S = 0.5


class Timing(NamedTuple):
    rate_hz: float
    runs: list[Run]
    start_s: float
    """The time of the first sample, free of its jitter."""
    warnings: list[str]


class _Piece(NamedTuple):
    """What a straight line through some stamps needs to know of them."""

    run: int
    row: int
    length: int
    late_s: float
    """The mean of how much later they are than the rough rate would have them."""
    covariance: float
    variance: float


def rough_step(stamps: Floats) -> float | None:
    """About the time between samples, despite gaps, jitter and stamps that come in bursts."""
    rows = np.flatnonzero(np.isfinite(stamps))
    if len(rows) < 2:
        return None
    stamps = stamps[rows]
    steps = np.diff(stamps) / np.diff(rows)
    typical = np.median(steps)
    even = steps[np.abs(steps - typical) < 0.6 * typical]
    uneven = np.flatnonzero(np.abs(steps - typical) >= 0.6 * typical)
    if len(uneven) > 20 and np.ptp(np.diff(uneven)) <= 1 and steps.max() < 2.1 * typical:
        return float(steps.mean())  # Longer steps that come so regularly are rounding, not losses.
    lag = min(max(1, len(rows) // 4), 4096)
    overall = float(np.median((stamps[lag:] - stamps[:-lag]) / (rows[lag:] - rows[:-lag])))
    # The stamps within a burst may be even too, but they account for next to none of the time.
    if len(even) > 0.8 * len(steps) and (typical > overall / 20 or len(even) > len(steps) - 4):
        return float(even.mean())
    return overall if overall > 0 else None


def time_stamps(blocks: Iterable[Floats], rough_hz: float, rate_hz: float | None = None) -> Timing:
    """Fits one rate to all stretches between gaps. A given `rate_hz` is used in its place.

    Stamps are in seconds, and NaN where a sample has none.
    """
    blocks = iter(blocks)
    head = next(blocks)
    rough_hz = _fit([head], rough_hz, None).rate_hz
    return _fit(chain([head], blocks), rough_hz, rate_hz)


def _fit(blocks: Iterable[Floats], rough_hz: float, given_hz: float | None) -> Timing:
    steady = _Steady(rough_hz)
    pieces = list(_pieces(map(steady.push, blocks), rough_hz))
    run, row, count, late_s, covariance, variance = np.array(pieces).T
    run = run.astype(int)
    middle = row + (count - 1) / 2
    run_middle, run_late_s = (
        np.bincount(run, count * x) / np.bincount(run, count) for x in (middle, late_s)
    )
    across, up = middle - run_middle[run], late_s - run_late_s[run]
    spread = float(np.sum(count * (count**2 - 1) / 12 + count * across**2))
    slope = float(np.sum(covariance + count * across * up)) / spread if spread else 0.0
    rows = int(count.sum())
    scatter_s = math.sqrt(max(0, np.sum(variance + count * up**2) - slope**2 * spread) / rows)
    period_s = 1 / rough_hz + slope
    if period_s <= 0:  # Too few stamps to go by.
        period_s, slope = 1 / rough_hz, 0.0
    doubt_s = max(1e-3, 4 * scatter_s * math.sqrt(12 / rows))
    rate_hz = given_hz or _tidy(1 / period_s, rows * period_s, doubt_s)
    firsts = row[np.unique(run, return_index=True)[1]]
    starts_s = firsts / rough_hz + run_late_s + slope * (firsts - run_middle)
    # If the user knows the rate better than the stamps do, their gaps are off by as much.
    starts = list(zip(firsts.astype(int).tolist(), starts_s.tolist(), strict=True))
    runs = place(starts, rows, 1 / period_s if given_hz else rate_hz)
    warnings = steady.warnings()
    if (stray_s := float(np.abs(up - slope * across).max())) > _STRAY_S:
        warnings.append(
            f"its times stray from a steady rate, so ours are off by up to {stray_s:.1f} s"
        )
    return Timing(rate_hz, runs, steady.origin_s + float(starts_s[0]), warnings)


def _pieces(blocks: Iterable[Floats], rough_hz: float) -> Iterator[_Piece]:
    judge = Stamps(rough_hz)
    run = row = due = 0
    for stamps, following in pairwise(chain(blocks, [None])):
        assert stamps is not None
        for stretch in judge.push(stamps, stamps, last=following is None):
            count = len(stretch.samples)
            run += stretch.first > due
            rows = np.arange(count)
            late_s = stretch.samples - (row + rows) / rough_hz
            off_s = late_s - late_s.mean()
            yield _Piece(run, row, count, late_s.mean(), np.sum(off_s * rows), np.sum(off_s**2))
            row, due = row + count, stretch.first + count


class _Steady:
    """Gives stamps from zero on: fills in absent ones, and undoes each setting of the clock."""

    def __init__(self, rough_hz: float) -> None:
        self.origin_s = math.nan
        self._step_s = 1 / rough_hz
        self._last_s = -self._step_s
        self._shift_s = 0.0
        self._rows = 0
        self._settings: list[float] = []

    def push(self, stamps: Floats) -> Floats:
        stamps = _without_spikes(stamps, self._step_s)
        rows = np.arange(len(stamps))
        known = np.isfinite(stamps)
        if math.isnan(self.origin_s) and known.any():
            self.origin_s = float(stamps[known][0] - (self._rows + known.argmax()) * self._step_s)
        stamps = np.append(self._last_s + self._shift_s, stamps - self.origin_s) - self._shift_s
        latest = np.maximum.accumulate(np.where(known, rows + 1, 0))
        stamps = stamps[latest] + (rows + 1 - latest) * self._step_s
        steps = np.diff(stamps, prepend=self._last_s)
        was_set = (steps < -_BACKWARDS_S) | (steps > _LONGEST_GAP_S)
        if was_set.any():
            shifts = np.cumsum(np.where(was_set, steps - self._step_s, 0))
            stamps -= shifts
            self._shift_s += float(shifts[-1])
            self._settings += stamps[was_set].tolist()
        self._last_s, self._rows = float(stamps[-1]), self._rows + len(stamps)
        return stamps

    def warnings(self) -> list[str]:
        if not self._settings:
            return []
        return [
            f"its clock was set {len(self._settings)} time(s), first at {self._settings[0]:.1f} s; "
            "the samples on either side are joined, and any time between them is unknown"
        ]


def _without_spikes(stamps: Floats, step_s: float) -> Floats:
    """Forgets each stamp that is far from both its neighbours, while they agree with each other."""
    padded = np.concatenate([stamps[1:2] - 2 * step_s, stamps, stamps[-2:-1] + 2 * step_s])
    if len(stamps) < 4:
        return stamps
    with np.errstate(invalid="ignore"):
        far = np.abs(np.diff(padded)) > _BACKWARDS_S
        agree = np.abs(padded[2:] - padded[:-2]) < _BACKWARDS_S / 2
    return np.where(far[:-1] & far[1:] & agree, np.nan, stamps)


def _tidy(rate_hz: float, span_s: float, doubt_s: float) -> float:
    """The roundest rate that the stamps cannot tell from this one."""
    rounded = (round(rate_hz, digits) for digits in range(9))
    return next((r for r in rounded if abs(r / rate_hz - 1) * span_s < doubt_s), rate_hz)
