"""How much of each kind of trouble there is in each second, in the signal's own unit."""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import njit

from ..arrays import Floats, Ints
from ..grid import RATE_HZ
from .band import END, START, VIEW, Filtered
from .beats import Beats
from .faults import FLAT, RAIL, Faults


class Level(NamedTuple):
    """One second. Sizes are RMS values unless they say otherwise."""

    present: float
    """The share of ticks that are not missing."""
    rail: float
    """The share of ticks on a rail."""
    flat: float
    coming: float
    """The share of the look-ahead that is on a rail."""
    noise: float
    """The residual."""
    peak: float
    """The largest value of the residual."""
    motion: float
    """The residual around 6 Hz."""
    muscle: float
    """The residual around 30 Hz."""
    rivals: float
    """The band around 10 Hz, between the QRS complexes: what could be taken for one."""
    above: float
    """What lies above the band."""
    mains: float
    """The part of that at 50 or 60 Hz."""
    wander: float
    """The range of what lies below the band."""
    band: float
    later: float
    """The band in the look-ahead."""


LEVELS = np.dtype([(name, "f8") for name in Level._fields])

_CYCLE = 50
"""Ticks that hold whole periods of both mains frequencies, and few enough to forgive a drift."""
_PHASES = 2 * np.pi * np.outer([50, 60], np.arange(_CYCLE)) / RATE_HZ
_WAVES = np.concatenate([np.cos(_PHASES), np.sin(_PHASES)])
_QRS = 20
"""Ticks on each side of R that are left out of `rivals`."""


def _tuned(centre_hz: float, taps: int) -> Floats:
    """A band-pass FIR filter with no gain at 0 Hz, and a gain of 1 at its centre."""
    window = np.hanning(taps + 2)[1:-1]
    wave = np.cos(2 * np.pi * centre_hz * (np.arange(taps) - (taps - 1) / 2) / RATE_HZ)
    kernel = window * (wave - np.average(wave, weights=window))
    return kernel / np.sum(kernel * wave)


_MOTION, _RIVALS, _MUSCLE = _tuned(6, 48), _tuned(10, 32), _tuned(30, 16)


class LevelMeter:
    """Measures the seconds of one lead."""

    def __init__(self) -> None:
        self._residual = np.zeros(len(_MOTION))

    def push(
        self,
        first_s: int,
        signal: Floats,
        filtered: Filtered,
        residual: Floats,
        faults: Faults,
        beats: Beats,
    ) -> np.ndarray:
        """Returns one row of `LEVELS` a second, and fills in the `contrast` of each beat."""
        levels = np.zeros(len(residual), LEVELS)
        joined = np.concatenate([self._residual, residual.ravel()])
        self._residual = joined[-len(_MOTION) :].copy()
        _measure(signal, *filtered, joined, *faults, levels)
        _measure_rivals(first_s, filtered.views, *beats, levels)
        return levels


@njit(cache=True, fastmath={"reassoc"})
def _apply(taps: Floats, signal: Floats, first: int) -> float:
    total, ticks = 0.0, signal[first:]
    for k in range(len(taps)):
        total += taps[k] * ticks[k]
    return total


@njit(cache=True, error_model="numpy", fastmath={"reassoc"})
def _measure(
    signal: Floats,
    views: Floats,
    baselines: Floats,
    aboves: Floats,
    residuals: Floats,
    kinds: np.ndarray,
    coming: Floats,
    levels: np.ndarray,
) -> None:
    for s in range(len(levels)):
        out, view, baseline, start = levels[s], views[s], baselines[s], s * RATE_HZ
        ticks, residual = signal[start:], residuals[start + len(_MOTION) :]
        present = rail = flat = count = 0
        noise = band = above = peak = 0.0
        for k in range(RATE_HZ):
            present += not math.isnan(ticks[k])
            rail += kinds[s, k] == RAIL
            flat += kinds[s, k] == FLAT
            count += not math.isnan(baseline[k])
            noise += residual[k] ** 2
            band += view[START + k] ** 2
            above += aboves[s, k] ** 2
        if not count:
            continue
        out.present, out.rail, out.flat = present / RATE_HZ, rail / RATE_HZ, flat / RATE_HZ
        out.coming, out.noise, out.band = coming[s], (noise / count) ** 0.5, (band / count) ** 0.5

        # Every fifth tick is enough for an RMS.
        motion = muscle = mains = later = 0.0
        low, high = math.inf, -math.inf
        for k in range(4, RATE_HZ, 5):
            motion += _apply(_MOTION, residuals, start + k) ** 2
            muscle += _apply(_MUSCLE, residuals, start + k + len(_MOTION) - len(_MUSCLE)) ** 2
            peak = max(peak, abs(residual[k]), abs(residual[k - 2]))
            if not math.isnan(baseline[k]):
                low, high = min(low, baseline[k]), max(high, baseline[k])
        for first in range(0, RATE_HZ, _CYCLE):
            for wave in range(len(_WAVES)):
                mains += 2 / _CYCLE * _apply(_WAVES[wave], aboves[s], first) ** 2
        for k in range(END, VIEW):
            later += view[k] ** 2
        out.motion, out.muscle = (5 * motion / count) ** 0.5, (5 * muscle / count) ** 0.5
        out.mains, out.later = (mains / count) ** 0.5, (later / (VIEW - END)) ** 0.5
        out.above, out.peak, out.wander = (above / count) ** 0.5, peak, high - low


@njit(cache=True, error_model="numpy")
def _measure_rivals(
    first_s: int, views: Floats, beats: Any, known: Ints, levels: np.ndarray
) -> None:
    for s in range(len(levels)):
        view, origin = views[s], (first_s + s) * RATE_HZ - START
        for b in range(known[s], known[s + 1]):
            at = beats[b].tick - origin - len(_RIVALS) // 2
            for k in range(at - 10, at + 11, 2):
                beats[b].contrast = max(beats[b].contrast, abs(_apply(_RIVALS, view, k)))
        total, count, b = 0.0, 0, known[s + 1] - 1
        for k in range(END - 1, START, -5):
            while b >= 0 and beats[b].tick - origin > k + _QRS:
                b -= 1
            inside = view[k - _QRS] != 0 and view[k + _QRS] != 0
            if inside and (b < 0 or beats[b].tick - origin < k - _QRS):
                total += _apply(_RIVALS, view, k - len(_RIVALS) // 2) ** 2
                count += 1
        levels[s].rivals = (total / max(1, count)) ** 0.5
