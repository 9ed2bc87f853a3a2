"""Subtracts the heartbeats from the band, leaving the noise.

Each beat is matched to one of a few templates by the slopes of its QRS complex, which movement
hardly touches. A template learns from a beat only after it has been subtracted from it, and the
less the noisier that beat was. So noise is neither absorbed nor carried into later seconds.
"""

import math

import numpy as np
from numba import njit

from ..arrays import Floats, Ints
from ..grid import RATE_HZ
from .band import END, START, VIEW

SLOTS = 6
_BEFORE, _AFTER = 75, 150
_LENGTH = _BEFORE + _AFTER
_QRS = 24
"""Ticks on each side of R that are matched."""
_RANGE = 12
"""Ticks on each side of R that give the QRS range."""
_SHIFT = 3
_BLEND = 10
_MEMORY = 0.93
_TINY = 1e-300

BEAT = np.dtype(
    [
        ("tick", "i8"),
        ("confidence", "f8"),
        ("slot", "i8"),
        ("range", "f8"),
        ("likeness", "f8"),
        ("prominence", "f8"),
        ("step", "f8"),
    ]
)
"""`likeness` is the correlation of the slopes with the best template's, `prominence` the share of
the slopes' power that stands above the flanks', and `step` the change of level over the range."""

_BANK = np.dtype(
    [
        ("shapes", "f8", (SLOTS, _LENGTH)),
        ("weights", "f8", (SLOTS, _LENGTH)),
        ("use", "f8", SLOTS),
        ("pending", "f8", _LENGTH),
        ("pending_slot", "i8"),
        ("pending_tick", "i8"),
        ("pending_from", "i8"),
        ("heart", "f8", VIEW),
        ("doubt", "f8", VIEW),
        ("noise", "f8"),
    ]
)


class Templates:
    """The beat templates of one lead."""

    def __init__(self) -> None:
        self._bank = np.zeros(1, _BANK)
        self._bank["pending_slot"] = -1

    def subtract(self, views: Floats, first_s: int, beats: np.ndarray, known: Ints) -> Floats:
        """Returns each second's residual, and fills in the shape of `beats`.

        `known` holds, for each second, how many of the beats it may use.
        """
        residual = np.empty((len(views), RATE_HZ))
        _subtract(views, first_s, beats, known, self._bank, residual, np.empty((3, _LENGTH)))
        return residual


@njit(cache=True, error_model="numpy")
def _subtract(views, first_s, beats, known, banks, residual, work):
    bank = banks[0]
    heart, doubt = bank.heart, bank.doubt
    b = 0
    for s in range(len(views)):
        view = views[s]
        for k in range(START, VIEW):
            if k + RATE_HZ < VIEW:
                heart[k], doubt[k] = heart[k + RATE_HZ], doubt[k + RATE_HZ]
            else:
                heart[k], doubt[k] = heart[k - 1] * 0.997, 0.0
        while b < known[s]:
            beat = beats[b]
            at = beat.tick - (first_s + s) * RATE_HZ + START
            onset = min(_BEFORE, max(_QRS, (beat.tick - bank.pending_tick) * 3 // 10))
            _learn(bank, beat.tick - onset)
            _place(view, at, onset, beat, bank, work)
            b += 1

        total = weight = 0.0
        for k in range(RATE_HZ):
            residual[s, k] = view[START + k] - heart[START + k]
            trust = 1 / (1 + (doubt[START + k] / (bank.noise + _TINY**0.3)) ** 2)
            total += trust * residual[s, k] ** 2
            weight += trust
        noise = math.sqrt(total / (weight + _TINY))
        bank.noise = noise
        for k in range(RATE_HZ):
            excess = min(abs(residual[s, k]) - 2 * noise, doubt[START + k])
            if excess > 0:
                residual[s, k] -= math.copysign(excess, residual[s, k])


@njit(cache=True, error_model="numpy")
def _learn(bank, until):
    slot = bank.pending_slot
    if slot < 0:
        return
    shape, weights, pending = bank.shapes[slot], bank.weights[slot], bank.pending
    first = bank.pending_from
    stop = max(_BEFORE + _QRS, min(_LENGTH, until - bank.pending_tick + _BEFORE + _BLEND))
    error = power = 0.0
    for k in range(first, stop):
        error += (pending[k] - shape[k]) ** 2
        power += pending[k] ** 2
    weight = (stop - first) / (error + 1e-5 * power + _TINY**0.3)
    for k in range(_LENGTH):
        weights[k] *= _MEMORY
        if first <= k < stop:
            weights[k] += weight
            shape[k] += (pending[k] - shape[k]) * weight / weights[k]
    bank.pending_slot = -1


@njit(cache=True, fastmath={"reassoc"})
def _dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for k in range(len(a)):
        total += a[k] * b[k]
    return total


@njit(cache=True, error_model="numpy")
def _place(view, at, onset, beat, bank, work):
    slopes, model, drawn = work[0], work[1], work[2]
    for k in range(_LENGTH):
        slopes[k] = view[at - _BEFORE + k + 2] - view[at - _BEFORE + k - 2]
    low = high = view[at]
    for k in range(at - _RANGE, at + _RANGE + 1):
        low, high = min(low, view[k]), max(high, view[k])
    beat.range = high - low
    beat.step = abs(view[at + 30] - view[at - 30]) / (high - low + _TINY)
    core = slopes[_BEFORE - 15 : _BEFORE + 15]
    left, right = slopes[_BEFORE - 50 : _BEFORE - 20], slopes[_BEFORE + 20 : _BEFORE + 50]
    flank = min(_dot(left, left), _dot(right, right))
    beat.prominence = max(0.0, 1 - flank / (_dot(core, core) + _TINY))

    slot, shift, least, likeness, gain, spare = -1, 0, math.inf, 0.0, 0.0, 0
    mismatch = 0.0
    for n in range(SLOTS):
        bank.use[n] *= 0.995
        if bank.use[n] < bank.use[spare]:
            spare = n
        if bank.use[n] == 0:
            continue
        shape = bank.shapes[n]
        for k in range(2 * _QRS):
            model[k] = shape[_BEFORE - _QRS + k + 2] - shape[_BEFORE - _QRS + k - 2]
        own = _dot(model[: 2 * _QRS], model)
        for j in range(-_SHIFT, _SHIFT + 1):
            seen = slopes[_BEFORE - _QRS + j : _BEFORE + _QRS + j]
            cross, power = _dot(seen, model), _dot(seen, seen)
            scale = min(1.25, max(0.8, cross / (own + _TINY)))
            error = power - 2 * scale * cross + scale * scale * own
            cost = error / (power + _TINY) * (1 + 1 / bank.use[n])
            if cost < least:
                slot, shift, least, mismatch = n, j, cost, error - 4 * flank
                likeness = cross / math.sqrt(own * power + _TINY)
                gain = cross / (own + _TINY)
    beat.likeness = max(0.0, likeness)
    novel = slot < 0 or (least > 0.15 and mismatch > 0)
    if novel:
        slot, shift = spare, 0
    at += shift
    shape = bank.shapes[slot]
    for k in range(_LENGTH):
        bank.pending[k] = view[at - _BEFORE + k]
    bank.pending_slot, bank.pending_tick = slot, beat.tick + shift
    bank.pending_from = _BEFORE - onset
    beat.slot = slot

    if novel:
        bank.use[slot] = 1.0
        power = _dot(bank.pending, bank.pending) / _LENGTH
        keep = max(0.0, 1 - bank.noise / math.sqrt(power + _TINY))
        keep *= min(1.0, max(0.0, 5 * beat.prominence - 3.5))
        for k in range(_LENGTH):
            shape[k], bank.weights[slot, k] = 0.0, 0.0
            drawn[k] = keep * bank.pending[k]
    else:
        bank.use[slot] = min(bank.use[slot] + 1, 50.0)
        # The template's own slope makes up for the fraction of a tick.
        cross = own = 0.0
        for k in range(_BEFORE - _QRS, _BEFORE + _QRS):
            bend = (shape[k + 3] - shape[k + 1] - shape[k - 1] + shape[k - 3]) / 2
            cross += bend * (slopes[k + shift] - gain * (shape[k + 2] - shape[k - 2]))
            own += bend * bend
        lag = min(1.0, max(-1.0, cross / (own + _TINY)))
        gain = min(1.5, max(0.0, gain))
        level = (shape[_BEFORE - _QRS] + shape[_BEFORE + _QRS]) / 2
        for k in range(_LENGTH):
            drawn[k] = shape[k] * min(1.0, 2 * gain)
        for k in range(_BEFORE - _QRS, _BEFORE + _QRS):
            taper = min(1.0, (_QRS - abs(k - _BEFORE)) / 8)
            slope = (shape[k + 1] - shape[k - 1]) / 2
            drawn[k] += taper * ((gain - min(1.0, 2 * gain)) * (shape[k] - level) + lag * slope)
            bank.pending[k] -= taper * lag * slope

    heart, doubt = bank.heart, bank.doubt
    level = drawn[_BEFORE - _QRS]
    for k in range(_BEFORE - onset, _LENGTH):
        share = min(1.0, (k - _BEFORE + onset + 1) / _BLEND)
        j = at - _BEFORE + k
        heart[j] += share * (drawn[k] - heart[j])
        doubt[j] = 0.3 * abs(drawn[k] - level)
        if abs(k - _BEFORE) < _QRS:
            doubt[j] += 0.3 * abs(drawn[k + 2] - drawn[k - 2])
    for j in range(at + _AFTER, VIEW):
        heart[j] = heart[j - 1] * 0.997
