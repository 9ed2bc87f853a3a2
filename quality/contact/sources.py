"""Splits the noise of the leads among the electrodes where it arose."""

import numpy as np
from numba import njit

from ..arrays import Bools, Floats

TINY = 1e-30
_ROUNDS = 8
_UNSHARED = 0.02
"""The share of a lead's noise that is put down to no electrode. Beats are subtracted from each
lead on its own, so leads never add up exactly; and it keeps dependent leads solvable."""
_LEAST_SHARE = 0.05
"""Less than this much of its quietest lead cannot be measured, and is reported as this much."""
_LEAST_USUAL = 0.3
"""Or the split could drift to one side while a loud neighbour leaves it open for minutes."""
_UP, _DOWN = 1.03, 0.92
"""The steps by which an electrode's usual variance follows the lower quartile."""


class Splitter:
    """Finds the most likely variance of each electrode, given the covariance of the leads.

    Electrodes are independent sources, so that covariance is W · diag(variances) · Wᵀ. Likelihood
    weighs a quiet lead's evidence above a loud one's, where least squares would let the sampling
    error of one loud electrode spill onto its neighbours. What a second leaves open is split as it
    usually is, and electrodes that the leads cannot tell apart get equal variances.
    """

    def __init__(self, weights: Floats) -> None:
        self._weights = np.ascontiguousarray(weights)
        self._usual = np.zeros(weights.shape[1])

    def push(self, covariance: Floats, live: Bools) -> Floats:
        """(second, electrode) variances from (second, lead, lead) and (second, lead) values."""
        leads, electrodes = self._weights.shape
        variances = np.empty((len(covariance), electrodes))
        system, w = np.empty((leads, leads + electrodes)), np.empty((leads, electrodes))
        least = np.empty(electrodes)
        _split(covariance, self._weights, live, self._usual, variances, system, w, least)
        return variances


@njit(cache=True, error_model="numpy")
def _split(
    covariance: Floats,
    weights: Floats,
    live: Bools,
    usual: Floats,
    variances: Floats,
    system: Floats,
    w: Floats,
    least: Floats,
) -> None:
    leads, electrodes = weights.shape
    for second in range(len(covariance)):
        c, v = covariance[second], variances[second]
        whole = True
        for a in range(leads):
            whole = whole and live[second, a]
            for e in range(electrodes):
                w[a, e] = weights[a, e] if live[second, a] else 0.0
        known = whole and usual[0] > 0

        # Start from the usual variances, each scaled by the least change among its leads.
        for e in range(electrodes):
            v[e] = least[e] = np.inf
        for a in range(leads):
            expected = gain = 0.0
            for e in range(electrodes):
                expected += w[a, e] * w[a, e] * (usual[e] if known else 1.0)
                gain += w[a, e] * w[a, e]
            for e in range(electrodes):
                if w[a, e] != 0:
                    v[e] = min(v[e], c[a, a] / expected * (usual[e] if known else 1.0) + TINY)
                    least[e] = min(least[e], _LEAST_SHARE * c[a, a] / gain + TINY)
        for e in range(electrodes):
            if least[e] == np.inf:
                v[e] = least[e] = TINY

        for _ in range(_ROUNDS):
            if _improve(c, w, least, system, v):
                break
        for e in range(electrodes if whole else 0):
            step = usual[e] * (_UP if v[e] > usual[e] else _DOWN)
            usual[e] = max(step, least[e] * (_LEAST_USUAL / _LEAST_SHARE)) if known else v[e]


@njit(cache=True, error_model="numpy")
def _improve(c: Floats, w: Floats, least: Floats, system: Floats, v: Floats) -> bool:
    """Scales each variance by the power found in its direction over the power expected there.

    Returns whether they have stopped changing.
    """
    leads, electrodes = w.shape
    for a in range(leads):
        for b in range(leads):
            total = _UNSHARED * c[a, a] + TINY if a == b else 0.0
            for e in range(electrodes):
                total += w[a, e] * v[e] * w[b, e]
            system[a, b] = total
        for e in range(electrodes):
            system[a, leads + e] = w[a, e]
    # Gauss-Jordan turns [expected covariance | W] into [1 | its inverse times W].
    for a in range(leads):
        scale = 1 / system[a, a]
        for j in range(a, leads + electrodes):
            system[a, j] *= scale
        for b in range(leads):
            factor = system[b, a]
            if b != a and factor != 0:
                for j in range(a, leads + electrodes):
                    system[b, j] -= factor * system[a, j]
    done = True
    for e in range(electrodes):
        found = expected = 0.0
        for a in range(leads):
            expected += w[a, e] * system[a, leads + e]
            for b in range(leads):
                found += system[a, leads + e] * c[a, b] * system[b, leads + e]
        if expected > 0:
            better = max(least[e], v[e] * found / expected)
            done = done and abs(better - v[e]) < 0.03 * better
            v[e] = better
    return done
