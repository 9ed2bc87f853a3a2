"""The band in which beats are sought: about 4 to 37 Hz, with no delay that depends on frequency."""

import numpy as np

from ..arrays import Floats
from ..fir import convolve
from ..grid import RATE_HZ

LAG = 32
"""Ticks by which the filtered signal trails the input."""


def _step_response() -> Floats:
    """A low-pass that stops both mains frequencies, less the baseline under a Hann window."""
    ticks = np.arange(-20, 21)
    smooth = np.sinc(2 * 37 / RATE_HZ * ticks) * np.kaiser(len(ticks), 5.0)
    baseline = np.hanning(2 * LAG + 3)[1:-1]
    taps = np.pad(smooth / smooth.sum(), LAG - 20) - baseline / baseline.sum()
    return np.cumsum(taps)[:-1]


_STEP_RESPONSE = _step_response()


class Band:
    """Filters one lead. It forgets any input within 2 * LAG ticks, so it never needs to settle."""

    def __init__(self) -> None:
        self._tail = np.full(2 * LAG, np.nan)

    def push(self, signal: Floats) -> Floats:
        """Returns one finite value for each tick of `signal`."""
        joined = np.concatenate([self._tail, signal])
        self._tail = joined[len(signal) :].copy()
        # Filtering the steps makes a flat line or a gap exactly zero, whatever the offset.
        steps = joined[1:] - joined[:-1]
        steps[np.isnan(steps)] = 0
        return convolve(steps, _STEP_RESPONSE)
