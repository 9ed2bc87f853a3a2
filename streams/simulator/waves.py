"""Randomness that is a function of time, so that a simulation can start anywhere."""

import zlib

import numpy as np

from ...quality.arrays import Floats


def generator(seed: int, purpose: str, block: int = 0) -> np.random.Generator:
    """Independent random numbers for each purpose and block; blocks count from -1."""
    return np.random.default_rng([seed, zlib.crc32(purpose.encode()), block + 1])


class Sway:
    """A smooth random curve of mean 0 and variance 1: a few sines with periods in a range."""

    def __init__(self, rng: np.random.Generator, shortest_s: float, longest_s: float) -> None:
        count = 5
        spread = (np.arange(count) + rng.random(count)) / count
        self._omega = 2 * np.pi / (shortest_s * (longest_s / shortest_s) ** spread)[:, None]
        self._phase = rng.uniform(0, 2 * np.pi, (count, 1))
        self._size = (2 / count) ** 0.5

    def at(self, times_s: Floats) -> Floats:
        return self._size * np.sin(self._omega * times_s + self._phase).sum(axis=0)

    def integral(self, times_s: Floats) -> Floats:
        return -self._size * (np.cos(self._omega * times_s + self._phase) / self._omega).sum(axis=0)
