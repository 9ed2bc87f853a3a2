"""Splits the noise of the leads among the electrodes where it arose."""

import numpy as np
from numba import njit

from ..arrays import Bools, Floats

_ROUNDS = 8
_UNSHARED = 0.02
"""The share of a lead's noise that is put down to no electrode. Beats are subtracted from each
lead on its own, so leads never add up exactly; and it keeps dependent leads solvable."""
_LEAST_SHARE = 0.1
"""Less than this much of an even split cannot be measured, and is reported as this much."""
TINY = 1e-30


def electrode_variances(covariance: Floats, weights: Floats, live: Bools) -> Floats:
    """The most likely (second, electrode) variances, given (second, lead, lead) covariances.

    Electrodes are independent sources, so the covariance is W · diag(variances) · Wᵀ. Likelihood
    weighs a quiet lead's evidence above a loud one's, where least squares would let the sampling
    error of one loud electrode spill onto its neighbours. Electrodes that the `live` (second, lead)
    leads cannot tell apart get equal shares, and those in no live lead get `TINY`.
    """
    seconds, (leads, electrodes) = len(covariance), weights.shape
    variances = np.empty((seconds, electrodes))
    scratch = np.empty((leads, leads + electrodes)), np.empty((leads, electrodes))
    _solve(covariance, weights, live, variances, *scratch, np.empty(electrodes))
    return variances


@njit(cache=True, error_model="numpy")
def _solve(
    covariance: Floats,
    weights: Floats,
    live: Bools,
    variances: Floats,
    system: Floats,
    w: Floats,
    even: Floats,
) -> None:
    leads, electrodes = weights.shape
    for second in range(len(covariance)):
        c, v = covariance[second], variances[second]
        for e in range(electrodes):
            even[e] = np.inf
        for a in range(leads):
            total = 0.0
            for e in range(electrodes):
                w[a, e] = weights[a, e] if live[second, a] else 0.0
                total += w[a, e] ** 2
            for e in range(electrodes):
                if w[a, e] != 0 and c[a, a] / total < even[e]:
                    even[e] = c[a, a] / total
        for e in range(electrodes):
            v[e] = even[e] = even[e] + TINY if even[e] < np.inf else TINY

        for _ in range(_ROUNDS):
            # Gauss-Jordan turns [model covariance | W] into [1 | its inverse times W].
            for a in range(leads):
                for b in range(leads):
                    total = _UNSHARED * c[a, a] + TINY if a == b else 0.0
                    for e in range(electrodes):
                        total += w[a, e] * v[e] * w[b, e]
                    system[a, b] = total
                for e in range(electrodes):
                    system[a, leads + e] = w[a, e]
            for a in range(leads):
                scale = 1 / system[a, a]
                for j in range(a, leads + electrodes):
                    system[a, j] *= scale
                for b in range(leads):
                    factor = system[b, a]
                    if b != a and factor != 0:
                        for j in range(a, leads + electrodes):
                            system[b, j] -= factor * system[a, j]
            # Each variance is scaled by the power found in its direction over the power expected.
            for e in range(electrodes):
                found = expected = 0.0
                for a in range(leads):
                    expected += w[a, e] * system[a, leads + e]
                    for b in range(leads):
                        found += system[a, leads + e] * c[a, b] * system[b, leads + e]
                if expected > 0:
                    v[e] *= found / expected
                    if not v[e] > _LEAST_SHARE * even[e]:
                        v[e] = _LEAST_SHARE * even[e]
