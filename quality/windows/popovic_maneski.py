"""The noise measures of Popović-Maneski et al. (2020), for a span without ECG, in mV."""

from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats
from .measures import BIN_EDGES_UV
from .spectrum import Axis, Spectrum
from .stretches import UV_PER_MV, runs

QUIET_MV = 0.1

_TREMOR_HZ = (6, 13)
_MAINS_REACH_HZ = 2


class Quiet(NamedTuple):
    """The stretches in which every sample is under 0.1 mV."""

    longest_s: float
    count_5s: int
    count_2s: int


def mains_rms(spectrum: Spectrum, mains_hz: float) -> float:
    return spectrum.rms(mains_hz - _MAINS_REACH_HZ, mains_hz + _MAINS_REACH_HZ)


def tremor_rms(spectrum: Spectrum) -> float:
    return spectrum.rms(*_TREMOR_HZ)


def st_band(axis: Axis) -> Floats:
    """The wander that would disturb ST analysis."""
    return _without_mains_tremor_or_muscle(axis) * axis.highpass(0.05)


def rhythm_band(axis: Axis) -> Floats:
    """The wander that would disturb rhythm analysis."""
    return _without_mains_tremor_or_muscle(axis) * axis.highpass(1)


def _without_mains_tremor_or_muscle(axis: Axis) -> Floats:
    mains = axis.bandpass(axis.hum.mains_hz - _MAINS_REACH_HZ, axis.hum.mains_hz + _MAINS_REACH_HZ)
    return (1 - mains - axis.bandpass(*_TREMOR_HZ)) * axis.lowpass(30)


def histogram(wander_mv: Floats) -> list[float]:
    """The share of samples in each of the seven bins of size. A bin includes its upper edge."""
    size = UV_PER_MV * np.abs(wander_mv)
    counts = [0, *(int(np.count_nonzero(size <= edge)) for edge in BIN_EDGES_UV), len(size)]
    return [(counts[n + 1] - counts[n]) / len(size) for n in range(len(counts) - 1)]


def quiet(wander_mv: Floats, rate_hz: float, dead: Bools | None = None) -> Quiet:
    """Counts whole stretches: one of 2 s and one of 6 s hold four of 2 s and one of 5 s.

    Samples that are `dead`, on a rail or a flat line, are still but not quiet.
    """
    still = np.abs(wander_mv) < QUIET_MV
    starts, stops = runs(still if dead is None else still & ~dead)
    lengths_s = (stops - starts) / rate_hz
    return Quiet(
        float(lengths_s.max(initial=0)), int((lengths_s // 5).sum()), int((lengths_s // 2).sum())
    )
