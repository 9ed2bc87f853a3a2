"""Small operations on stretches of a span, which the papers' measures share."""

import math
from typing import NamedTuple, SupportsFloat

import numpy as np
from numba import njit

from ..arrays import Bools, Floats, Ints
from ..grid import RATE_HZ

UV_PER_MV = 1000.0


def ticks(seconds: float) -> int:
    return round(seconds * RATE_HZ)


def ranges(samples: Floats, starts: Ints, stops: Ints) -> Floats:
    """The peak-to-peak value of each stretch, cut off at the span's ends. None may be empty."""
    swings = np.empty(len(starts))
    _ranges(np.ascontiguousarray(samples), starts, stops, swings)
    return swings


def whole(beats: Ints, before: int, after: int, count: int) -> Ints:
    """Those of the sorted beats that have that many ticks on each side, in `count` ticks."""
    return beats[beats.searchsorted(before) : beats.searchsorted(count - after)]


def cut(samples: Floats, beats: Ints, before: int, after: int) -> Floats:
    """One row for each whole beat, with its R peak in column `before`."""
    shapes = np.empty((len(beats), max(0, before + after + 1)))
    return shapes[: _cut(np.ascontiguousarray(samples), beats, before, shapes)]


def levelled(shapes: Floats) -> Floats:
    """Each row less its mean."""
    return shapes - shapes.sum(axis=1, keepdims=True) / shapes.shape[1]


def near(beats: Ints, before: int, after: int, count: int) -> Bools:
    """Which of `count` ticks lie around a beat."""
    mask = np.zeros(count, np.bool_)
    _mark(beats, before, after, mask)
    return mask


def trailing_sums(values: Floats, width: int) -> Floats:
    """The sum of each value and those before it, `width` in all."""
    sums = np.empty(len(values))
    _slide(values, width, sums)
    return sums


def medians(values: Floats) -> Floats:
    """The median along the first axis, at a fraction of the cost of `np.median`."""
    ordered = np.sort(values, axis=0)
    return (ordered[(len(values) - 1) // 2] + ordered[len(values) // 2]) / 2


@njit(cache=True, fastmath={"reassoc"})
def sum_of_squares(samples: Floats) -> float:
    total = 0.0
    for k in range(len(samples)):
        total += samples[k] * samples[k]
    return total


def mean_square(samples: Floats) -> float:
    return sum_of_squares(samples) / len(samples)


def ratio(top: SupportsFloat, bottom: SupportsFloat) -> float | None:
    return float(top) / float(bottom) if bottom else None


def decibels(amplitude: float | None, noise: float | None) -> float | None:
    return 20 * (math.log10(amplitude) - math.log10(noise)) if amplitude and noise else None


class Moments(NamedTuple):
    variance: float
    skewness: float | None
    kurtosis: float | None
    """Plain: 3 for Gaussian noise."""


def moments(samples: Floats) -> Moments:
    second, third, fourth = _central_moments(np.ascontiguousarray(samples))
    variance = np.float64(second)  # Unlike a float, it overflows without an exception.
    return Moments(second, ratio(third, variance**1.5), ratio(fourth, variance**2))


@njit(cache=True, fastmath={"reassoc"})
def _central_moments(samples: Floats) -> tuple[float, float, float]:
    mean = second = third = fourth = 0.0
    for k in range(len(samples)):
        mean += samples[k] - samples[0]
    mean = samples[0] + mean / len(samples)
    for k in range(len(samples)):
        x = samples[k] - mean
        second, third, fourth = second + x * x, third + x * x * x, fourth + x * x * x * x
    return second / len(samples), third / len(samples), fourth / len(samples)


@njit(cache=True)
def _cut(samples: Floats, beats: Ints, before: int, shapes: Floats) -> int:
    rows, width = 0, shapes.shape[1]
    for beat in beats:
        if 0 <= beat - before <= len(samples) - width:
            part = samples[beat - before :]
            for k in range(width):
                shapes[rows, k] = part[k]
            rows += 1
    return rows


@njit(cache=True)
def _mark(beats: Ints, before: int, after: int, mask: Bools) -> None:
    for beat in beats:
        for k in range(max(beat - before, 0), min(beat + after + 1, len(mask))):
            mask[k] = True


@njit(cache=True)
def _slide(values: Floats, width: int, sums: Floats) -> None:
    total = 0.0
    for k in range(len(values)):
        total += values[k]
        sums[k] = total
    for k in range(len(values) - 1, width - 1, -1):
        sums[k] -= sums[k - width]


@njit(cache=True)
def _ranges(samples: Floats, starts: Ints, stops: Ints, swings: Floats) -> None:
    for n in range(len(starts)):
        part = samples[max(starts[n], 0) : stops[n]]
        low = high = part[0]
        for x in part:
            low, high = x if x < low else low, x if x > high else high
        swings[n] = high - low
