"""Weighs all findings into one state for each electrode. The gravest finding wins."""

from typing import NamedTuple

from .blame import NoiseBlame
from .electrode import Electrode
from .faults import LeadFault
from .rows import Cause, State
from .wiring import NOBODY, Numbers, Suspects, Wiring


class Findings(NamedTuple):
    """What holds in one second, beside what the parts of the tracker remember."""

    time_s: int
    present: Numbers
    """The leads that have samples."""
    heartless: Numbers
    """The leads with no heartbeat."""
    flagged: Numbers
    """The electrodes that the hardware reports off."""
    off: Numbers
    """Those, and the ones blamed for dead leads."""
    high: Suspects
    """The electrodes with a high impedance."""


class Verdict(NamedTuple):
    state: State
    cause: Cause | None = None
    shared_with: Numbers = NOBODY
    hidden_by: Numbers = NOBODY


_STABLE = Verdict("stable")


class Verdicts:
    """Reads the tracker's parts, and keeps nothing of its own."""

    def __init__(
        self,
        wiring: Wiring,
        electrodes: list[Electrode],
        noise: NoiseBlame,
        dead: LeadFault,
        hum: LeadFault,
    ) -> None:
        self._wiring, self._electrodes = wiring, electrodes
        self._noise, self._dead, self._hum = noise, dead, hum

    def of(self, found: Findings) -> list[Verdict]:
        """For the montage's electrodes, then its ground."""
        verdicts = [
            self._by_leads(e, found) or self._by_contact(e, found)
            for e in range(len(self._electrodes))
        ]
        if (ground := self._wiring.ground) is not None:
            verdicts.append(self._by_leads(ground, found) or self._ground(verdicts, found))
        return verdicts

    def _by_leads(self, e: int, found: Findings) -> Verdict | None:
        """The verdict of faults that take whole leads, if they leave nothing more to judge."""
        dead, hum, leads_of = self._dead, self._hum, self._wiring.leads
        if e in found.flagged:
            return Verdict("off", "lead_off")
        if found.present.isdisjoint(leads_of[e]):
            return Verdict("no_data", "dropout")
        if not (dead.leads or hum.leads or found.off):
            return None
        if e in dead.suspects:
            return _narrowed(e, Verdict("off", dead.cause(e), dead.suspects[e]), found)
        leads = (leads_of[e] & found.present).difference(dead.leads)
        if leads and e in hum.suspects:
            if e != self._wiring.ground and (own := self._by_contact(e, found)).state == "degraded":
                return own  # A failing contact picks up hum, and is the thing to mend.
            return _narrowed(e, Verdict("degraded", "mains", hum.suspects[e]), found)
        culprits = frozenset(c for c in found.off.union(hum.suspects) if leads_of[c] & leads_of[e])
        return None if leads.difference(*(leads_of[c] for c in culprits)) else _hidden(culprits)

    def _by_contact(self, e: int, found: Findings) -> Verdict:
        electrode = self._electrodes[e]
        if e in found.high and not electrode.new and not self._explained(e, found):
            return Verdict("degraded", "impedance", found.high[e].intersection(found.high))
        if hidden_by := self._noise.hidden_by[e]:
            return _hidden(hidden_by)
        if not (electrode.new or electrode.noisy):
            return _STABLE
        heartless = not found.heartless.isdisjoint(self._wiring.leads[e])
        state, cause = electrode.trouble(found.time_s, heartless=heartless)
        verdict = Verdict(state, cause, self._noise.twins[e])
        return verdict if state == "settling" else _narrowed(e, verdict, found)

    def _explained(self, e: int, found: Findings) -> bool:
        """Whether the ECG points at another electrode of a pair whose impedance is high."""
        sharers = found.high[e] - {self._wiring.ground}
        if sharers & found.off or any(self._electrodes[o].new for o in sharers):
            return True
        return not self._electrodes[e].noisy and any(self._electrodes[o].noisy for o in sharers)

    def _ground(self, verdicts: list[Verdict], found: Findings) -> Verdict:
        """The ground shows only through the others: it is sound if any of them is."""
        if any(e == self._wiring.ground and not sharers for e, sharers in found.high.items()):
            return Verdict("degraded", "impedance")
        if _STABLE in verdicts:
            return _STABLE
        if any(verdict.cause == "new_contact" for verdict in verdicts):
            return Verdict("settling", "new_contact")
        return _hidden(frozenset(e for e, v in enumerate(verdicts) if v.state != "no_data"))


def _narrowed(e: int, verdict: Verdict, found: Findings) -> Verdict:
    """Lets impedance tell apart the electrodes that the leads cannot."""
    group = verdict.shared_with | {e}
    high = frozenset(o for o in group.intersection(found.high) if not found.high[o] & group)
    if not high:
        return verdict
    return verdict._replace(shared_with=high - {e}) if e in high else _hidden(high)


def _hidden(culprits: Numbers) -> Verdict:
    return Verdict("no_data", "hidden", hidden_by=culprits)
