"""The baseline of a span, as its db4 wavelet approximation with every detail dropped."""

import numpy as np
import pywt
from numba import njit

from ..arrays import Floats

_LEVELS = 8  # The approximation then covers 0–0.49 Hz.
_TAPS = np.array(pywt.Wavelet("db4").rec_lo)  # pyright: ignore[reportAttributeAccessIssue]
_PAD = len(_TAPS) - 2


def baseline(signal: Floats) -> Floats:
    """The same as by PyWavelets, in a fraction of its time."""
    work = np.zeros((2, len(signal) + 2**_LEVELS + 2 * len(_TAPS)))
    work[0, _PAD : _PAD + len(signal)] = signal
    _approximate(work[0], work[1], len(signal))
    return work[0, : len(signal)]


@njit(cache=True)
def _approximate(x: Floats, y: Floats, count: int) -> None:
    """Halves `x` level by level, mirrored at its ends, and then doubles it as often."""
    for _ in range(_LEVELS):
        for k in range(_PAD + 1):
            x[_PAD + count + k] = x[_PAD + count - 1 - k]
        for k in range(_PAD):
            x[_PAD - 1 - k] = x[_PAD + k]
        count, coarse = (count + _PAD + 1) // 2, y[_PAD:]
        for k in range(count):
            total = 0.0
            for j in range(len(_TAPS)):
                total += _TAPS[j] * x[2 * k + j]
            coarse[k] = total
        x, y = y, x
    for k in range(count):
        x[k] = x[_PAD + k]
    for _ in range(_LEVELS):
        for k in range(count - _PAD // 2):
            even = odd = 0.0
            for j in range(len(_TAPS) // 2):
                even += _TAPS[_PAD - 2 * j] * x[k + j]
                odd += _TAPS[_PAD + 1 - 2 * j] * x[k + j]
            y[2 * k], y[2 * k + 1] = even, odd
        x, y, count = y, x, 2 * count - _PAD
