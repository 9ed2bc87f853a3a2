"""What the hardware says of its electrodes: lead-off flags, and mounting force or pressure."""

import math

from ..inputs import LeadOff, Mounting
from .wiring import Numbers, Wiring

FORCE_N = (0.5, 1.5)
"""Joutsen et al. 2024."""
PRESSURE_MMHG = (15.0, 20.0)
"""Cömert et al. 2013."""


class Reports:
    """The newest report of each kind."""

    def __init__(self, wiring: Wiring, channels: tuple[str, ...]) -> None:
        self._electrodes, self._channels = wiring.names, channels
        self.off_electrodes: Numbers = frozenset()
        self.off_leads: Numbers = frozenset()
        self.mounting: dict[int, str] = {}
        """The electrodes that are `loose` or `tight`."""

    def flag(self, report: LeadOff) -> None:
        self.off_electrodes = _numbers(self._electrodes, report.names)
        self.off_leads = _numbers(self._channels, report.names)

    def mount(self, report: Mounting) -> None:
        pairs = ((report.force_n, FORCE_N), (report.pressure_mmhg, PRESSURE_MMHG))
        known = [
            (value, span) for value, span in pairs if value is not None and math.isfinite(value)
        ]
        for e in _numbers(self._electrodes, (report.electrode,)) if known else ():
            if any(value < low for value, (low, _) in known):
                self.mounting[e] = "loose"
            elif any(value > high for value, (_, high) in known):
                self.mounting[e] = "tight"
            else:
                self.mounting.pop(e, None)


def _numbers(names: tuple[str, ...], wanted: tuple[str, ...]) -> Numbers:
    return frozenset(n for n, name in enumerate(names) if name in wanted)
