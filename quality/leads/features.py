"""What the score is fitted on: ratios that hold at any scale, each higher when things are worse."""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import njit

from ..arrays import Floats, Ints
from ..grid import RATE_HZ
from .beats import HORIZON
from .parts import Parts

_SIGNS = (
    "noise",  # These five are logarithms of a level over the size of the QRS complex.
    "motion",
    "peak",
    "rivals",
    "wander",
    "over_muscle",  # Movement hides more of the ECG than muscle noise of the same size does,
    "over_wander",  # and more than what spills into the band from below.
    "burst",  # how far the noise is above its recent low
    "rise",  # how much larger the band is about to become
    "coming",  # whether a rail is about to come
    "doubt",  # of the detector, about the beats in and around the second
    "unlike",  # how little those beats resemble their templates
    "pause",  # the longest time without a beat
    "after_stuck",  # how lately the lead was on a rail or flat
    "after_lost",  # how lately the heart was lost
)
NAMES = (*_SIGNS, *(f"mean_{name}" for name in _SIGNS))
"""The signs of this second, then their running means since the heart was last lost."""

_COUNT = len(_SIGNS)
_NEAR, _FAR = 100, 600
"""Ticks before a second within which beats speak for it; the second, only for want of any other."""
_NO_HEART_S = 3.5
_SURE = 0.75

_STATE = np.dtype(
    [
        ("weight", "f8"),  # of the beats behind the next two, which are means of logarithms
        ("range", "f8"),
        ("contrast", "f8"),
        ("resumed", "i8"),  # the tick before which beats may be missing
        ("seconds", "i8"),  # since the last dropout
        ("noise", "f8"),
        ("band", "f8"),
        ("found", "i8"),  # seconds since the heart was last lost
        ("after_stuck", "f8"),
        ("after_lost", "f8"),
        ("means", "f8", _COUNT),
    ]
)


class Features(NamedTuple):
    """One row a second."""

    values: Floats
    """In the order of `NAMES`."""
    qrs: Floats
    """The usual range of the QRS complex; 0 before the first beat."""
    heartless: np.ndarray
    """Whether no sure beat has been found for longer than any heart pauses."""


class FeatureMeter:
    """Relates the levels of one lead to its heartbeats."""

    def __init__(self) -> None:
        self._state = np.zeros(1, _STATE)

    def push(self, parts: Parts) -> Features:
        count = len(parts.levels)
        found = Features(np.empty((count, len(NAMES))), np.empty(count), np.empty(count, np.bool_))
        _measure(parts.first_s, parts.levels, *parts.beats, self._state, *found)
        return found


@njit(cache=True, error_model="numpy")
def _measure(
    first_s: int,
    levels: np.ndarray,
    beats: np.ndarray,
    known: Ints,
    states: np.ndarray,
    values: Floats,
    qrs: Floats,
    heartless: np.ndarray,
) -> None:
    state: Any = states[0]
    for s in range(len(levels)):
        level, start = levels[s], (first_s + s) * RATE_HZ
        for b in range(known[s], known[s + 1]):
            beat = beats[b]
            if beat.range > 0 and beat.contrast > 0 and not beat.cut:
                # Doubtful beats neither count for much nor make the sure ones be forgotten.
                weight = beat.confidence**6 * beat.likeness**4 + 1e-4
                state.weight = state.weight * (0.98 - 0.2 * weight) + weight
                state.range += (math.log(beat.range) - state.range) * weight / state.weight
                state.contrast += (math.log(beat.contrast) - state.contrast) * weight / state.weight
        qrs[s] = math.exp(state.range) if state.weight else 0.0
        if level.present - level.rail - level.flat < 0.9:
            state.resumed = start + RATE_HZ

        count, doubt, unlike, surest = 0, 0.0, 0.0, 0.0
        longest, later = 0, start + RATE_HZ + HORIZON
        for b in range(known[s + 1] - 1, -2, -1):
            tick = beats[b].tick if b >= 0 else -2 * _FAR
            if tick < start + RATE_HZ and later >= start - _NEAR:
                longest = max(longest, later - max(tick, state.resumed))
            if tick >= start - (_NEAR if count else _FAR) and not beats[b].cut:
                count += 1
                doubt += 1 - beats[b].confidence
                surest = max(surest, beats[b].confidence)
                unlike += 1 - beats[b].likeness
            if tick < start - (_NEAR if count else _FAR):
                break
            later = tick
        heartless[s] = surest < _SURE or qrs[s] == 0 or longest > _NO_HEART_S * RATE_HZ
        doubt, unlike = (doubt / count, unlike / count) if count else (0.5, 1.0)

        noise = _log_ratio(level.noise, qrs[s], 0.015)
        motion = _log_ratio(level.motion, qrs[s], 0.01)
        wander = _log_ratio(level.wander, qrs[s], 0.1)
        state.seconds = state.seconds + 1 if level.present >= 0.5 else 0
        least = 1 / max(1, state.seconds)
        state.noise += (noise - state.noise) * max(least, 0.1 if noise > state.noise else 0.5)
        state.band += (level.band - state.band) * max(
            least, 0.2 if level.band > state.band else 0.6
        )
        lost = heartless[s] or doubt > 0.07 or noise > -0.8 or level.rail + level.flat > 0
        state.after_stuck = 1.0 if level.rail + level.flat > 0 else 0.7 * state.after_stuck
        state.after_lost = 1.0 if lost and level.present >= 0.5 else 0.7 * state.after_lost
        signs = (
            min(-0.5, noise),
            min(-0.5, motion),
            min(-0.5, _log_ratio(level.peak, 3 * qrs[s], 0.01)),
            min(-0.5, _log_ratio(level.rivals, 2 * math.exp(state.contrast) * (qrs[s] > 0), 0.01)),
            wander,
            min(2.0, max(-1.0, motion - _log_ratio(level.muscle, qrs[s], 0.01))),
            min(2.0, max(-3.0, noise - wander)),
            min(2.0, max(0.0, noise - state.noise)),
            math.log(min(8.0, max(1.0, level.later / (min(level.band, state.band) + 1e-90)))),
            min(1.0, 3 * level.coming),
            math.log(doubt + 0.01),
            math.log(unlike + 0.01),
            min(4.0, max(1.0, longest / RATE_HZ)),
            state.after_stuck,
            state.after_lost,
        )

        state.found = 0 if lost or level.present < 0.5 else state.found + 1
        for n in range(_COUNT):
            state.means[n] += (signs[n] - state.means[n]) * max(0.2, 1 / max(1, state.found))
            values[s, n], values[s, _COUNT + n] = signs[n], state.means[n]


@njit(cache=True)
def _log_ratio(level: float, size: float, floor: float) -> float:
    """Levels off below `floor`, where less noise is no longer any better, and at the top."""
    return math.log(floor + (level / size if level < 3 * size else 3.0))
