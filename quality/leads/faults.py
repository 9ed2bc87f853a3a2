"""Rails and flat lines, found before any filter can hide them.

Both are stretches where the signal stands still. A rail lies at the edge of what the lead has
been doing and far from where it rests, which lets it be known sooner: a flat line must last longer
than the pause between two slow beats.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit

from ..arrays import Bools, Floats
from ..grid import AHEAD, RATE_HZ, Frames

RAIL, FLAT = 1, 2

_PAST = 2 * RATE_HZ
_SPAN = _PAST + RATE_HZ + AHEAD
_FLAT_TICKS = 510
_SHORT_FLAT_TICKS = 125
"""Enough for an exactly constant stretch, in a lead that seldom repeats a value."""
_RAIL_TICKS = 125
_SHORT_RAIL_TICKS = 38
"""Likewise. A clean QRS complex that is cut off by the rail leaves it sooner."""
_STILL_MV = 0.011
_STILL_SHARE = 0.006

_RUN = np.dtype([("ticks", "i8"), ("kind", "i8"), ("low", "f8"), ("high", "f8")])
_HABIT = np.dtype([("seconds", "f8"), ("level", "f8"), ("range", "f8"), ("held", "f8")])


class Faults(NamedTuple):
    """One row a second."""

    kinds: np.ndarray
    """RAIL, FLAT or 0 for each tick."""
    coming: Floats
    """The share of the look-ahead that is known to be faulty."""


class FaultFinder:
    """Finds the rails and flat lines of one lead."""

    def __init__(self, *, calibrated: bool, quiet: bool) -> None:
        """A `quiet` lead carries no ECG, so it is flat only when exactly constant."""
        self._floor = _STILL_MV if calibrated and not quiet else 0.0
        self._quiet = quiet
        self._signal = np.full(_PAST, np.nan)
        self._held = np.zeros(_PAST, np.bool_)
        self._kinds = np.zeros(_PAST, np.int8)
        self._runs = np.zeros(2, _RUN)
        self._habit = np.zeros(1, _HABIT)

    def push(self, signal: Floats, held: Bools) -> Faults:
        """Takes the ticks that complete the look-ahead of one or more seconds."""
        done = len(self._signal)
        signal = np.concatenate([self._signal, signal])
        held = np.concatenate([self._held, held])
        kinds = np.zeros(len(signal), np.int8)
        kinds[:done] = self._kinds
        ticks = len(signal) - _PAST - AHEAD
        coming = np.empty(ticks // RATE_HZ)
        _find(signal, held, done, self._floor, self._quiet, self._runs, self._habit, kinds, coming)
        self._signal, self._held = signal[ticks:].copy(), held[ticks:].copy()
        self._kinds = kinds[ticks:].copy()
        return Faults(kinds[_PAST : _PAST + ticks].reshape(-1, RATE_HZ), coming)


@njit(cache=True, error_model="numpy")
def _find(
    signal: Floats,
    held: Bools,
    done: int,
    floor: float,
    quiet: bool,
    runs: np.ndarray,
    habits: np.ndarray,
    kinds: np.ndarray,
    coming: Floats,
) -> None:
    """Follows two runs through the ticks: of exactly repeated values, and of nearly constant."""
    habit = habits[0]
    for s in range(len(coming)):
        start, stop = s * RATE_HZ + _PAST, s * RATE_HZ + _SPAN

        low, high, total, change, repeats, count = math.inf, -math.inf, 0.0, 0.0, 0, 0
        for k in range(stop - RATE_HZ, stop):
            step = abs(signal[k] - signal[k - 3])
            if not math.isnan(step):
                low, high = min(low, signal[k]), max(high, signal[k])
                total, change = total + signal[k], change + step
                repeats, count = repeats + held[k], count + 1
        tolerance = max(floor, _STILL_SHARE * habit.range)
        # Noise that often repeats a value, and crosses its range in a few steps, is a few counts.
        if repeats > 0.12 * count and (high - low) * count < 8 * change and 2 * count > RATE_HZ:
            tolerance = max(tolerance, 1.5 * (high - low))
        lively = habit.seconds > 0 and habit.held < 0.4

        for exact in range(2):
            run = runs[exact]
            rail_ticks = _SHORT_RAIL_TICKS if exact and habit.held < 0.4 else _RAIL_TICKS
            flat_ticks = _SHORT_FLAT_TICKS if exact and lively else _FLAT_TICKS
            ticks, kind, bottom, top = run.ticks, run.kind, run.low, run.high
            for k in range(done, stop + 1):
                if k < stop:
                    x = signal[k]
                    if held[k] if exact else max(top, x) - min(bottom, x) <= tolerance:
                        if not math.isnan(x):
                            ticks, bottom, top = ticks + 1, min(bottom, x), max(top, x)
                            continue
                if ticks >= rail_ticks or kind:
                    middle = signal[k - min(ticks, _PAST) // 2 - 1]
                    rest = habit.level if habit.seconds else math.nan
                    if kind != RAIL and _at_edge(signal[start - _PAST : stop], middle, rest):
                        kind = RAIL
                    elif not kind and ticks >= flat_ticks and (exact or not quiet):
                        kind = FLAT
                    for j in range(max(start, k - ticks), k):
                        if kind and kinds[j] != RAIL:
                            kinds[j] = kind
                if k < stop:
                    ticks, kind, bottom, top = 0, 0, signal[k], signal[k]
                    if math.isnan(bottom):
                        bottom, top = math.inf, -math.inf
            run.ticks, run.kind, run.low, run.high = ticks, kind, bottom, top
        done = stop

        faulty = 0
        for k in range(stop - AHEAD, stop):
            faulty += kinds[k] != 0
        coming[s] = faulty / AHEAD
        if count == RATE_HZ and not faulty and max(runs[0].ticks, runs[1].ticks) < RATE_HZ:
            habit.seconds = min(habit.seconds + 1, 8)
            habit.level += (total / count - habit.level) / habit.seconds
            habit.held += (repeats / count - habit.held) / habit.seconds
            # The range falls fast and rises slowly, so that an artefact does not set it.
            if habit.seconds > 2:
                habit.range = min(high - low, 1.2 * habit.range + 0.05 * (high - low))


@njit(cache=True, error_model="numpy")
def _at_edge(signal: Floats, level: float, rest: float) -> bool:
    """Whether the signal keeps to one side of `level`, and rests well away from it."""
    low, high, total, count = level, level, 0.0, 0
    for x in signal:
        if not math.isnan(x):
            low, high, total, count = min(low, x), max(high, x), total + x, count + 1
    above = below = 0
    for x in signal:
        above += x > level + 0.02 * (high - low)
        below += x < level - 0.02 * (high - low)
    # Resampling rings for a few ticks after each jump.
    if min(above, below) > 0.03 * count or max(above, below) == 0:
        return False
    if math.isnan(rest):
        rest = total / count
    return abs(level - rest) > 0.3 * (high - low)
