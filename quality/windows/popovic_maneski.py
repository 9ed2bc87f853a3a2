"""The noise measures of Popović-Maneski et al. (2020), for a span without ECG, in mV."""

from typing import NamedTuple

import numpy as np
from numba import njit

from ..arrays import Bools, Floats
from .measures import BIN_EDGES_UV
from .spectrum import Axis, Spectrum
from .stretches import UV_PER_MV

QUIET_MV = 0.1

_BIN_EDGES_MV = np.array(BIN_EDGES_UV) / UV_PER_MV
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
    counts = np.zeros(len(_BIN_EDGES_MV) + 1)
    _count_bins(wander_mv, _BIN_EDGES_MV, counts)
    return (counts / len(wander_mv)).tolist()


def quiet(wander_mv: Floats, rate_hz: float, dead: Bools | None = None) -> Quiet:
    """Counts whole stretches: one of 2 s and one of 6 s hold four of 2 s and one of 5 s.

    Samples that are `dead`, on a rail or a flat line, are still but not quiet.
    """
    dead = np.zeros(len(wander_mv), np.bool_) if dead is None else dead
    longest, fives, twos = _count_quiet(wander_mv, dead, round(5 * rate_hz), round(2 * rate_hz))
    return Quiet(longest / rate_hz, fives, twos)


@njit(cache=True)
def _count_bins(samples: Floats, edges: Floats, counts: Floats) -> None:
    counts[0] = len(samples)
    for n in range(len(edges)):
        above = 0
        for k in range(len(samples)):
            above += abs(samples[k]) > edges[n]
        counts[n] -= above
        counts[n + 1] = above


@njit(cache=True)
def _count_quiet(samples: Floats, dead: Bools, long: int, short: int) -> tuple[int, int, int]:
    longest = longs = shorts = start = 0
    for k in range(len(samples) + 1):
        if k == len(samples) or dead[k] or not abs(samples[k]) < QUIET_MV:
            longest = max(longest, k - start)
            if k - start >= short:
                longs, shorts = longs + (k - start) // long, shorts + (k - start) // short
            start = k + 1
    return longest, longs, shorts
