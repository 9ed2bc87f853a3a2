"""Band powers and zero-phase filters of one span, all from a single cosine transform.

The transform takes the span as mirrored at both ends. So it needs no taper, and a product with a
Butterworth power response equals that filter run forwards and backwards, with no start-up.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from ..arrays import Floats
from ..grid import RATE_HZ

Complexes = NDArray[np.complex128]

_LINE_FIT_S = 0.2
_LINE_FADE_S = 1.0


class Axis(NamedTuple):
    """The frequencies of a span's transform. Its filters are gains, to be multiplied together."""

    samples: int
    rate_hz: float

    @property
    def freq_hz(self) -> Floats:
        return np.linspace(0, self.rate_hz / 2, self.samples, endpoint=False)

    def lowpass(self, hz: float, order: int = 3) -> Floats:
        return _butterworth(self, 0.0, hz, order)

    def highpass(self, hz: float, order: int = 3) -> Floats:
        return 1 - self.lowpass(hz, order)

    def bandpass(self, low_hz: float, high_hz: float, order: int = 3) -> Floats:
        return _butterworth(self, low_hz, high_hz, order)

    def notch(self, lines_hz: Sequence[float]) -> Floats:
        """Stops 1 Hz either side of each line."""
        gain = np.ones(self.samples)
        for hz in lines_hz:
            gain *= 1 - self.bandpass(hz - 1, hz + 1)
        return gain

    def average(self, width_s: float) -> Floats:
        """A moving average."""
        return _average(self, width_s)


class Spectrum:
    """The transform of a span without gaps, less its mean."""

    def __init__(self, samples: Floats, rate_hz: float = RATE_HZ) -> None:
        self.axis = Axis(len(samples), rate_hz)
        self._terms: Floats = np.asarray(fft.dct(samples - samples.mean(), norm="ortho"))

    @classmethod
    def steadied(
        cls, samples: Floats, lines_hz: Sequence[float] = (), rate_hz: float = RATE_HZ
    ) -> "Spectrum":
        """For filters that are to remove drift and these interference lines.

        Mirroring would fold either into a corner at each end, which no filter removes. So the
        straight trend is taken out, and each line is faded out towards the ends.
        """
        ramp = np.arange(len(samples)) - (len(samples) - 1) / 2
        steady = samples - samples.mean()
        steady -= ramp * ((ramp * steady).sum() / (ramp * ramp).sum())
        if len(samples) >= 2 * _LINE_FADE_S * rate_hz:
            for hz in lines_hz:
                probe, fade = _line_fader(hz, rate_hz)
                for end in (steady, steady[::-1]):
                    end[: len(fade)] -= ((probe * end[: len(probe)]).sum() * fade).real
        return cls(steady, rate_hz)

    def power(self, low_hz: float, high_hz: float) -> float:
        """The mean square of what lies from `low_hz` up to, but not at, `high_hz`."""
        per_hz = 2 * self.axis.samples / self.axis.rate_hz
        terms = self._terms[math.ceil(low_hz * per_hz - 1e-9) : math.ceil(high_hz * per_hz - 1e-9)]
        return float((terms * terms).sum()) / self.axis.samples

    def filtered(self, gain: Floats) -> Floats:
        return np.asarray(fft.idct(self._terms * gain, norm="ortho", overwrite_x=True))

    def rms(self, gain: Floats) -> float:
        """The RMS of `filtered(gain)`."""
        terms = self._terms * gain
        return math.sqrt((terms * terms).sum() / self.axis.samples)


@lru_cache(maxsize=128)
def _butterworth(axis: Axis, low_hz: float, high_hz: float, order: int) -> Floats:
    """The power response of a digital band-pass, which is a low-pass when `low_hz` is 0."""
    warp = math.pi / axis.rate_hz
    tangent = np.maximum(np.tan(warp * axis.freq_hz), 1e-12)
    low, high = math.tan(warp * low_hz), math.tan(warp * min(high_hz, axis.rate_hz / 2))
    return 1 / (1 + ((tangent - low * high / tangent) / (high - low)) ** (2 * order))


@lru_cache(maxsize=32)
def _average(axis: Axis, width_s: float) -> Floats:
    return np.sinc(axis.freq_hz * width_s)


@lru_cache(maxsize=16)
def _line_fader(hz: float, rate_hz: float) -> tuple[Complexes, Complexes]:
    """Weights that give a line's complex amplitude at an end, and that line dying away from it."""
    count = round(_LINE_FADE_S * rate_hz)
    line = np.exp(2j * np.pi * hz / rate_hz * np.arange(count))
    taper = np.hanning(round(_LINE_FIT_S * rate_hz) + 1)
    probe = 2 * taper / taper.sum() * line[: len(taper)].conj()
    return probe, line * np.cos(np.pi / 2 * np.arange(count) / count) ** 2
