"""The compiled convolution behind the streaming filters."""

import numpy as np
from numba import njit

from .arrays import Floats

_PIECE = 1024
"""So many values stay in the cache while all the taps pass over them."""


def convolve(x: Floats, taps: Floats) -> Floats:
    """The valid part of a convolution, each sum in one order however long `x` is."""
    out = np.zeros(len(x) - len(taps) + 1)
    _add_products(x, taps[::-1].copy(), out)
    return out


@njit(cache=True)
def _add_products(x: Floats, weights: Floats, out: Floats) -> None:
    fours = len(weights) - len(weights) % 4
    for first in range(0, len(out), _PIECE):
        part = out[first : first + _PIECE]
        for j in range(0, fours, 4):
            a, b, c, d, y = (
                weights[j],
                weights[j + 1],
                weights[j + 2],
                weights[j + 3],
                x[first + j :],
            )
            for k in range(len(part)):
                part[k] += a * y[k] + b * y[k + 1] + c * y[k + 2] + d * y[k + 3]
        for j in range(fours, len(weights)):
            a, y = weights[j], x[first + j :]
            for k in range(len(part)):
                part[k] += a * y[k]
