"""Least squares for any circuit, on the logarithms of both its values and the impedance."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from .sweep import Points

Complexes = NDArray[np.complexfloating]

Circuit = Callable[[Floats, Complexes], tuple[Complexes, list[Complexes]]]
"""From its values and jω: the impedance, and its derivative by the logarithm of each value."""

_GUESSES = 1024
_GUESS_POINTS = 16
_LEAST_SCATTER = 1e-5
_WIDEST_FACTOR = 1.5


class Estimate(NamedTuple):
    """One fitted value."""

    value: float
    error: float | None
    """Its standard error. None if the sweep does not bound it."""
    determined: bool
    """Whether its 95 % interval lies within a factor of 1.5, clear of the bounds of the fit."""


class Solution(NamedTuple):
    estimates: list[Estimate]
    model: Complexes
    r2: float | None
    """Of the logarithms of the magnitudes. None if those do not vary."""
    chi_squared: float
    """The mean squared relative error."""
    used_phase: bool


def solve(circuit: Circuit, points: Points, bounds: Floats, starts: int) -> Solution | None:
    """The best fit within the (value, low or high) `bounds`. None if the points are too few."""
    from scipy.optimize import least_squares  # Slow to import, and only a fit needs it.

    # Skin is capacitive. A phase that is mostly positive follows some other convention.
    phased = points.phase_deg is not None and bool(np.median(points.phase_deg) < 5)
    distinct = len(np.unique(points.freq_hz))
    if distinct < 3 or distinct * (2 if phased else 1) < len(bounds):
        return None
    jw = 2j * np.pi * points.freq_hz
    measured = np.log(points.ohm) + 0j
    if phased and points.phase_deg is not None:
        measured += 1j * np.radians(points.phase_deg)

    def parts(z: Complexes) -> Floats:
        return np.concatenate((z.real, z.imag) if phased else (z.real,), axis=-1, dtype=np.float64)

    def residuals(logs: Floats) -> Floats:
        return parts(np.log(circuit(np.exp(logs), jw)[0]) - measured)

    def jacobian(logs: Floats) -> Floats:
        z, slopes = circuit(np.exp(logs), jw)
        return parts(np.array(slopes) / z).T

    low, high = np.log(bounds).T
    guesses = np.random.default_rng(0).uniform(low, high, (_GUESSES, len(low)))
    some = slice(None, None, math.ceil(len(jw) / _GUESS_POINTS))
    misses = np.log(circuit(np.exp(guesses.T)[..., None], jw[some])[0]) - measured[some]
    fits = (
        least_squares(residuals, guess, jacobian, (low, high), ftol=1e-10, xtol=1e-10, gtol=1e-14)  # pyright: ignore[reportArgumentType]
        for guess in guesses[(parts(misses) ** 2).sum(axis=1).argsort()[:starts]]
    )
    logs = min(fits, key=lambda fit: fit.cost).x

    model = circuit(np.exp(logs), jw)[0]
    miss = np.log(model) - measured
    spread = float(measured.real.var())
    return Solution(
        _estimates(logs, residuals(logs), jacobian(logs), np.minimum(logs - low, high - logs)),
        model,
        1 - float((miss.real**2).mean()) / spread if spread > 1e-20 else None,
        float((np.abs(np.expm1(miss if phased else miss.real)) ** 2).mean()),
        phased,
    )


def _estimates(logs: Floats, residuals: Floats, jacobian: Floats, room: Floats) -> list[Estimate]:
    from scipy.special import stdtrit

    values, freedom = np.exp(logs).tolist(), len(residuals) - len(logs)
    if freedom < 1:
        return [Estimate(value, None, False) for value in values]
    scatter = max(math.sqrt((residuals**2).sum() / freedom), _LEAST_SCATTER)
    _, sizes, directions = np.linalg.svd(jacobian, full_matrices=False)
    shares = scatter * np.linalg.norm(directions / np.maximum(sizes, 1e-14)[:, None], axis=0)
    determined = (stdtrit(freedom, 0.975) * shares < math.log(_WIDEST_FACTOR)) & (room > 1e-4)
    return [
        Estimate(value, value * share if share < 100 else None, sure)
        for value, share, sure in zip(values, shares.tolist(), determined.tolist(), strict=True)
    ]
