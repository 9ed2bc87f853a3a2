"""A sinus rhythm that varies with breathing, blood pressure and the time of day."""

import math

import numpy as np

from ...quality.arrays import Floats, Ints
from .waves import Sway, generator

QRS_MV = 1.5
"""The mean range of the QRS complex at the chest."""

# (time from R, width, height) of each bell, at 60 beats a minute. Two bells skew the T wave.
_QRS = np.array([(-0.028, 0.009, -0.11), (0.0, 0.011, 1.0), (0.030, 0.011, -0.24)])
_P_AND_T = np.array([(-0.17, 0.024, 0.11), (0.23, 0.060, 0.12), (0.28, 0.036, 0.19)])
_BEFORE_S, _AFTER_S = 0.4, 0.75


class Heart:
    """Beats whenever the integral of its rate passes a whole number."""

    def __init__(self, seed: int, rate_bpm: float) -> None:
        rng = generator(seed, "heart")
        self._rate_hz = rate_bpm / 60
        self._breath = Sway(rng, 3.4, 5.0)
        self._rhythms = (
            (0.030, self._breath),
            (0.025, Sway(rng, 8, 20)),
            (0.030, Sway(rng, 40, 1200)),
            (0.060, Sway(rng, 2 * 3600, 24 * 3600)),
        )
        self._qrs = _QRS * rng.uniform(0.9, 1.1, _QRS.shape)
        self._p_and_t = _P_AND_T * rng.uniform(0.9, 1.1, (3, 1)) ** np.array([0.5, 1, 2])
        self._scale = QRS_MV / np.ptp(_bells(np.linspace(-0.05, 0.05, 201), self._qrs))

    def beats_s(self, start_s: float, end_s: float) -> Floats:
        """The times of the R peaks from `start_s` up to `end_s`."""
        grid = np.arange(math.floor(start_s * 4), math.ceil(end_s * 4) + 1) / 4
        swing = sum(depth * sway.integral(grid) for depth, sway in self._rhythms)
        count = self._rate_hz * (grid + swing)
        beats = np.interp(np.arange(math.ceil(count[0]), count[-1]), count, grid)
        return beats[(beats >= start_s) & (beats < end_s)]

    def millivolts(self, index: Ints, rate_hz: float) -> Floats:
        """The potential of the chest against the arm, at these consecutive samples."""
        beats = self.beats_s(index[0] / rate_hz - 6, index[-1] / rate_hz + _BEFORE_S)[:, None]
        stretch = np.sqrt(np.minimum(np.diff(beats, axis=0), 1.5))  # Bazett's rule
        beats = beats[1:]
        around = np.arange(-round(_BEFORE_S * rate_hz), round(_AFTER_S * rate_hz))
        samples = np.rint(beats * rate_hz).astype(np.int64) + around
        lag_s = samples / rate_hz - beats
        shapes = _bells(lag_s, self._qrs) + _bells(lag_s / stretch, self._p_and_t)
        shapes *= self._scale * (1 + 0.04 * self._breath.at(beats[:, 0]))[:, None]
        inside = (samples >= index[0]) & (samples <= index[-1])
        return np.bincount(samples[inside] - index[0], shapes[inside], len(index)).astype(float)


def _bells(lag_s: Floats, bells: Floats) -> Floats:
    total = np.zeros_like(lag_s)
    for centre_s, width_s, height in bells:
        # The cap spares exp its slow path for results that underflow.
        total += height * np.exp(-np.minimum(0.5 * ((lag_s - centre_s) / width_s) ** 2, 40))
    return total
