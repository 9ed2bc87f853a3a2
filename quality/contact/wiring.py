"""What a montage can and cannot tell about its electrodes, which are numbered here."""

from collections.abc import Iterable

import numpy as np

from ..montage import Montage

Numbers = frozenset[int]
NOBODY: Numbers = frozenset()
Suspects = dict[int, Numbers]
"""Each blamed electrode, and those that would explain the fault equally well."""


class Wiring:
    """The electrodes of a montage, followed by its ground, which touches every lead."""

    def __init__(self, montage: Montage) -> None:
        self._weights = montage.weights
        sizes = np.abs(montage.weights.T)
        self.names = montage.electrodes
        self.leads = [frozenset(np.flatnonzero(row).tolist()) for row in sizes]
        """For each electrode, the leads that it is in."""
        self.main_leads = [frozenset(np.flatnonzero(row == row.max()).tolist()) for row in sizes]
        """Those that it weighs most in: a limb electrode is only a third of a chest lead."""
        self.unaided = frozenset(
            n for n in range(len(montage.channels)) if montage.noise_lead_of(n) is None
        )
        """The leads with no noise lead beside them."""
        self.ground: int | None = None
        if montage.ground is not None:
            self.ground = len(self.names)
            self.names += (montage.ground,)
            self.leads.append(frozenset(range(len(montage.channels))))
            self.main_leads.append(self.leads[-1])

    def listed(self, electrodes: Iterable[int]) -> str | None:
        """Their names, separated by commas."""
        return ",".join(self.names[e] for e in sorted(electrodes)) or None

    def partners(self, electrode: int) -> Numbers:
        """The electrodes that form a lead with this one."""
        if electrode == self.ground:
            return frozenset()
        sharing = (e for e, leads in enumerate(self.leads) if leads & self.main_leads[electrode])
        return frozenset(sharing) - {electrode, self.ground}

    def twins(self, live: Numbers) -> list[Numbers]:
        """For each electrode, the others whose noise looks just like its own on these leads."""
        columns = self._weights[sorted(live)].T
        products = columns @ columns.T
        lengths = np.diag(products)
        parallel = np.isclose(products**2, np.outer(lengths, lengths)) & (products != 0)
        twins = [frozenset(np.flatnonzero(row).tolist()) - {e} for e, row in enumerate(parallel)]
        return twins if self.ground is None else [*twins, frozenset()]

    def blame(self, bad: Numbers, sound: Numbers, known: Numbers = NOBODY) -> Suspects:
        """The fewest electrodes that explain the `bad` leads, beyond those `known` to be at fault.

        A `sound` lead clears its electrodes. A lead that is neither says nothing.
        """
        suspects: Suspects = {e: frozenset() for e in known}
        bad = bad.difference(*(self.leads[e] for e in known))
        explains = {
            e: leads & bad
            for e, leads in enumerate(self.leads)
            if self.main_leads[e] & bad and not self.main_leads[e] & sound
        }
        best = {
            e: own for e, own in explains.items() if not any(own < x for x in explains.values())
        }
        needed = {
            e
            for e, own in best.items()
            if own.difference(*(leads for other, leads in best.items() if other != e))
        }
        rest = bad.difference(*(best[e] for e in needed))
        suspects |= {e: frozenset() for e in needed}
        for e, own in best.items():
            if own & rest:
                suspects[e] = frozenset(o for o in best if o != e and best[o] & own & rest)
        return suspects
