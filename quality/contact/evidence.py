"""What each second of the leads says about contact, as a few numbers."""

import math
from typing import NamedTuple

import numpy as np
from numba import njit

from ..arrays import Bools, Floats
from ..grid import RATE_HZ
from ..leads.rows import Judged
from ..montage import Montage
from .sources import TINY, electrode_variances

_PRESENT, _STUCK = 0.5, 0.9
"""The shares of a second at which a lead counts as present, and as stuck on a rail or flat."""
_QRS = round(0.05 * RATE_HZ)
_BEFORE, _AFTER = round(0.10 * RATE_HZ), round(0.14 * RATE_HZ)
"""The ticks around a beat that are left out of the noise: a template fits worst there."""
_FEWEST = RATE_HZ // 4
_MAINS = np.array(
    [
        wave(2 * np.pi * hz * np.arange(RATE_HZ) / RATE_HZ)
        for hz in (50, 60)
        for wave in (np.sin, np.cos)
    ]
)
_SLOW_HZ = 25
_RHYTHM_S = 4
_LAGS = (round(0.25 * _SLOW_HZ), round(1.25 * _SLOW_HZ))
_RHYTHMIC = 0.6


class Evidence(NamedTuple):
    """One second, in lists by lead and then by electrode. Sizes are in the signal's unit."""

    present: list[bool]
    live: list[bool]
    """Present and not stuck."""
    railed: list[bool]
    """If stuck, whether on a rail rather than flat."""
    hum: list[float]
    """The amplitude of mains."""
    qrs: list[float]
    """The range of the last QRS complex, or 0 with no beat."""
    noise: list[float]
    """Each electrode's RMS."""
    shares: list[list[float]]
    """For each electrode and lead, its part in the lead's noise, from 0 to 1."""
    rhythmic: list[bool]
    """Whether the electrode's noise repeats like steps."""


class Examiner:
    """Turns judged seconds into `Evidence`."""

    def __init__(self, montage: Montage) -> None:
        self._weights = np.ascontiguousarray(montage.weights)
        self._slow = np.zeros((len(montage.channels), _RHYTHM_S * _SLOW_HZ))
        self._last_beat = -RATE_HZ

    def push(self, judged: Judged) -> list[Evidence]:
        seconds, leads = len(judged.rows), len(self._weights)
        shape = (leads, seconds, RATE_HZ)
        known = np.isfinite(judged.signal).reshape(shape)
        rail, flat = judged.rail.reshape(shape), judged.flat.reshape(shape)
        count = np.count_nonzero(known, axis=2)
        present = count >= _PRESENT * RATE_HZ
        live = present & (np.count_nonzero(known & (rail | flat), axis=2) < _STUCK * count)
        railed = 2 * np.count_nonzero(rail, axis=2) > count
        beats = np.zeros((leads, seconds * RATE_HZ), np.bool_)
        for marks, beats_s in zip(beats, judged.beats_s, strict=True):
            ticks = np.floor(beats_s * RATE_HZ).astype(np.int64) - judged.first_s * RATE_HZ
            marks[ticks[(ticks >= 0) & (ticks < len(marks))]] = True

        live = np.ascontiguousarray(live.T)
        signal, band, residual = map(
            np.ascontiguousarray, (judged.signal, judged.band, judged.residual)
        )
        hum, qrs, rhythm = np.zeros((3, seconds, leads))
        covariance = np.zeros((seconds, leads, leads))
        _sizes(signal, band, beats, _MAINS, hum, qrs)
        _rhythm(residual, self._slow, rhythm)
        self._last_beat = _covariance(
            signal, residual, beats, live, self._last_beat, np.empty(RATE_HZ), covariance
        )

        variances = electrode_variances(covariance, self._weights, live)
        parts = variances[:, :, None] * self._weights.T**2 * live[:, None, :]
        # Unlike sum, cumsum adds in one order whatever the array's shape.
        shares = parts / (parts.cumsum(axis=1)[:, -1:] + TINY)
        rhythmic = np.where(shares > 0.3, rhythm[:, None, :], 0).max(axis=2) > _RHYTHMIC
        columns = (present.T, live, railed.T, hum, qrs, np.sqrt(variances), shares, rhythmic)
        return list(map(Evidence._make, zip(*map(np.ndarray.tolist, columns), strict=True)))


@njit(cache=True)
def _sizes(
    signal: Floats, band: Floats, beats: Bools, mains: Floats, hum: Floats, qrs: Floats
) -> None:
    for lead in range(len(signal)):
        for second in range(len(hum)):
            first = second * RATE_HZ
            sin50 = cos50 = sin60 = cos60 = 0.0
            for k in range(RATE_HZ):
                x = signal[lead, first + k] - band[lead, first + k]
                sin50 += x * mains[0, k]
                cos50 += x * mains[1, k]
                sin60 += x * mains[2, k]
                cos60 += x * mains[3, k]
                if beats[lead, first + k]:
                    low = high = band[lead, first + k]
                    for j in range(max(0, k - _QRS), min(RATE_HZ, k + _QRS + 1)):
                        low, high = (
                            min(low, band[lead, first + j]),
                            max(high, band[lead, first + j]),
                        )
                    qrs[second, lead] = high - low
            power = sin50**2 + cos50**2 + sin60**2 + cos60**2
            if power > 0:  # A missing sample makes it NaN.
                hum[second, lead] = 2 * math.sqrt(power) / RATE_HZ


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
