"""Band powers and zero-phase filters of one span, all from a single cosine transform.

The transform takes the span as mirrored at both ends. So it needs no taper, and a product with a
Butterworth power response equals that filter run forwards and backwards, with no start-up.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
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

    def __init__(self, samples: Floats, hum: Hum = NO_HUM, rate_hz: float = RATE_HZ) -> None:
        self.axis = Axis(len(samples), rate_hz, hum)
        centred = samples - samples.sum() / len(samples)
        self._terms: Floats = np.asarray(fft.dct(centred, norm="ortho", overwrite_x=True))

    @classmethod
    def steadied(cls, samples: Floats, hum: Hum = NO_HUM, rate_hz: float = RATE_HZ) -> "Spectrum":
        """For filters that are to remove drift and hum.

        Mirroring would fold either into a corner at each end, which no filter removes. So the
        straight trend is taken out, and each line is faded out towards the ends.
        """
        ramp = _unit_ramp(len(samples))
        steady = samples - samples[0]
        steady -= ramp * (ramp * steady).sum()
        if hum.lines_hz and len(samples) >= 2 * _LINE_FADE_S * rate_hz:
            probes, fades = _line_faders(hum.lines_hz, rate_hz)
            for end in (steady, steady[::-1]):
                end[: len(fades)] -= (fades @ (end[: len(probes)] @ probes)).real
        return cls(steady, hum, rate_hz)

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


@lru_cache(maxsize=16)
def _unit_ramp(count: int) -> Floats:
    ramp = np.linspace(-1, 1, count)
    return ramp / math.sqrt((ramp * ramp).sum())


@lru_cache(maxsize=16)
def _line_faders(
    lines_hz: tuple[float, ...], rate_hz: float
) -> tuple[NDArray[np.complex128], NDArray[np.complex128]]:
    """For each line a column: weights that give its amplitude at an end, and it dying away."""
    tick = np.arange(round(_LINE_FADE_S * rate_hz))[:, None]
    lines = np.exp(2j * np.pi / rate_hz * tick * np.array(lines_hz))
    taper = np.hanning(round(_LINE_FIT_S * rate_hz) + 1)[:, None]
    probes = 2 * taper / taper.sum() * lines[: len(taper)].conj()
    probes -= taper / taper.sum() * probes.sum(axis=0)  # An offset is no line.
    return probes, lines * np.cos(np.pi / 2 * tick / len(tick)) ** 2
