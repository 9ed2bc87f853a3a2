"""The length-transform QRS detector of Zong, Moody and Jiang (2003), one of bSQI's two."""

import numpy as np
from numba import njit

from ..arrays import Floats, Ints
from ..grid import RATE_HZ
from .spectrum import Axis
from .stretches import medians, ranges, ticks, trailing_sums

_WINDOW = ticks(0.13)
_EYE_CLOSING = ticks(0.25)
_LEARNING = ticks(8)
_EXPECTED = ticks(2.5)
_BLOCK = ticks(2)

# wqrs counts in steps of 5 µV. Here a typical QRS range stands for 1 mV, at any real size.
_STEPS = 200.0
_TIME_STEP_SQUARED = 1.25 * _STEPS**2 / RATE_HZ
_LEAST_LEVEL = 0.1 * _STEPS
_LEAST_RISE = 10.0


def smoothing(axis: Axis) -> Floats:
    """Its low-pass: twice an average over one cycle of the mains."""
    return axis.average(1 / axis.hum.mains_hz) ** 2


def onsets(smooth: Floats, mains_hz: float) -> Ints:
    """The ticks at which QRS complexes begin, in a span that has been through `smoothing`."""
    starts = np.arange(0, max(1, len(smooth) - _BLOCK + 1), _BLOCK)
    sizes = ranges(smooth, starts, starts + _BLOCK)
    size = float(medians(sizes))
    if not size > 1e-9 * sizes.max():
        return np.empty(0, np.int64)
    length = length_transform(smooth * (_STEPS / size * RATE_HZ / mains_hz / 2))
    found = np.empty(len(length) // _EYE_CLOSING + 1, np.int64)
    learning = length[:_LEARNING]
    _, level = _decide(learning, 3 * float(learning.sum()) / len(learning), found)
    return found[: _decide(length, level, found)[0]]


def length_transform(curve: Floats) -> Floats:
    """By how much the curve of the last 130 ms is longer than a level line."""
    rises = curve[1:] - curve[:-1]
    excess = np.sqrt(_TIME_STEP_SQUARED + rises * rises) - _TIME_STEP_SQUARED**0.5
    return trailing_sums(np.concatenate(([0.0], excess)), _WINDOW)


@njit(cache=True)
def _decide(length: Floats, level: float, onsets: Ints) -> tuple[int, float]:
    """Fills in `onsets`. Returns their count and the adapted level, three times the threshold."""
    found = silent = t = 0
    while t < len(length):
        if length[t] <= level / 3:
            silent += 1
            if silent > _EXPECTED and level > _LEAST_LEVEL:
                level -= 1
            t += 1
            continue
        silent = 0
        top = bottom = length[t]
        for k in range(1, _EYE_CLOSING // 2):
            top = max(top, length[min(t + k, len(length) - 1)])
            bottom = min(bottom, length[max(t - k, 0)])
        if top > bottom + _LEAST_RISE:
            # The onset is where, going back, the length has stopped climbing for four ticks.
            onset, level_ticks = t - 5, 0
            for k in range(t, max(t - _EYE_CLOSING // 2 - 3, 0), -1):
                level_ticks = level_ticks + 1 if length[k] - length[k - 1] < top / 100 + 2 else 0
                if level_ticks == 4:
                    onset = k + 3
                    break
            onsets[found] = max(onset, 0)
            found += 1
            level += (top - level) / 10
            t += _EYE_CLOSING
        t += 1
    return found, level
