"""What a reading of impedance says: summaries, faults, fitted circuits and amplifier loading.

`multisine` and `motion` work on sampled signals, and are imported by those who need them.
"""

from .circuits import CpeFit, RcFit, fit_cpe, fit_rc
from .loading import Loading, loading
from .mounting import mounting_verdict
from .sweep import Fault, fault, halved, mean_1_100_ohm, megohm_cm2, ohm_at

__all__ = [
    "CpeFit",
    "Fault",
    "Loading",
    "RcFit",
    "fault",
    "fit_cpe",
    "fit_rc",
    "halved",
    "loading",
    "mean_1_100_ohm",
    "megohm_cm2",
    "mounting_verdict",
    "ohm_at",
]
