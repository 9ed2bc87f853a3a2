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

_BEFORE, _AFTER = round(0.10 * RATE_HZ), round(0.14 * RATE_HZ)
"""The ticks around a beat that are left out: a template fits worst there."""
_FEWEST = RATE_HZ // 4
_SLOW_HZ = 25
_RHYTHM_S = 4
_LAGS = (round(0.25 * _SLOW_HZ), round(1.25 * _SLOW_HZ))
_RHYTHMIC = 0.6
_OWN = 0.3


class Noise(NamedTuple):
    """One second, by electrode."""

    rms: list[float]
    """In the signal's unit."""
    own: list[bool]
    """Whether it makes enough of some lead's noise to be acted on."""
    leading: list[list[bool]]
    """For each lead, whether it makes at least half as much of the noise as any other."""
    rhythmic: list[bool]
    """Whether its noise repeats like steps."""


class NoiseMeter:
    """Turns judged seconds into `Noise`."""

    def __init__(self, montage: Montage) -> None:
        self._gains = montage.weights.T**2
        self._splitter = Splitter(montage.weights)
        self._slow = np.zeros((len(montage.channels), _RHYTHM_S * _SLOW_HZ))
        self._last_beat = -RATE_HZ

    def push(self, judged: Judged, beats: Bools, live: Bools) -> list[Noise]:
        """`beats` marks R peaks by (lead, tick), and `live` the (second, lead) that show noise."""
        seconds, leads = live.shape
        signal, residual = map(np.ascontiguousarray, (judged.signal, judged.residual))
        rhythm, covariance = np.zeros((seconds, leads)), np.zeros((seconds, leads, leads))
        _rhythm(residual, self._slow, rhythm)
        self._last_beat = _covariance(
            signal, residual, beats, live, self._last_beat, np.empty(RATE_HZ), covariance
        )
        variances = self._splitter.push(covariance, live)
        parts = variances[:, :, None] * self._gains * live[:, None, :]
        # Unlike sum, cumsum adds in one order whatever the array's shape.
        own = parts > _OWN * parts.cumsum(axis=1)[:, -1:]
        leading = parts > parts.max(axis=1, keepdims=True) / 2
        rhythmic = (own * rhythm[:, None, :]).max(axis=2) > _RHYTHMIC
        columns = (np.sqrt(variances), own.max(axis=2), leading, rhythmic)
        return list(map(Noise._make, zip(*map(np.ndarray.tolist, columns), strict=True)))


@njit(cache=True)
def _rhythm(residual: Floats, slow: Floats, rhythm: Floats) -> None:
    """The highest autocorrelation at a step's lag that follows a negative one."""
    length, step = slow.shape[1], RATE_HZ // _SLOW_HZ
    for lead in range(len(residual)):
        x = slow[lead]
        for second in range(len(rhythm)):
            for i in range(length - _SLOW_HZ):
                x[i] = x[i + _SLOW_HZ]
            for i in range(_SLOW_HZ):
                total = 0.0
                for k in range(step):
                    total += residual[lead, second * RATE_HZ + i * step + k]
                x[length - _SLOW_HZ + i] = total
            power, swung = TINY, False
            for lag in range(_LAGS[1] + 1):
                total = 0.0
                for i in range(lag, length):
                    total += x[i] * x[i - lag]
                total /= length - lag
                if lag == 0:
                    power += total
                swung = swung or total < 0
                if swung and lag >= _LAGS[0] and total > rhythm[second, lead] * power:
                    rhythm[second, lead] = total / power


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
            weight[k] = 1.0 if k > last_beat + _AFTER else 0.0
            for a in range(leads):
                if live[second, a] and beats[a, first + k]:
                    last_beat = k
                    for j in range(max(0, k - _BEFORE), k + 1):
                        weight[j] = 0.0
        last_beat = max(last_beat, 0) - RATE_HZ
        count = 0.0
        for k in range(RATE_HZ):
            count += weight[k]
        crowded, count = count < _FEWEST, TINY
        for k in range(RATE_HZ):
            if crowded:
                weight[k] = 1.0
            for a in range(leads):
                if live[second, a] and math.isnan(signal[a, first + k]):
                    weight[k] = 0.0
            count += weight[k]
        for a in range(leads):
            for b in range(a + 1):
                total = 0.0
                for k in range(RATE_HZ):
                    total += weight[k] * residual[a, first + k] * residual[b, first + k]
                covariance[second, a, b] = covariance[second, b, a] = total / count
    return last_beat
