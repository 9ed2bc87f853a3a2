"""The two equivalent circuits of an electrode on skin, and their fits to a sweep."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..inputs import Impedance
from .fitting import Complexes, Estimate, solve
from .sweep import fault, points_of

_CPE_BOUNDS = np.array(
    [(100, 10e3), (10e3, 10e6), (1e-9, 500e-9), (0.01, 1), (1e-9, 20e-6), (0.5, 1)]
)
"""Those of Goyal et al. 2022, in the order of `CpeFit`."""


class RcFit(NamedTuple):
    """Rs + (Rd ∥ Cd), as in Joutsen et al. 2024."""

    rs_ohm: Estimate
    rd_ohm: Estimate
    cd_farad: Estimate
    r2: float | None
    used_phase: bool


class CpeFit(NamedTuple):
    """Rd + (Rsc ∥ CPEsc) + CPEc, as in Goyal et al. 2022: tissue, stratum corneum and contact."""

    rd_ohm: Estimate
    rsc_ohm: Estimate
    cpe_sc: Estimate
    """In S·s^alpha."""
    alpha: Estimate
    cpe_c: Estimate
    """In S·s^beta."""
    beta: Estimate
    csc_farad: float | None
    cc_farad: float
    chi_squared: float
    valid: bool
    """Whether each error is smaller than its value."""
    r2: float | None
    used_phase: bool


def fit_rc(reading: Impedance) -> RcFit | None:
    """None for an open circuit, a short, or fewer than three frequencies."""
    points = points_of(reading)
    if not len(points.ohm) or fault(reading):
        return None
    least, most = points.ohm.min(), points.ohm.max()
    farad = 1 / (2 * np.pi * points.freq_hz * points.ohm)
    # So wide that a value at a bound has next to no effect on the curve.
    bounds = [
        (least / 1e4, 2 * most),
        (least / 1e4, most * 1e4),
        (farad.min() / 1e4, farad.max() * 1e4),
    ]
    if (found := solve(_rc, points, np.array(bounds), starts=3)) is None:
        return None
    rs, rd, cd = found.estimates
    return RcFit(rs, rd, cd, found.r2, found.used_phase)


def fit_cpe(reading: Impedance) -> CpeFit | None:
    """None for an open circuit, a short, or fewer than three frequencies (six with no phase)."""
    points = points_of(reading)
    if not len(points.ohm) or fault(reading):
        return None
    if (found := solve(_cpe, points, _CPE_BOUNDS, starts=10)) is None:
        return None
    rd, rsc, cpe_sc, alpha, cpe_c, beta = found.estimates
    peak_omega = 2 * math.pi * float(points.freq_hz[found.model.imag.argmin()])
    csc_farad = (cpe_sc.value * rsc.value) ** (1 / alpha.value) / rsc.value
    return CpeFit(
        rd,
        rsc,
        cpe_sc,
        alpha,
        cpe_c,
        beta,
        csc_farad=csc_farad or None,
        cc_farad=cpe_c.value * peak_omega ** (beta.value - 1),
        chi_squared=found.chi_squared,
        valid=all(e.error is not None and e.error < e.value for e in found.estimates),
        r2=found.r2,
        used_phase=found.used_phase,
    )


def _rc(values: Floats, jw: Complexes) -> tuple[Complexes, list[Complexes]]:
    """Z = Rs + 1 / (1/Rd + jω·Cd)"""
    rs, rd, cd = values
    skin = 1 / (1 / rd + jw * cd)
    return rs + skin, [rs + 0 * jw, skin**2 / rd, -(skin**2) * jw * cd]


def _cpe(values: Floats, jw: Complexes) -> tuple[Complexes, list[Complexes]]:
    """Z = Rd + 1 / (1/Rsc + CPEsc·(jω)^α) + 1 / (CPEc·(jω)^β)"""
    rd, rsc, cpe_sc, alpha, cpe_c, beta = values
    log_jw = np.log(jw)
    siemens = cpe_sc * np.exp(alpha * log_jw)
    skin, contact = 1 / (1 / rsc + siemens), np.exp(-beta * log_jw) / cpe_c
    by_cpe_sc = -(skin**2) * siemens
    return rd + skin + contact, [
        rd + 0 * jw,
        skin**2 / rsc,
        by_cpe_sc,
        by_cpe_sc * alpha * log_jw,
        -contact,
        -contact * beta * log_jw,
    ]
