"""The SNR, noise and amplifier distortion of Joutsen et al. (2024), on spans at 250 Hz.

Results are in the unit of the samples. `beats` are the ticks of the R peaks.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from ..arrays import Floats, Ints
from ..grid import RATE_HZ
from .spectrum import Axis
from .stretches import cut, mean_square, medians, near, ranges, sum_of_squares, ticks, whole

_HALF_QRS = ticks(0.048)
_LONGEST_PAUSE = ticks(3)
_LEVEL = ticks(0.02)
_RECOVERY = ticks(0.1)


class Noise(NamedTuple):
    peak_to_peak: float
    power: float


class Distortion(NamedTuple):
    undershoot: float
    recovery_per_s: float


def qrs_range(band: Floats, beats: Ints) -> float | None:
    """The median range in the 100 ms around R, of a 0.5–40 Hz lead. The signal of the SNR."""
    beats = whole(beats, _HALF_QRS, _HALF_QRS, len(band))
    if not len(beats):
        return None
    return float(medians(ranges(band, beats - _HALF_QRS, beats + _HALF_QRS + 1)))


def noise_rms(noise: Floats, beats: Ints) -> float:
    """The median RMS in the 2 s around R less the 100 ms, of 0.5–40 Hz noise. The SNR's noise.

    Where beats are not found for 3 s, the noise is what hid them. So that it is not left out,
    each second then stands in for a beat.
    """
    count = len(noise)
    edges = np.concatenate(([0], beats, [count]))
    if not len(beats) or (edges[1:] - edges[:-1]).max() > _LONGEST_PAUSE:
        beats = np.arange(min(RATE_HZ, count) // 2, count, RATE_HZ)
    sizes = np.empty(len(beats))
    _flank_rms(np.ascontiguousarray(noise), beats, sizes)
    return float(medians(sizes))


@njit(cache=True)
def _flank_rms(noise: Floats, beats: Ints, sizes: Floats) -> None:
    for n, r in enumerate(beats):
        before = noise[max(r - RATE_HZ, 0) : max(r - _HALF_QRS, 0)]
        after = noise[r + _HALF_QRS + 1 : r + RATE_HZ]
        energy = sum_of_squares(before) + sum_of_squares(after)
        sizes[n] = (energy / max(len(before) + len(after), 1)) ** 0.5


def recorded_band(axis: Axis) -> Floats:
    """0.05–100 Hz, without mains or any other line of the hum."""
    return axis.highpass(0.05) * axis.lowpass(100) * axis.notch()


def noise_level(noise: Floats, beats: Ints) -> Noise | None:
    """The median peak-to-peak of 1 s pieces and the mean square, of noise in `recorded_band`.

    The 100 ms around each beat are left out. On a shorted input this is the amplifier's floor.
    """
    kept = np.flatnonzero(~near(beats, _HALF_QRS, _HALF_QRS, len(noise)))
    edges = np.searchsorted(kept, np.arange(0, len(noise) + 1, RATE_HZ))
    filled = edges[1:] > edges[:-1]
    if not filled.any():
        return None
    noise = noise[kept]
    swings = ranges(noise, edges[:-1][filled], edges[1:][filled])
    return Noise(float(medians(swings)), mean_square(noise))


def distortion(ecg: Floats, beats: Ints) -> Distortion | None:
    """How far the median beat swings past its level after R, and how fast it comes back.

    The level is the flattest 20 ms from 120 to 40 ms before R. The trough is sought in the 100 ms
    after R, and the slope is the mean over the 100 ms after the trough. `ecg` is `recorded_band`.
    """
    r = ticks(0.12)
    shapes = cut(ecg, beats, r, 2 * _RECOVERY)
    if len(shapes) < 3:
        return None
    before = r - ticks(0.04)
    beat = medians(shapes - shapes[:, :before].mean(axis=1, keepdims=True))
    starts = np.arange(before - _LEVEL + 1)
    flattest = ranges(beat, starts, starts + _LEVEL).argmin()
    beat -= beat[flattest : flattest + _LEVEL].mean()
    if beat[r] < 0:
        beat = -beat
    trough = r + int(beat[r : r + _RECOVERY + 1].argmin())
    rise = float(beat[trough + _RECOVERY] - beat[trough])
    return Distortion(max(0.0, -float(beat[trough])), rise * RATE_HZ / _RECOVERY)
