"""The length-transform QRS detector of Zong, Moody and Jiang (2003), one of bSQI's two."""

import numpy as np
from numba import njit

from ..arrays import Floats, Ints
from ..grid import RATE_HZ
from .spectrum import Spectrum
from .stretches import medians, ticks

_WINDOW = ticks(0.13)
_EYE_CLOSING = ticks(0.25)
_LEARNING = ticks(8)
_EXPECTED = ticks(2.5)

# wqrs counts in steps of 5 µV. Here a typical QRS range stands for 1 mV, at any real size.
_STEPS = 200.0
_TIME_STEP_SQUARED = 1.25 * _STEPS**2 / RATE_HZ
_LEAST_LEVEL = 0.1 * _STEPS
_LEAST_RISE = 10.0


def wqrs_onsets(spectrum: Spectrum, mains_hz: float = 50.0) -> Ints:
    """The ticks at which QRS complexes begin."""
    smooth = spectrum.filtered(spectrum.axis.average(1 / mains_hz) ** 2)
    block = min(ticks(2), len(smooth))
    blocks = smooth[: len(smooth) // block * block].reshape(-1, block)
    size = float(medians(blocks.max(axis=1) - blocks.min(axis=1)))
    if not size > 1e-9 * np.abs(smooth).max():
        return np.empty(0, np.int64)
    length = length_transform(smooth / size * (_STEPS * RATE_HZ / mains_hz / 2))
    _, level = _decide(length[:_LEARNING], 3 * float(length[:_LEARNING].mean()))
    return _decide(length, level)[0]


def length_transform(curve: Floats) -> Floats:
    """By how much the curve of the last 130 ms is longer than a level line."""
    rises = curve[1:] - curve[:-1]
    excess = np.sqrt(_TIME_STEP_SQUARED + rises * rises) - _TIME_STEP_SQUARED**0.5
    total = np.concatenate((np.zeros(_WINDOW + 1), np.cumsum(excess)))
    return total[_WINDOW:] - total[:-_WINDOW]


@njit(cache=True)
def _decide(length: Floats, level: float) -> tuple[Ints, float]:
    """The onsets, and the adapted level of a beat. The threshold is a third of that level."""
    onsets = np.empty(len(length) // _EYE_CLOSING + 1, np.int64)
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
    return onsets[:found], level
