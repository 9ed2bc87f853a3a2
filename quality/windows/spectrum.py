"""Band powers and zero-phase filters of one span, all from a single cosine transform.

The transform takes the span as mirrored at both ends. So it needs no taper, and a product with a
Butterworth power response equals that filter run forwards and backwards, with no start-up.
"""

import copy
import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numba import njit
from scipy import fft

from ..arrays import Floats
from ..grid import RATE_HZ
from .stretches import sum_of_squares

_LINE_FIT_S = 0.2
_LINE_FADE_S = 1.0


class Hum(NamedTuple):
    """The interference on a lead."""

    mains_hz: float = 50.0
    lines_hz: tuple[float, ...] = ()
    """The lines that are there, and that a notch is to remove."""


NO_HUM = Hum()


class Axis(NamedTuple):
    """The frequencies of a span's transform. Its methods give gains, to be multiplied together."""

    samples: int
    rate_hz: float
    hum: Hum

    @property
    def freq_hz(self) -> Floats:
        return np.linspace(0, self.rate_hz / 2, self.samples, endpoint=False)

    def bandpass(self, low_hz: float, high_hz: float, order: int = 3) -> Floats:
        """The power response of a digital Butterworth filter."""
        warp = math.pi / self.rate_hz
        tangent = np.maximum(np.tan(warp * self.freq_hz), 1e-12)
        low, high = math.tan(warp * low_hz), math.tan(warp * min(high_hz, self.rate_hz / 2))
        return 1 / (1 + ((tangent - low * high / tangent) / (high - low)) ** (2 * order))

    def lowpass(self, hz: float, order: int = 3) -> Floats:
        return self.bandpass(0, hz, order)

    def highpass(self, hz: float, order: int = 3) -> Floats:
        return 1 - self.lowpass(hz, order)

    def notch(self) -> Floats:
        """Stops 1 Hz to either side of each line of the hum."""
        gain = np.ones(self.samples)
        for hz in self.hum.lines_hz:
            if 1 < hz < self.rate_hz / 2:
                gain *= 1 - self.bandpass(hz - 1, hz + 1)
        return gain

    def average(self, width_s: float) -> Floats:
        """A moving average."""
        return np.sinc(self.freq_hz * width_s)


Filter = Callable[[Axis], Floats]


class Spectrum:
    """The transform of a span without gaps, less its mean."""

    def __init__(self, samples: Floats, rate_hz: float = RATE_HZ) -> None:
        self.axis = Axis(len(samples), rate_hz, NO_HUM)
        self._centred = samples - samples.sum() / len(samples)
        self._terms: Floats = np.asarray(fft.dct(self._centred, norm="ortho"))

    def steadied(self, hum: Hum = NO_HUM) -> "Spectrum":
        """For filters that are to remove drift and hum.

        Mirroring would fold either into a corner at each end, which no filter removes. So the
        straight trend is taken out, and each line is faded out towards the ends.
        """
        steady = copy.copy(self)
        steady.axis = Axis(self.axis.samples, self.axis.rate_hz, hum)
        steady._terms = self._terms.copy()
        _take_out(self._centred, *_corners(steady.axis), steady._terms)
        return steady

    def power(self, low_hz: float, high_hz: float) -> float:
        """The mean square of what lies from `low_hz` up to, but not at, `high_hz`."""
        per_hz = 2 * self.axis.samples / self.axis.rate_hz
        terms = self._terms[math.ceil(low_hz * per_hz - 1e-9) : math.ceil(high_hz * per_hz - 1e-9)]
        return sum_of_squares(terms) / self.axis.samples

    def filtered(self, *filters: Filter) -> Floats:
        """The span through each filter, one a row. Four at once cost little more than two."""
        terms = _gains(self.axis, filters) * self._terms
        return np.asarray(fft.idct(terms, norm="ortho", overwrite_x=True))

    def rms(self, low_hz: float, high_hz: float) -> float:
        """The RMS of the span through a third-order band-pass."""
        terms = _bandpass(self.axis, low_hz, high_hz) * self._terms
        return math.sqrt(sum_of_squares(terms) / self.axis.samples)


_bandpass = lru_cache(maxsize=64)(Axis.bandpass)


@lru_cache(maxsize=64)
def _gains(axis: Axis, filters: tuple[Filter, ...]) -> Floats:
    return np.array([gain(axis) for gain in filters])


@njit(cache=True, fastmath={"reassoc"})
def _take_out(x: Floats, ramp: Floats, probes: Floats, shapes: Floats, terms: Floats) -> None:
    """Subtracts from the transform of `x` as much of each of `_corners` as `x` holds."""
    slope, lines = 0.0, probes.shape[1]
    for k in range(len(x)):
        slope += ramp[k] * x[k]
    for n in range(len(shapes)):
        amount = 0.0 if n else slope
        for k in range(len(probes) if n else 0):
            at = k if n <= lines else len(x) - 1 - k
            amount += (x[at] - slope * ramp[at]) * probes[k, n - 1 if n <= lines else n - 1 - lines]
        for k in range(len(terms)):
            terms[k] -= amount * shapes[n, k]


@lru_cache(maxsize=16)
def _corners(axis: Axis) -> tuple[Floats, Floats, Floats]:
    """A unit ramp, weights that give each line's cosine and sine at an end, and their transforms.

    Those are of the ramp, of the lines dying away from the start, and of the same from the end.
    """
    ramp = np.linspace(-1, 1, axis.samples)
    ramp /= math.sqrt((ramp * ramp).sum())
    tick = np.arange(round(_LINE_FADE_S * axis.rate_hz))[:, None]
    if not axis.hum.lines_hz or axis.samples < 2 * len(tick):
        return ramp, np.empty((0, 0)), np.asarray(fft.dct([ramp], norm="ortho"))
    angles = 2 * np.pi / axis.rate_hz * tick * np.array(axis.hum.lines_hz)
    lines = np.hstack((np.cos(angles), np.sin(angles)))
    taper = np.hanning(round(_LINE_FIT_S * axis.rate_hz) + 1)[:, None]
    probes = 2 * taper / taper.sum() * lines[: len(taper)]
    probes -= taper / taper.sum() * probes.sum(axis=0)  # An offset is no line.
    fades = np.zeros((lines.shape[1], axis.samples))
    fades[:, : len(tick)] = (lines * np.cos(np.pi / 2 * tick / len(tick)) ** 2).T
    shapes = np.vstack((ramp, fades, fades[:, ::-1]))
    shapes -= shapes.mean(axis=1, keepdims=True)
    return ramp, probes, np.asarray(fft.dct(shapes, norm="ortho"))
