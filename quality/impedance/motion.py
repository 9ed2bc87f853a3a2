"""The measures of Cömert et al. (2013) on impedance that is sampled continuously."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..windows import comert
from ..windows.spectrum import Axis, Spectrum

_SHORTEST_S = 3.0
_LONGEST_HOLE = 5
"""In usual steps between readings."""


class Motion(NamedTuple):
    baseline_ohm: float
    peak_to_peak_ohm: float | None
    """Above 0.3 Hz."""
    energy_ohm2: float | None
    """Of one second, in 1–7 Hz."""


def motion(times_s: Floats, ohm: Floats) -> Motion | None:
    """Of magnitudes at one frequency and at rising times. None if there are none.

    The changes are measured on the longest stretch without a hole, if it lasts 3 s. They need
    2 readings a second for their peak-to-peak value, and 14 for their energy.
    """
    known = np.isfinite(times_s) & (np.abs(ohm) < 1e30)
    times_s, ohm = times_s[known], ohm[known]
    if not len(ohm):
        return None
    baseline_ohm = float(np.median(ohm))
    steps_s = np.diff(times_s)
    if len(steps_s) < 2:
        return Motion(baseline_ohm, None, None)
    holes = np.flatnonzero(steps_s > _LONGEST_HOLE * np.median(steps_s)) + 1
    kept = max(np.split(np.arange(len(ohm)), holes), key=len)
    first_s, last_s = times_s[kept[0]], times_s[kept[-1]]
    if last_s - first_s < _SHORTEST_S or len(kept) < 2 * (last_s - first_s):
        return Motion(baseline_ohm, None, None)
    rate_hz = float((len(kept) - 1) / (last_s - first_s))
    even = np.interp(np.linspace(first_s, last_s, len(kept)), times_s[kept], ohm[kept])
    spectrum = Spectrum(even, rate_hz).steadied()
    peak_to_peak_ohm, energy_ohm2 = comert.artefact(spectrum, *spectrum.filtered(_changes))
    return Motion(baseline_ohm, peak_to_peak_ohm, energy_ohm2 if rate_hz >= 14 else None)


def _changes(axis: Axis) -> Floats:
    return axis.highpass(0.3)
