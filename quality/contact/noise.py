"""Measures each electrode's noise in what is left of the leads without their heartbeats."""

import math
from typing import NamedTuple

import numpy as np
from numba import njit

from ..arrays import Bools, Floats
from ..grid import RATE_HZ
from ..leads.rows import Judged
from ..montage import Montage
from .sources import TINY, Splitter

_QRS_START, _QRS_END, _T_END = (round(lag_s * RATE_HZ) for lag_s in (0.10, 0.14, 0.42))
_QRS_WEIGHT, _T_WEIGHT = 1e-3, 0.05
"""What is left of an odd beat is no noise, so ticks near beats count only for want of others."""
_OWN = 0.3
_SLOW_HZ = 25
_RHYTHM_S = 4
_STEP_LAGS = slice(round(0.25 * _SLOW_HZ), round(1.25 * _SLOW_HZ) + 1)
_RHYTHMIC = 0.6


class Noise(NamedTuple):
    """One second. Lists are by electrode."""

    level_db: list[float]
    """The RMS, over one unit of the signal."""
    own: list[bool]
    """Whether it makes enough of some lead's noise to be acted on."""
    spoils: list[bool]
    """Whether it makes at least half as much of a poor lead's noise as any other."""
    clearest: list[int]
    """The lead of whose noise it makes the largest share."""
    recent: Floats
    """The last few seconds of each lead's noise, at a low rate."""

    def rhythmic(self, electrode: int) -> bool:
        """Whether the noise swings and comes back at the pace of steps."""
        x = self.recent[self.clearest[electrode]].copy()
        likeness = np.correlate(x, x, "full")[len(x) - 1 :] / np.arange(len(x), 0, -1)
        swung = np.minimum.accumulate(likeness) < 0
        return bool((likeness * swung)[_STEP_LAGS].max() > _RHYTHMIC * likeness[0])


class NoiseMeter:
    """Turns judged seconds into `Noise`."""

    def __init__(self, montage: Montage) -> None:
        self._gains = montage.weights.T**2
        self._splitter = Splitter(montage.weights)
        self._slow = np.zeros((len(montage.channels), (_RHYTHM_S - 1) * _SLOW_HZ))
        self._last_beat = -RATE_HZ

    def push(self, judged: Judged, beats: Bools, live: Bools, poor: Bools) -> list[Noise]:
        """`beats` marks R peaks by (lead, tick). `live` and `poor` are (second, lead)."""
        seconds, leads = live.shape
        signal, residual = map(np.ascontiguousarray, (judged.signal, judged.residual))
        covariance = np.zeros((seconds, leads, leads))
        self._last_beat = _covariance(
            signal, residual, beats, live, self._last_beat, np.empty(RATE_HZ), covariance
        )
        variances = self._splitter.push(covariance, live)
        parts = variances[:, :, None] * self._gains * live[:, None, :]
        # Unlike sum, cumsum adds in one order whatever the array's shape.
        shares = parts / (parts.cumsum(axis=1)[:, -1:] + TINY)
        leading = shares > shares.max(axis=1, keepdims=True) / 2
        columns = (
            10 * np.log10(variances),
            shares.max(axis=2) > _OWN,
            (leading & poor[:, None, :]).max(axis=2),
            shares.argmax(axis=2),
        )
        rows = zip(*map(np.ndarray.tolist, columns), self._recent(residual), strict=True)
        return list(map(Noise._make, rows))

    def _recent(self, residual: Floats) -> list[Floats]:
        step = RATE_HZ // _SLOW_HZ
        slow = np.hstack([self._slow, sum(residual[:, k::step] for k in range(0, step, 2))])
        self._slow = slow[:, -self._slow.shape[1] :].copy()
        length = _RHYTHM_S * _SLOW_HZ
        return [slow[:, k : k + length] for k in range(0, slow.shape[1] - length + 1, _SLOW_HZ)]


@njit(cache=True)
def _covariance(
    signal: Floats,
    residual: Floats,
    beats: Bools,
    live: Bools,
    last_beat: int,
    weight: Floats,
    covariance: Floats,
) -> int:
    """Fills in each second's covariance between beats; `last_beat` counts from its first tick."""
    leads = len(signal)
    for second in range(len(live)):
        first = second * RATE_HZ
        for k in range(RATE_HZ):
            since = k - last_beat
            weight[k] = _QRS_WEIGHT if since < _QRS_END else _T_WEIGHT if since < _T_END else 1.0
            for a in range(leads):
                if live[second, a] and math.isnan(signal[a, first + k]):
                    weight[k] = 0.0
                elif live[second, a] and beats[a, first + k]:
                    last_beat = k
                    for j in range(max(0, k - _QRS_START), k + 1):
                        weight[j] *= _QRS_WEIGHT
        last_beat = max(last_beat, 0) - RATE_HZ
        for a in range(leads):
            for b in range(a + 1):
                total, count = 0.0, TINY
                for k in range(RATE_HZ):
                    total += weight[k] * residual[a, first + k] * residual[b, first + k]
                    count += weight[k]
                covariance[second, a, b] = covariance[second, b, a] = total / count
    return last_beat
