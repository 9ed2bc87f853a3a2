"""Runs the network on numpy, a few frames at a time."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np
from numba import njit
from numpy.typing import NDArray

from ..arrays import Floats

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
        joined = np.concatenate([self._tails[name], x])
        self._tails[name] = joined[len(x) :].copy()
        return _delay(joined, len(x), np.array(lags))

    def mean(self, name: str, x: Singles, keep: float) -> Singles:
        if name not in self._means:
            self._means[name] = np.zeros(x.shape[1])
        return _follow(x, self._means[name], keep)

    def fixed(self, x: Singles) -> Singles:
        return x


def _delay(joined: Singles, count: int, lags: np.ndarray) -> Singles:
    rows = np.arange(len(joined) - count, len(joined))[:, None] - lags
    return joined.take(rows, axis=0).reshape(count, -1)


@njit(cache=True)
def _follow(x: Singles, mean: Floats, keep: float) -> Singles:
    means = np.empty(x.shape, np.float32)
    for k in range(x.shape[0]):
        for j in range(x.shape[1]):
            # The constant stops a mean from decaying into denormal numbers, which are slow.
            mean[j] = keep * mean[j] + (1 - keep) * x[k, j] + 1e-20
            means[k, j] = mean[j]
    return means
