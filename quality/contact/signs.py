"""Reads each lead for signs of trouble, against the size of its own heartbeat."""

import math
from collections import deque
from typing import NamedTuple

from ..leads.rows import LeadSecond
from ..montage import Montage
from .evidence import Evidence
from .rows import Cause
from .wiring import Wiring

_QRS_KEPT = 31
_QRS_EVERY_S = 10
_FLOATING_MV = 1.5
_FLOATING_NOISES = 20.0
"""Before any heartbeat has been seen, counts have no scale but the noise."""
_PAIR_DB = 10 * math.log10(2)


class Signs(NamedTuple):
    """The leads, by number, that show each kind of trouble in one second."""

    dead: dict[int, Cause]
    humming: dict[int, Cause]
    poor: list[int]
    """Graded poor for any other reason."""
    heartless: bool
    """Whether a lead that should have a heartbeat has none."""


class LeadReader:
    """Remembers how large the heartbeat was when each lead was last usable."""

    def __init__(self, montage: Montage, wiring: Wiring, *, calibrated: bool) -> None:
        leads = range(len(montage.channels))
        self._wiring, self._calibrated = wiring, calibrated
        self._quiet = montage.noise_leads
        hearty = [n for n in leads if n not in self._quiet]
        self._sources = [
            [m for m in hearty if montage.noise_lead_of(m) == n] or hearty
            if n in self._quiet
            else [n]
            for n in leads
        ]
        """For each lead, those whose heartbeat gives it a scale."""
        self._recent: list[deque[float]] = [deque(maxlen=_QRS_KEPT) for _ in leads]
        self._qrs = [0.0 for _ in leads]
        self.qrs_db: list[float | None] = [None for _ in wiring.names]
        """For each electrode, the level that its noise is taken from to give its SNR."""

    def read(self, rows: list[LeadSecond], evidence: Evidence) -> Signs:
        signs = Signs({}, {}, [], any(row.reason == "no_heartbeat" for row in rows))
        stale = False
        for n, row in enumerate(rows):
            if not evidence.live[n]:
                if evidence.present[n]:
                    signs.dead[n] = "rail" if evidence.railed[n] else "flat"
            elif evidence.hum[n] > self._qrs[n] and self._floating(n, evidence):
                signs.dead[n] = "floating"
            elif row.grade != "poor":
                if evidence.qrs[n] and row.grade != "missing":
                    self._recent[n].append(evidence.qrs[n])
                    stale |= len(self._recent[n]) < _QRS_KEPT or not row.time_s % _QRS_EVERY_S
            elif row.reason == "mains":
                signs.humming[n] = "mains"
            else:
                signs.poor.append(n)
        if signs.humming:
            # Hum spoils a small ECG before a large one, but is evidence wherever it shows.
            least = min(evidence.hum[n] for n in signs.humming) / 2
            signs.humming.update((n, "mains") for n, hum in enumerate(evidence.hum) if hum > least)
        if stale:
            self._rescale()
        return signs

    def _floating(self, lead: int, evidence: Evidence) -> bool:
        """Whether a lead is huge hum with no heartbeat."""
        hum = evidence.hum[lead]
        if self._calibrated:
            huge = hum > _FLOATING_MV
        elif self._qrs[lead]:
            huge = hum > 2 * self._qrs[lead]
        else:
            noises = zip(evidence.noise, evidence.shares, strict=True)
            huge = hum > _FLOATING_NOISES * max(noise * share[lead] for noise, share in noises)
        # A noise lead never has a heartbeat, but its partner shows if one survives such hum.
        return huge and not any(
            evidence.qrs[n] > self._qrs[n] / 3 and evidence.hum[n] > hum / 2
            for n in self._sources[lead]
        )

    def _rescale(self) -> None:
        medians = [sorted(recent)[len(recent) // 2] if recent else 0.0 for recent in self._recent]
        self._qrs = [max((medians[n] for n in own), default=0.0) for own in self._sources]
        for e, leads in enumerate(self._wiring.main_leads):
            if qrs := max(self._qrs[n] for n in leads):
                self.qrs_db[e] = 20 * math.log10(qrs) - _PAIR_DB
