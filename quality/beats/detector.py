"""A streaming R-peak detector: peaks of QRS-band energy that stand out from their surroundings."""

import numpy as np
from numba import njit

from ..arrays import Floats
from ..grid import Bridge

DELAY = 300
"""Ticks after a beat by which it has been returned."""

_PAST = 600
_REACH = 20


class BeatDetector:
    """Finds the beats of one lead."""

    def __init__(self) -> None:
        self._bridge = Bridge()
        self._tail = np.zeros(_PAST + DELAY)
        self._ticks = 0

    def push(self, signal: Floats) -> tuple[Floats, Floats]:
        """Returns the new R peaks, in ticks since the first, and a confidence for each."""
        x = np.concatenate([self._tail, self._bridge.push(signal)])
        peaks, confidence = _detect(x)
        peaks += self._ticks - len(self._tail)
        self._tail = x[-len(self._tail) :].copy()
        self._ticks += len(signal)
        return peaks[peaks >= 0], confidence[peaks >= 0]


@njit(cache=True)
def _detect(x: Floats) -> tuple[Floats, Floats]:
    band = np.zeros(len(x))
    for k in range(_REACH, len(x) - _REACH):
        for j in range(-2, 3):
            band[k] += abs(2 * x[k + j] - x[k + j - 5] - x[k + j + 5])
    peaks, confidence = np.empty(len(x)), np.empty(len(x))
    count = 0
    for k in range(_PAST, len(x) - DELAY):
        if band[k] <= band[k - 1] or band[k] < band[k - 55 : k + 55].max():
            continue
        around = band[k - 300 : k + 250]
        if band[k] > 0.3 * around.max() and band[k] > 2 * around.mean():
            peaks[count] = k
            confidence[count] = 1 - 2 * around.mean() / band[k]
            count += 1
    return peaks[:count], confidence[:count]
