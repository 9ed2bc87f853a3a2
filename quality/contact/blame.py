"""Decides whose noise it is, and which electrodes another's noise hides."""

from .electrode import Electrode
from .noise import Noise
from .signs import Signs
from .wiring import NOBODY, Numbers, Wiring


class NoiseBlame:
    """Gives each electrode the part of a second's evidence that is truly about it."""

    def __init__(self, wiring: Wiring, electrodes: list[Electrode]) -> None:
        self._wiring, self._electrodes = wiring, electrodes
        self._live = NOBODY
        self.twins = wiring.twins(self._live)
        self.hidden_by = [NOBODY for _ in electrodes]
        self.noise_db: list[float | None] = [None for _ in electrodes]

    def update(
        self, time_s: int, noise: Noise, signs: Signs, live: Numbers, spoilers: Numbers
    ) -> None:
        """`live` are the leads that can be trusted to show noise. With none, verdicts stand.

        `spoilers` are electrodes that spoil a lead by other means than noise.
        """
        if live != self._live and live:
            self._live, self.twins = live, self._wiring.twins(live)
        noisy = [e for e, electrode in enumerate(self._electrodes) if electrode.noisy]
        for e, electrode in enumerate(self._electrodes):
            leads = self._wiring.leads[e]
            if live.isdisjoint(leads):
                self.noise_db[e] = None
                if e in spoilers:
                    electrode.watch(None, None, poor=True, doubtful=True)
                continue
            spoils, own = noise.spoils[e], noise.own[e]
            for twin in self.twins[e]:
                spoils, own = spoils or noise.spoils[twin], own or noise.own[twin]
            # A lead may be poor for its small ECG: then another of the electrode's is good.
            spoils = spoils and self._wiring.main_leads[e].isdisjoint(signs.good)
            spoils = spoils or e in spoilers
            own = own or spoils
            rivals, surrounded = self._rivals(e, noisy) if noisy else (NOBODY, False)
            noise_db, qrs_db = noise.level_db[e], signs.qrs_db[e]
            good = (leads & live).issubset(signs.good)
            electrode.watch(
                noise_db if own and e not in spoilers else None,
                qrs_db,
                poor=spoils,
                good=good,
                doubtful=bool(rivals),
                heartless=spoils and not signs.heartless.isdisjoint(leads),
            )
            if own or not surrounded:
                # A noise lead shows settling even while the ECG beside it is good.
                good = good and leads <= self._wiring.unaided
                rhythmic = electrode.moving and noise.rhythmic(e)
                electrode.hear(time_s, noise_db, qrs_db, poor=spoils, good=good, rhythmic=rhythmic)
            hidden = surrounded and not electrode.noisy and (self.hidden_by[e] or not own)
            self.hidden_by[e] = rivals if hidden else NOBODY
            self.noise_db[e] = None if hidden else noise_db

    def _rivals(self, electrode: int, noisy: list[int]) -> tuple[Numbers, bool]:
        """The noisy electrodes in this one's leads, and whether it has no lead without one."""
        leads = self._wiring.leads
        own = leads[electrode] & self._live
        others = (e for e in noisy if e != electrode and e not in self.twins[electrode])
        rivals = frozenset(e for e in others if leads[e] & own)
        return rivals, not own.difference(*(leads[e] for e in rivals))
