"""What can be read off a sweep without a model."""

from typing import Literal, NamedTuple

import numpy as np
from msgspec.structs import replace

from ..arrays import Floats
from ..inputs import Impedance

Fault = Literal["open", "short"]

# Tissue alone has some tens of ohms, and at low frequencies skin adds hundreds at the least.
_SHORT_OHM = 10.0
_BARE_OHM, _BARE_UP_TO_HZ = 100.0, 100.0
# Leakage and cable capacitance. A pair of dry fabric electrodes is 18 MΩ beside 220 pF.
_OPEN_OHM, _OPEN_FARAD = 200e6, 20e-12
# A meter with nothing attached may show noise instead, in values that no skin can give.
_ERRATIC_FROM_OHM, _ERRATIC_SHARE, _ERRATIC_DEG, _ERRATIC_RISE = 1e6, 0.2, 100.0, 1.5

_FREQ_TOLERANCE = 1.01
_MOST_OHM = 1e30


class Points(NamedTuple):
    """The points of a sweep that hold a value, by rising frequency."""

    freq_hz: Floats
    ohm: Floats
    phase_deg: Floats | None
    """From -180 to 180."""


def points_of(reading: Impedance) -> Points:
    count = min(len(reading.freq_hz), len(reading.ohm))
    freq_hz, ohm = np.array(reading.freq_hz[:count], float), np.array(reading.ohm[:count], float)
    known = np.flatnonzero((freq_hz > 1e-9) & (freq_hz < 1e12) & (ohm >= 0))
    known = known[freq_hz[known].argsort(kind="stable")]
    phase_deg = None
    if reading.phase_deg is not None and len(reading.phase_deg) == count:
        phases = np.array(reading.phase_deg, float)[known]
        phase_deg = (phases + 180) % 360 - 180 if np.isfinite(phases).all() else None
    return Points(freq_hz[known], np.clip(ohm[known], 1 / _MOST_OHM, _MOST_OHM), phase_deg)


def halved(pair: Impedance) -> Impedance:
    """One of two like electrodes that were measured in series."""
    return replace(pair, ohm=tuple(ohm / 2 for ohm in pair.ohm))


def fault(reading: Impedance) -> Fault | None:
    """Whether the meter saw an open circuit or a short, and so no skin."""
    freq_hz, ohm, phase_deg = points_of(reading)
    if not len(ohm):
        return None
    if ohm.max() < (_BARE_OHM if freq_hz[0] <= _BARE_UP_TO_HZ else _SHORT_OHM):
        return "short"
    if np.mean(ohm * np.hypot(1 / _OPEN_OHM, 2 * np.pi * freq_hz * _OPEN_FARAD) > 1) > 0.5:
        return "open"
    # Skin's impedance never rises with frequency, and its resistance is never negative.
    impossible = np.concatenate(([False], ohm[1:] > _ERRATIC_RISE * ohm[:-1]))
    if phase_deg is not None:
        impossible |= np.abs(phase_deg) > _ERRATIC_DEG
    if np.median(ohm) > _ERRATIC_FROM_OHM and impossible.sum() >= max(2, _ERRATIC_SHARE * len(ohm)):
        return "open"
    return None


def mean_1_100_ohm(reading: Impedance) -> float | None:
    """The mean magnitude of the points from 1 to 100 Hz, as in Joutsen et al. 2024."""
    freq_hz, ohm, _ = points_of(reading)
    inside = ohm[(freq_hz >= 1 / _FREQ_TOLERANCE) & (freq_hz <= 100 * _FREQ_TOLERANCE)]
    return float(inside.mean()) if len(inside) else None


def ohm_at(reading: Impedance, hz: float = 10.0) -> float | None:
    """The magnitude there, on logarithmic axes between two points. None outside the sweep."""
    freq_hz, ohm, _ = points_of(reading)
    if not len(ohm) or not freq_hz[0] / _FREQ_TOLERANCE <= hz <= freq_hz[-1] * _FREQ_TOLERANCE:
        return None
    if (measured := freq_hz == hz).any():
        return float(ohm[measured].mean())
    return float(np.exp(np.interp(np.log(hz), np.log(freq_hz), np.log(ohm))))


def megohm_cm2(reading: Impedance, area_cm2: float) -> float | None:
    """The magnitude at 10 Hz times the electrode's area, as in Goyal et al. 2022."""
    ohm = ohm_at(reading, 10.0)
    return None if ohm is None else ohm * area_cm2 / 1e6
