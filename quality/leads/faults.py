"""Rails and flat lines, found before any filter can hide them.

Both are runs in which the signal stands still. A rail lies at the edge of what the lead has been
doing and far from where it rests, which lets it be known sooner. A flat line must last longer than
the pause between two slow beats.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import njit

from ..arrays import Bools, Floats
from ..grid import AHEAD, RATE_HZ

RAIL, FLAT = 1, 2

_TICKS = 10
"""The length of a block. Every duration below is in blocks."""
_SECOND, _AHEAD = RATE_HZ // _TICKS, AHEAD // _TICKS
_PAST = 2 * _SECOND
_RAIL, _FLAT = 8, 2 * _SECOND + 1
_EXACT_RAIL, _EXACT_FLAT = 4, 12
"""Enough for a run of one value in a lead that seldom repeats one. A clipped QRS is shorter."""
_QUIET_RAIL = 20
_STILL_MV = (0.012, 0.04)
"""The least and the most by which a still line may dither, where the scale is known."""

_BLOCK = np.dtype([(name, "f8") for name in ("count", "low", "high", "mean", "change", "repeats")])
_STATE = np.dtype(
    [
        # The lead's habits: the seconds that they rest on, and a second's mean, range and repeats.
        ("seconds", "f8"),
        ("rest", "f8"),
        ("range", "f8"),
        ("repeats", "f8"),
        # The open runs: first of nearly constant blocks, then of exactly constant ones.
        ("length", "i8", 2),
        ("kind", "i8", 2),
        ("level", "f8", 2),
    ]
)


class Faults(NamedTuple):
    """One row a second."""

    kinds: np.ndarray
    """RAIL, FLAT or 0 for each tick."""
    coming: Floats
    """The share of the look-ahead that is already known to be on a rail."""


class FaultFinder:
    """Finds the rails and flat lines of one lead."""

    def __init__(self, *, calibrated: bool, quiet: bool) -> None:
        """A `quiet` lead carries no ECG, so it is flat only when exactly constant."""
        self._settings = (*(_STILL_MV if calibrated else (0.0, math.inf)), quiet)
        self._blocks = np.zeros((_PAST, _BLOCK.itemsize // 8))
        self._kinds = np.zeros(_PAST, np.int8)
        self._state = np.zeros(1, _STATE)

    def push(self, signal: Floats, held: Bools) -> Faults:
        """Takes the ticks that complete the look-ahead of one or more seconds."""
        done, fresh = len(self._blocks), len(signal) // _TICKS
        blocks = np.zeros((done + fresh, self._blocks.shape[1]))
        kinds = np.zeros(done + fresh, np.int8)
        blocks[:done], kinds[:done] = self._blocks, self._kinds
        named = blocks.view(_BLOCK).ravel()
        _summarize(signal, held, named[done:])
        given = len(blocks) - _PAST - _AHEAD
        coming = np.zeros(given // _SECOND)
        _find(named, done, *self._settings, self._state, kinds, coming)
        self._blocks, self._kinds = blocks[given:].copy(), kinds[given:].copy()
        return Faults(kinds[_PAST : _PAST + given].repeat(_TICKS).reshape(-1, RATE_HZ), coming)


@njit(cache=True)
def _summarize(signal: Floats, held: Bools, blocks: np.ndarray) -> None:
    for b in range(len(blocks)):
        x, same = signal[b * _TICKS :], held[b * _TICKS :]
        low, high, total, change, repeats, count = math.inf, -math.inf, 0.0, 0.0, 0, 0
        for k in range(_TICKS):
            if not math.isnan(x[k]):
                low, high, total = min(low, x[k]), max(high, x[k]), total + x[k]
                repeats, count = repeats + same[k], count + 1
                step = abs(x[k] - x[k - 3 if k > 2 else k + 3])
                change += 0.0 if math.isnan(step) else step
        if count:
            block = blocks[b]
            block.count, block.low, block.high = count, low, high
            block.mean = total / count if high > low else low
            block.change, block.repeats = change, repeats


@njit(cache=True, error_model="numpy")
def _pool(blocks: np.ndarray, start: int, stop: int) -> tuple[float, float, float, float, float]:
    """The lowest and highest value, and the mean value, change and repeats. NaN if all missing."""
    low, high, total, change, repeats, count = math.inf, -math.inf, 0.0, 0.0, 0.0, 0.0
    for b in range(start, stop):
        block = blocks[b]
        if block.count:
            low, high = min(low, block.low), max(high, block.high)
            total, count = total + block.mean * block.count, count + block.count
            change, repeats = change + block.change, repeats + block.repeats
    return low, high, total / count, change / count, repeats / count


@njit(cache=True, error_model="numpy")
def _find(
    blocks: np.ndarray,
    done: int,
    least: float,
    most: float,
    quiet: bool,
    states: np.ndarray,
    kinds: np.ndarray,
    coming: Floats,
) -> None:
    state: Any = states[0]
    for s in range(len(coming)):
        start = s * _SECOND + _PAST
        stop = start + _SECOND + _AHEAD
        bottom, top, rest, _, _ = _pool(blocks, start - _PAST, stop)
        if state.seconds:
            rest = state.rest
            bottom, top = min(bottom, rest), max(top, rest)

        # Noise crosses its range in a few steps. If it also repeats values, it is a few counts.
        low, high, _, change, repeats = _pool(blocks, stop - _SECOND, stop)
        featureless = high - low < 8 * change
        if not featureless and repeats < 0.1 and high > low:
            # A small ECG after a huge artefact is no still line.
            state.range = min(state.range, high - low)
        dither = 1.5 * (high - low) if featureless and repeats > 0.12 else 0.0
        tolerance = max(least, min(most, max(dither, 0.015 * state.range, 0.003 * (top - bottom))))

        for exact in range(2):
            telling = exact and state.repeats < 0.3
            rail = _EXACT_RAIL if telling else _QUIET_RAIL if quiet else _RAIL
            flat = _EXACT_FLAT if telling and state.seconds > 2 else _FLAT
            length, kind, level = state.length[exact], state.kind[exact], state.level[exact]
            for b in range(done, stop + 1):
                block = blocks[min(b, stop - 1)]
                spread = block.high - block.low
                still = block.repeats == block.count if exact else spread <= tolerance
                near = abs(block.mean - level) <= tolerance / 3
                if b < stop and (not block.count or (length and still and near)):
                    # A dropout neither ends a run nor makes it long enough.
                    length += block.count > 0 or kind > 0
                    level += (block.mean - level) / length if block.count else 0.0
                    continue

                if length >= rail and kind != RAIL:
                    away, beyond = level - rest, 0
                    margin = math.copysign(0.02 * (top - bottom), away)
                    for j in range(start - _PAST, stop):
                        beyond += blocks[j].count > 0 and (blocks[j].mean - level) / margin > 1
                    # The trough of a slow wander is still too, but the briefer the deeper it is.
                    far = tolerance * (25 if exact else max(25, 900 / length))
                    if beyond <= 2 and abs(away) > max(far, 0.25 * (top - bottom)):
                        kind = RAIL
                    elif length >= flat and (exact or not quiet):
                        kind = FLAT
                if kind:
                    for j in range(max(start, b - length), b):
                        kinds[j] = RAIL if kinds[j] == RAIL else kind
                if b < stop:
                    length, kind, level = int(still), 0, block.mean
            state.length[exact], state.kind[exact], state.level[exact] = length, kind, level
        done = stop

        faulty = 0
        for b in range(start, start + _SECOND):
            faulty += kinds[b] != 0
        for b in range(start + _SECOND, stop):
            coming[s] += (kinds[b] == RAIL) / _AHEAD
        low, high, mean, _, repeats = _pool(blocks, start, start + _SECOND)
        if high >= low and faulty < _SECOND:
            state.repeats = max(repeats, 0.9 * state.repeats)
        if high >= low and not faulty:
            state.seconds = min(state.seconds + 1, 8)
            state.rest += (mean - state.rest) / state.seconds
            # The range falls fast and rises slowly, so that an artefact does not set it.
            state.range = min(high - low, 1.2 * state.range + 0.2 * (high - low))
