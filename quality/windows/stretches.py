"""Small operations on stretches of a span, which the papers' measures share."""

import math

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..grid import RATE_HZ

UV_PER_MV = 1000.0


def ticks(seconds: float) -> int:
    return round(seconds * RATE_HZ)


def runs(mask: Bools) -> tuple[Ints, Ints]:
    """The starts and stops of the unbroken stretches of True."""
    padded = np.concatenate(([False], mask, [False]))
    edges = np.flatnonzero(padded[1:] != padded[:-1])
    return edges[::2], edges[1::2]


def ranges(samples: Floats, starts: Ints, stops: Ints) -> Floats:
    """The peak-to-peak value of each stretch, cut off at the span's ends. None may be empty."""
    edges = np.empty(2 * len(starts), np.int64)
    edges[::2], edges[1::2] = np.maximum(starts, 0), np.minimum(stops, len(samples))
    padded = np.append(samples, 0.0)
    return (np.maximum.reduceat(padded, edges) - np.minimum.reduceat(padded, edges))[::2]


def whole(beats: Ints, before: int, after: int, count: int) -> Ints:
    """The beats that have that many ticks on each side, in a span of `count` ticks."""
    return beats[(beats >= before) & (beats + after < count)]


def cut(samples: Floats, beats: Ints, before: int, after: int) -> Floats:
    """One row for each whole beat, with its R peak in column `before`."""
    beats = whole(beats, before, after, len(samples))
    return samples[beats[:, None] + np.arange(-before, after + 1)]


def near(beats: Ints, before: int, after: int, count: int) -> Bools:
    """Which of `count` ticks lie around a beat."""
    around = (beats[:, None] + np.arange(-before, after + 1)).ravel()
    mask = np.zeros(count, np.bool_)
    mask[around[(around >= 0) & (around < count)]] = True
    return mask


def medians(values: Floats) -> Floats:
    """The median along the first axis, at a fraction of the cost of `np.median`."""
    ordered = np.sort(values, axis=0)
    return (ordered[(len(values) - 1) // 2] + ordered[len(values) // 2]) / 2


def median(values: Floats) -> float | None:
    return float(medians(values)) if len(values) else None


def ratio(top: float, bottom: float) -> float | None:
    return float(top) / float(bottom) if bottom > 0 else None


def decibels(amplitude: float | None, noise: float | None) -> float | None:
    return 20 * (math.log10(amplitude) - math.log10(noise)) if amplitude and noise else None


def moment(samples: Floats, order: int) -> float | None:
    """Skewness for order 3, and plain kurtosis for order 4."""
    centred = samples - samples.mean()
    squares = centred * centred
    top = (squares * (centred if order == 3 else squares)).mean()
    return ratio(top, squares.mean() ** (order / 2))
