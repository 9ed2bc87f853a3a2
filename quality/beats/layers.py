"""Runs the network on numpy, a few frames at a time."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np
from numba import njit
from numpy.typing import NDArray

from ..arrays import Floats, Ints

Singles = NDArray[np.float32]

WEIGHTS_PATH = Path(__file__).with_name("weights.npz")

_TILE = 32


@cache
def weights() -> dict[str, Singles]:
    """The fitted numbers, which `python -m benchmarks.beats_fit` writes."""
    with np.load(WEIGHTS_PATH) as file:
        return dict(file)


class StreamingLayers:
    """`Layers` for (time, channel) arrays that carry on from those of the call before."""

    xp = np

    def __init__(self) -> None:
        self._rows: dict[str, int] = {}
        self._tails: dict[str, Singles] = {}
        self._means: dict[str, Floats] = {}

    def dense(self, name: str, x: Singles, width: int, *, bias: bool = True) -> Singles:
        # BLAS rounds by the shape of a product and a row's place in it. So every product has the
        # same shape, and a row's place depends only on its time.
        first = self._rows.get(name, 0)
        end = first + len(x)
        self._rows[name] = end % _TILE
        if first or end % _TILE:
            whole = np.zeros((end + -end % _TILE, x.shape[1]), np.float32)
            whole[first:end] = x
            x = whole
        y = (x.reshape(-1, _TILE, x.shape[1]) @ weights()[name]).reshape(-1, width)[first:end]
        if bias:
            y += weights()[f"{name}_bias"]
        return y

    def past(self, name: str, x: Singles, lags: Sequence[int]) -> Singles:
        if name not in self._tails:
            self._tails[name] = np.zeros((max(lags), x.shape[1]), np.float32)
        copies = _delay(np.ascontiguousarray(x), self._tails[name], _as_array(lags))
        return copies.reshape(len(x), -1)

    def mean(self, name: str, x: Singles, keep: float) -> Singles:
        if name not in self._means:
            self._means[name] = np.zeros(x.shape[1])
        return _follow(x, self._means[name], keep)

    def rectify(self, x: Singles) -> Singles:
        return np.maximum(x, 0, out=x)

    def fixed(self, x: Singles) -> Singles:
        return x


@cache
def _as_array(lags: Sequence[int]) -> Ints:
    return np.array(lags, np.int64)


@njit(cache=True)
def _delay(x: Singles, tail: Singles, lags: Ints) -> Singles:
    """Delayed copies of `x`, which follows `tail`. Leaves the newest rows in `tail`."""
    count, width = x.shape
    copies = np.empty((count, len(lags), width), np.float32)
    for k in range(count):
        for i in range(len(lags)):
            row = k - lags[i]
            if row < 0:
                for j in range(width):
                    copies[k, i, j] = tail[len(tail) + row, j]
            else:
                for j in range(width):
                    copies[k, i, j] = x[row, j]
    for k in range(len(tail)):
        row = k + count - len(tail)
        for j in range(width):
            tail[k, j] = tail[k + count, j] if row < 0 else x[row, j]
    return copies


@njit(cache=True)
def _follow(x: Singles, mean: Floats, keep: float) -> Singles:
    means = np.empty(x.shape, np.float32)
    for k in range(x.shape[0]):
        for j in range(x.shape[1]):
            # The constant stops a mean from decaying into denormal numbers, which are slow.
            mean[j] = keep * mean[j] + (1 - keep) * x[k, j] + 1e-20
            means[k, j] = mean[j]
    return means
