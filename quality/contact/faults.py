"""Faults that take a whole lead: rails, flat lines, a floating input and mains."""

from .rows import Cause
from .wiring import NOBODY, Numbers, Suspects, Wiring

_ESTABLISHED_S = 5
"""After this long, an electrode stays blamed when further leads fail."""


class LeadFault:
    """Follows which leads have one kind of fault, and blames electrodes for it.

    The leads of one electrode seldom fail or recover in the same second, and in between they
    point at the wrong electrode. So blame changes only once the set of bad leads holds still.
    """

    def __init__(self, wiring: Wiring, *, onset_s: int, release_s: int) -> None:
        self._wiring = wiring
        self._onset_s, self._release_s = onset_s, release_s
        self._seen: Numbers = NOBODY
        self._seen_s = 0
        self._runs_s: dict[int, int] = {}
        self._known = self._present = NOBODY
        self._blamed_s = 0
        self.leads: dict[int, Cause] = {}
        self.suspects: Suspects = {}
        self.flickering = NOBODY
        """The electrodes behind signs that have not lasted long enough to count."""

    def update(self, signs: dict[int, Cause], present: Numbers, known: Numbers) -> None:
        """Takes the leads that show the fault this second, and electrodes `known` to have it."""
        if not (signs or self.leads or self._runs_s):
            return
        bad: dict[int, Cause] = {n: cause for n, cause in self.leads.items() if n not in present}
        bad.update(signs)
        seen = frozenset(bad)
        self._runs_s = {lead: self._runs_s.get(lead, 0) + 1 for lead in seen}
        self._seen_s = self._seen_s + 1 if seen == self._seen else 1
        self._seen = seen
        self._blamed_s += 1

        leads = self.leads.copy()
        new_s = [run_s for lead, run_s in self._runs_s.items() if lead not in leads]
        if new_s and (min(new_s) >= self._onset_s or max(new_s) > self._onset_s):
            leads.update((n, bad[n]) for n in seen if self._runs_s[n] >= self._onset_s)
        if self._seen_s >= self._release_s:
            for lead in self.leads.keys() - seen:
                del leads[lead]
        present = present or self._present
        if (leads.keys(), known, present) != (self.leads.keys(), self._known, self._present):
            self.leads, self._known, self._present = leads, known, present
            self._blame(present - leads.keys())
        brief = seen - leads.keys()
        self.flickering = frozenset(self._wiring.blame(brief, present - seen) if brief else ())

    def cause(self, electrode: int) -> Cause:
        """How the fault of a suspect shows."""
        return self.leads[min(self._wiring.leads[electrode] & self.leads.keys())]

    def _blame(self, sound: Numbers) -> None:
        bad = frozenset(self.leads)
        known = set(self._known)
        if self._blamed_s >= _ESTABLISHED_S:
            known |= {e for e, twins in self.suspects.items() if not twins}
        main = self._wiring.main_leads
        possible = frozenset(e for e in known if main[e] & bad and not main[e] & sound)
        suspects = self._wiring.blame(bad, sound, possible)
        if suspects != self.suspects:
            self.suspects, self._blamed_s = suspects, 0
