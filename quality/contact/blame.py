"""Decides whose noise it is, and which electrodes another's noise hides."""

import math

from .electrode import Electrode
from .evidence import Evidence
from .wiring import Numbers, Wiring

_OWN = 0.3
"""Below this share of each of its leads, an electrode's noise is too uncertain to act on."""
_NOBODY: Numbers = frozenset()


class NoiseBlame:
    """Gives each electrode the part of a second's evidence that is truly about it."""

    def __init__(self, wiring: Wiring, electrodes: list[Electrode]) -> None:
        self._wiring, self._electrodes = wiring, electrodes
        self._live: Numbers = _NOBODY
        self.twins = wiring.twins(self._live)
        self.hidden_by: list[Numbers] = [_NOBODY for _ in electrodes]
        self.noise_db: list[float | None] = [None for _ in electrodes]

    def update(
        self,
        time_s: int,
        evidence: Evidence,
        live: Numbers,
        poor: list[int],
        qrs_db: list[float | None],
    ) -> None:
        """Takes the leads that can be trusted to show noise, and those of them that are poor."""
        if live != self._live:
            self._live, self.twins = live, self._wiring.twins(live)
        spoilers = {e for lead in poor for e in self._spoilers(lead, evidence)} if poor else _NOBODY
        noisy = [e for e, electrode in enumerate(self._electrodes) if electrode.noisy]
        for e, electrode in enumerate(self._electrodes):
            if live.isdisjoint(self._wiring.leads[e]):
                self.noise_db[e], self.hidden_by[e] = None, _NOBODY
                continue
            noise_db = 20 * math.log10(evidence.noise[e])
            spoils = e in spoilers
            own = spoils or max(evidence.shares[e]) * (1 + len(self.twins[e])) >= _OWN
            rivals = self._rivals(e, noisy) if noisy else _NOBODY
            electrode.watch(
                noise_db if own else None, qrs_db[e], poor=spoils, doubtful=bool(rivals)
            )
            hidden = rivals and not electrode.noisy and (self.hidden_by[e] or not own)
            self.hidden_by[e] = rivals if hidden else _NOBODY
            self.noise_db[e] = None if hidden else noise_db
            if own or not rivals:
                electrode.hear(
                    time_s, noise_db, qrs_db[e], poor=spoils, rhythmic=evidence.rhythmic[e]
                )

    def _spoilers(self, lead: int, evidence: Evidence) -> list[int]:
        """The electrodes with a major part in a lead's noise."""
        least = max(shares[lead] for shares in evidence.shares) / 2
        major = [e for e, shares in enumerate(evidence.shares) if shares[lead] > least]
        return [twin for e in major for twin in (e, *self.twins[e])]

    def _rivals(self, electrode: int, noisy: list[int]) -> Numbers:
        """The noisy electrodes in this one's leads, if it has no lead without one."""
        leads = self._wiring.leads
        own = leads[electrode] & self._live
        others = (e for e in noisy if e != electrode and e not in self.twins[electrode])
        rivals = frozenset(e for e in others if leads[e] & own)
        return _NOBODY if own.difference(*(leads[e] for e in rivals)) else rivals
