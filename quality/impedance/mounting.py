"""Whether an electrode is held as firmly as the papers advise."""

import math
from typing import Literal

from ..inputs import Mounting

FORCE_N = (0.5, 1.5)
"""Joutsen et al. 2024."""
PRESSURE_MMHG = (15.0, 20.0)
"""Cömert et al. 2013, who found that more is worse again."""


def mounting_verdict(report: Mounting) -> Literal["loose", "right", "tight"] | None:
    """Loose if either figure is under its range, or else tight if over. None if it has neither."""
    pairs = ((report.force_n, FORCE_N), (report.pressure_mmhg, PRESSURE_MMHG))
    known = [(value, *span) for value, span in pairs if value is not None and math.isfinite(value)]
    if any(value < low for value, low, _ in known):
        return "loose"
    if any(value > high for value, _, high in known):
        return "tight"
    return "right" if known else None
