"""The ECG measures of Goyal et al. (2022), on spans at 250 Hz that have been through `band`."""

import math

import numpy as np
from numba import njit

from ..arrays import Floats, Ints
from ..grid import RATE_HZ
from .spectrum import Axis
from .stretches import cut, decibels, levelled, medians, moments, ranges, ratio, ticks

_SEGMENT = ticks(2)
_HANN = np.hanning(_SEGMENT + 1)[:-1]
_KURTOSIS = ticks(10)
_SHORTEST_TP = ticks(0.04)
_LONGEST_RR = ticks(2.5)
_WAVE_FOOT = ticks(0.16)


def band(axis: Axis) -> Floats:
    """1–40 Hz by a second-order Butterworth filter, with a notch."""
    return axis.bandpass(1, 40, 2) * axis.notch()


def psdr(ecg: Floats) -> float | None:
    """The area under Welch's spectrum in 5–15 Hz over that in 5–40 Hz."""
    starts = range(0, len(ecg) - _SEGMENT + 1, _SEGMENT // 2)
    if not starts:
        return None
    segments = np.array([ecg[start : start + _SEGMENT] for start in starts])
    per_hz = _SEGMENT // RATE_HZ
    terms = np.fft.rfft(segments * _HANN)[:, 5 * per_hz : 40 * per_hz + 1]
    density = (terms.real**2 + terms.imag**2).sum(axis=0)
    areas = density[1:] + density[:-1]
    return ratio(areas[: 10 * per_hz].sum(), areas.sum())


def kurtosis(ecg: Floats) -> float | None:
    """The mean kurtosis of the fewest 10 s windows that cover the span, after a median filter."""
    if len(ecg) < _KURTOSIS:
        return None
    smooth = _median_of_five(ecg)
    count = math.ceil(len(ecg) / _KURTOSIS)
    starts = [n * (len(ecg) - _KURTOSIS) // max(count - 1, 1) for n in range(count)]
    values = [moments(smooth[start : start + _KURTOSIS]).kurtosis for start in starts]
    known = [value for value in values if value is not None]
    return ratio(sum(known), len(known))


def tp_snr_db(ecg: Floats, beats: Ints) -> float | None:
    """The mean R-to-S range over the mean peak-to-peak from T's end to the next P.

    None unless most beats leave such a stretch of 40 ms, which a fast heart does not.
    """
    stretches = tp_stretches(ecg, beats)
    if stretches is None:
        return None
    r_to_s = ranges(ecg, beats - ticks(0.02), beats + ticks(0.1) + 1)
    noise = ranges(ecg, *stretches)
    return decibels(float(r_to_s.sum()) / len(r_to_s), float(noise.sum()) / len(noise))


def tp_stretches(ecg: Floats, beats: Ints) -> tuple[Ints, Ints] | None:
    """The starts and stops of the T-P stretches, with T and P delineated on the median beat."""
    intervals = beats[1:] - beats[:-1]
    if len(intervals) < 3:
        return None
    usual = min(int(np.sort(intervals)[len(intervals) // 2]), _LONGEST_RR)
    first_t, last_t = ticks(0.12), min(usual - ticks(0.2), ticks(0.7))
    first_p, last_p = ticks(0.08), ticks(0.32)
    after, before = cut(ecg, beats, 0, last_t), cut(ecg, beats, last_p, 0)
    if last_t <= first_t or min(len(after), len(before)) < 2:
        return None
    # A wave too small to find must not let the stretch reach into where it normally lies.
    t_end = first_t + _wave_end(after[:, first_t:])
    t_end = max(t_end, ticks(0.34 * math.sqrt(usual / RATE_HZ)))
    p_onset = max(first_p + _wave_end(before[:, -first_p - 1 :: -1]), ticks(0.16))
    starts, stops = beats[:-1] + t_end, beats[1:] - p_onset
    kept = (stops - starts >= _SHORTEST_TP) & (intervals <= _LONGEST_RR)
    return (starts[kept], stops[kept]) if 2 * kept.sum() > len(kept) else None


def _wave_end(shapes: Floats) -> int:
    """The foot of the largest wave: after its peak, the point farthest inside the chord."""
    return _foot(medians(levelled(shapes)))


@njit(cache=True)
def _foot(wave: Floats) -> int:
    last, peak, height = len(wave) - 1, 0, 0.0
    for k in range(1, last):
        off = _off_chord(wave, 0, last, k)
        if abs(off) > abs(height):
            peak, height = k, off
    # A flank that never comes inside its chord has not ended before the chord does.
    foot = end = min(peak + _WAVE_FOOT, last)
    depth = 0.0
    for k in range(peak + 1, end):
        inside = _off_chord(wave, peak, end, k) * (-1.0 if height > 0 else 1.0)
        if inside > depth:
            foot, depth = k, inside
    return foot


@njit(cache=True)
def _off_chord(curve: Floats, first: int, last: int, k: int) -> float:
    """How far a point lies above the straight line between two others."""
    return curve[k] - curve[first] - (curve[last] - curve[first]) * (k - first) / (last - first)


def _median_of_five(x: Floats) -> Floats:
    x = np.concatenate((x[1::-1], x, x[:-3:-1]))
    low, high = np.minimum(x[:-1], x[1:]), np.maximum(x[:-1], x[1:])
    # Of four values, the least and the greatest cannot be the median of five.
    a, b = np.maximum(low[:-3], low[2:-1]), np.minimum(high[:-3], high[2:-1])
    return np.maximum(np.minimum(a, b), np.minimum(np.maximum(a, b), x[4:]))
