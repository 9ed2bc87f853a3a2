"""Reads each lead for signs of trouble, against the size of its own heartbeat."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np
from numba import njit

from ..arrays import Bools, Floats
from ..grid import RATE_HZ
from ..leads.rows import Judged, LeadSecond
from ..montage import Montage
from .rows import Cause
from .wiring import NOBODY, Numbers, Wiring

_PRESENT, _STUCK = 0.5, 0.9
"""The shares of a second at which a lead counts as present, and as stuck on a rail or flat."""
_QRS_TICKS = round(0.05 * RATE_HZ)
_QRS_KEPT = 31
_QRS_EVERY_S = 10
_HUM_RANGE = 0.1
"""Hum is no cause of a poor grade if its amplitude is less than this much of the lead's range."""
_FLOATING_MV = 1.5
_FLOATING_RANGE = 0.4
"""Without a scale, hum is huge if its amplitude is this much of the lead's range, at most half."""
_PAIR_DB = 10 * math.log10(2)
_PHASE = 2 * np.pi * np.outer((50, 60), np.arange(RATE_HZ)) / RATE_HZ
_MAINS = np.concatenate([np.sin(_PHASE), np.cos(_PHASE)])


class _Sizes(NamedTuple):
    """One second of one lead, in the signal's unit."""

    present: float
    """The share of ticks with samples. The next three are shares of those."""
    rail: float
    flat: float
    repeated: float
    low: float
    high: float
    hum: float
    """The amplitude of mains."""
    qrs: float
    """The range of the last QRS complex, or 0 with no beat."""


class Signs(NamedTuple):
    """What the leads, by number, show in one second."""

    present: Numbers
    dead: dict[int, Cause]
    humming: dict[int, Cause]
    poor: list[int]
    """Graded poor for any other reason. A noise lead is judged by its noise alone."""
    heartless: Numbers
    """Those of them in which no heartbeat is found."""
    good: list[int]
    """Graded good, noise leads aside."""
    qrs_db: tuple[float | None, ...]
    """For each electrode, the level that its noise is taken from to give its SNR."""


class LeadReader:
    """Remembers how large the heartbeat was when each lead was last usable."""

    def __init__(self, montage: Montage, wiring: Wiring, *, calibrated: bool) -> None:
        self._leads = leads = frozenset(range(len(montage.channels)))
        self._wiring, self._calibrated = wiring, calibrated
        self._quiet = montage.noise_leads
        hearty = sorted(leads - self._quiet)
        self._hearts = [[n] for n in sorted(leads)]
        """For each lead, those whose heartbeat gives it a scale."""
        for n in self._quiet:
            self._hearts[n] = [m for m in hearty if montage.noise_lead_of(m) == n] or hearty
        self._recent: list[deque[float]] = [deque(maxlen=_QRS_KEPT) for _ in leads]
        self._qrs = [0.0 for _ in leads]
        self._calm = [math.inf for _ in leads]
        """The range of a noise lead in its calmest seconds."""
        self._qrs_db: tuple[float | None, ...] = (None,) * len(wiring.names)

    def push(self, judged: Judged, beats: Bools) -> list[Signs]:
        """`beats` marks the (lead, tick) of each R peak."""
        sizes = np.zeros((len(judged.rows), len(beats), len(_Sizes._fields)))
        signal, band = map(np.ascontiguousarray, (judged.signal, judged.band))
        rail, flat = map(np.ascontiguousarray, (judged.rail, judged.flat))
        _measure(signal, band, rail, flat, beats, _MAINS, sizes)
        return [
            self._read(rows, list(map(_Sizes._make, leads)))
            for rows, leads in zip(judged.rows, sizes.tolist(), strict=True)
        ]

    def _read(self, rows: list[LeadSecond], sizes: list[_Sizes]) -> Signs:
        present, dead, humming, poor, good = self._leads, {}, {}, [], []
        heartless, stale = NOBODY, False
        for n, size in enumerate(sizes):
            row, span = rows[n], size.high - size.low
            if size.present < _PRESENT:
                present -= {n}
            elif size.rail + size.flat >= _STUCK and self._stuck(n, size):
                dead[n] = "rail" if size.rail > size.flat else "flat"
            elif size.hum > self._qrs[n] and self._floating(n, sizes):
                dead[n] = "floating"
            elif row.grade == "poor" and row.reason == "mains" and size.hum > _HUM_RANGE * span:
                humming[n] = "mains"
            elif n in self._quiet:
                self._calm[n] = min(span, 1.01 * self._calm[n] or math.inf)
            elif row.grade == "poor":
                poor.append(n)
                heartless |= {n} if row.reason == "no_heartbeat" else NOBODY
            elif row.grade != "missing":
                if row.grade == "good":
                    good.append(n)
                if size.qrs:
                    self._recent[n].append(size.qrs)
                    stale |= len(self._recent[n]) < _QRS_KEPT or not row.time_s % _QRS_EVERY_S
        if humming:
            # Hum spoils a small ECG before a large one, but is evidence wherever it shows.
            least = min(sizes[n].hum for n in humming) / 2
            humming.update((n, "mains") for n, size in enumerate(sizes) if size.hum > least)
        if stale:
            self._rescale()
        return Signs(present, dead, humming, poor, heartless, good, self._qrs_db)

    def _stuck(self, lead: int, size: _Sizes) -> bool:
        """Confirms a rail or flat line, for which a lead of a few converter steps can pass."""
        qrs, span = self._qrs[lead], size.high - size.low
        if size.repeated > 0.5:
            return True
        if lead in self._quiet:
            return span < self._calm[lead] / 3 < math.inf or span > qrs > 0
        return not qrs / 3 < span < 3 * qrs

    def _floating(self, lead: int, sizes: list[_Sizes]) -> bool:
        """Whether a lead is huge hum with no heartbeat."""
        size = sizes[lead]
        if self._calibrated:
            huge = size.hum > _FLOATING_MV
        else:
            huge = size.hum > (2 * self._qrs[lead] or _FLOATING_RANGE * (size.high - size.low))
        # A noise lead never has a heartbeat, but its partner shows if one survives such hum.
        return huge and not any(
            sizes[n].qrs > self._qrs[n] / 3 and sizes[n].hum > size.hum / 2
            for n in self._hearts[lead]
        )

    def _rescale(self) -> None:
        medians = [sorted(recent)[len(recent) // 2] if recent else 0.0 for recent in self._recent]
        self._qrs = [max((medians[n] for n in own), default=0.0) for own in self._hearts]
        largest = (max(self._qrs[n] for n in leads) for leads in self._wiring.main_leads)
        self._qrs_db = tuple(20 * math.log10(qrs) - _PAIR_DB if qrs else None for qrs in largest)


@njit(cache=True)
def _measure(
    signal: Floats,
    band: Floats,
    rail: Bools,
    flat: Bools,
    beats: Bools,
    mains: Floats,
    sizes: Floats,
) -> None:
    """Fills `sizes` (second, lead, field) with the fields of `_Sizes`."""
    for lead in range(len(signal)):
        for second in range(len(sizes)):
            first = second * RATE_HZ
            count = rails = flats = repeats = 0
            low, high, before = math.inf, -math.inf, math.nan
            sin50 = sin60 = cos50 = cos60 = qrs = 0.0
            for k in range(first, first + RATE_HZ):
                x = signal[lead, k]
                if math.isnan(x):
                    continue
                count, repeats, before = count + 1, repeats + (x == before), x
                rails, flats = rails + rail[lead, k], flats + flat[lead, k]
                low, high = min(low, x), max(high, x)
                if beats[lead, k]:
                    bottom = top = band[lead, k]
                    for j in range(
                        max(first, k - _QRS_TICKS), min(first + RATE_HZ, k + _QRS_TICKS)
                    ):
                        bottom, top = min(bottom, band[lead, j]), max(top, band[lead, j])
                    qrs = top - bottom
            # An offset cancels only over a whole second.
            for k in range(RATE_HZ if count == RATE_HZ else 0):
                x = signal[lead, first + k] - band[lead, first + k]
                sin50, sin60 = sin50 + x * mains[0, k], sin60 + x * mains[1, k]
                cos50, cos60 = cos50 + x * mains[2, k], cos60 + x * mains[3, k]
            if count:
                size = sizes[second, lead]
                size[0], size[1], size[2] = count / RATE_HZ, rails / count, flats / count
                size[3], size[4], size[5] = repeats / count, low, high
                size[6] = (
                    2 * math.hypot(math.hypot(sin50, cos50), math.hypot(sin60, cos60)) / RATE_HZ
                )
                size[7] = qrs
