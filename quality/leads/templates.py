"""Subtracts the heartbeats from the band, leaving the noise.

Each beat is matched to one of a few templates by the slopes of its QRS complex, which movement
hardly touches. A template learns from a beat only after it has been subtracted from it, and the
less the noisier that beat was. So noise is neither absorbed nor carried into later seconds.
"""

import math
from typing import Any

import numpy as np
from numba import njit

from ..arrays import Floats, Ints
from ..grid import RATE_HZ
from .band import START, VIEW
from .beats import Beats

_SLOTS = 6
_R, _LENGTH = 75, 225
"""A template runs from 0.3 s before R to 0.6 s after it."""
_QRS = 24
"""Ticks on each side of R that are matched."""
_RANGE = 12
_SHIFT = 3
_BLEND = 10
_AFTER_GAP = 110
_FORGET = 0.07
_FADE = 0.997
"""Between beats the band's level returns to zero about as the high-pass lets it."""
_TINY = 1e-90

_BANK = np.dtype(
    [
        ("shapes", "f8", (_SLOTS, _LENGTH)),
        ("weights", "f8", (_SLOTS, _LENGTH)),  # the inverse variance of each value of a shape
        ("use", "f8", _SLOTS),  # a fading count of beats
        ("paces", "f8", _SLOTS),  # the pace at which each was learnt
        ("pace", "f8"),  # the logarithm of the recent intervals between beats, in seconds
        ("last", "f8", _LENGTH),  # the last beat, to be learnt once it is known where it ends
        ("last_slot", "i8"),
        ("last_tick", "i8"),
        ("last_first", "i8"),
        ("heart", "f8", VIEW - START),  # the beats as drawn, from the present second's start
        ("doubt", "f8", VIEW - START),  # how far a beat may well differ from that
        ("noise", "f8"),  # the RMS of the last second
    ]
)
_Record = Any


class Templates:
    """The beat templates of one lead."""

    def __init__(self, *, guided: bool) -> None:
        """A `guided` lead has only a trace of ECG, and takes its beats matched from another."""
        self._guided = guided
        self._bank = np.zeros(1, _BANK)
        self._bank["last_tick"] = -_LENGTH

    def subtract(self, views: Floats, first_s: int, beats: Beats) -> Floats:
        """Returns each second's residual. Unless guided, fills in the shape of each beat."""
        residual, work = np.empty((len(views), RATE_HZ)), np.empty((3, _LENGTH))
        _subtract(views, first_s, *beats, self._guided, self._bank, work, residual)
        return residual


@njit(cache=True, error_model="numpy")
def _subtract(
    views: Floats,
    first_s: int,
    beats: np.ndarray,
    known: Ints,
    guided: bool,
    banks: np.ndarray,
    work: Floats,
    residuals: Floats,
) -> None:
    bank = banks[0]
    heart, doubt, slopes, drawn = bank.heart, bank.doubt, work[0], work[1]
    for s in range(len(views)):
        for k in range(len(heart) - RATE_HZ):
            heart[k], doubt[k] = heart[k + RATE_HZ], doubt[k + RATE_HZ]
        level = heart[-1]
        for k in range(len(heart) - RATE_HZ, len(heart)):
            level *= _FADE
            heart[k], doubt[k] = level, 0.0

        for b in range(known[s], known[s + 1]):
            beat = beats[b]
            # A beat takes over from the one before at 70 % of their interval, or at its own start.
            interval = beat.tick - bank.last_tick
            first = _R - min(_R, max(_QRS, interval * 3 // 10))
            if 0 < interval < 2 * RATE_HZ:
                bank.pace += 0.3 * (math.log(interval / RATE_HZ) - bank.pace)
            _learn(bank, interval + first + _BLEND, guided)
            at = beat.tick - (first_s + s) * RATE_HZ - _R
            if not guided:
                _match(views[s, START + at - 2 :], beat, bank, slopes, work[2])
            at += beat.shift
            _draw(views[s, START + at :], beat, guided, bank, slopes, drawn)
            bank.last_slot, bank.last_tick, bank.last_first = beat.slot, beat.tick, first

            level = drawn[_R - _QRS]
            for k in range(max(first, -at), _LENGTH):
                heart[at + k] += min(1.0, (k - first + 1) / _BLEND) * (drawn[k] - heart[at + k])
                slope = drawn[min(k + 2, _LENGTH - 1)] - drawn[max(k - 2, 0)]
                doubt[at + k] = 0.3 * abs(drawn[k] - level) + 0.6 * abs(slope)
            level = drawn[-1]
            for k in range(at + _LENGTH, len(heart)):
                level *= _FADE
                heart[k] = level

        if not guided:
            _doubt_edges(views[s], doubt)
        bank.noise = _remains(views[s, START:], heart, doubt, bank.noise, residuals[s])


@njit(cache=True)
def _doubt_edges(view: Floats, doubt: Floats) -> None:
    """Beside a gap, where the band is zero, may lie part of a beat that could not be found."""
    for gap in range(-_AFTER_GAP, RATE_HZ + _QRS, 10):
        if view[START + gap] == 0:
            for k in range(max(0, gap - _QRS - 10), min(RATE_HZ, gap + _AFTER_GAP)):
                doubt[k] = max(doubt[k], abs(view[START + k]))


@njit(cache=True, error_model="numpy", fastmath={"reassoc"})
def _remains(band: Floats, heart: Floats, doubt: Floats, noise: float, residual: Floats) -> float:
    """Fills in a second's residual, and returns its RMS where the heart is least in doubt.

    No two beats are quite alike. What stands out of the noise, but is within the doubt, is put
    down to the heart; so a change of T wave goes, while steady noise of any size stays.
    """
    total = weight = usual = _TINY
    for k in range(RATE_HZ):
        usual += doubt[k] / RATE_HZ
    scale = max(noise, 0.3 * usual)
    for k in range(RATE_HZ):
        live = band[k] != 0
        residual[k] = (band[k] - heart[k]) * live
        trust = live / (1 + (doubt[k] / scale) ** 2)
        total += trust * residual[k] ** 2
        weight += trust
    noise = math.sqrt(total / weight) if total > _TINY else 0.0
    for k in range(RATE_HZ):
        size = abs(residual[k]) + _TINY
        residual[k] *= min(1.0, max(1 - doubt[k] / size, (2 * noise / size) ** 2))
    return noise


@njit(cache=True, error_model="numpy", fastmath={"reassoc"})
def _learn(bank: _Record, stop: int, guided: bool) -> None:
    """Folds the last beat, up to where the next takes over, into its template."""
    if bank.use[bank.last_slot] == 0:
        return
    span = slice(bank.last_first, max(_R + _QRS, stop))
    shape, weights = bank.shapes[bank.last_slot], bank.weights[bank.last_slot]
    own, seen, own_weights = shape[span], bank.last[span], weights[span]
    error = power = _TINY
    for k in range(len(seen)):
        error += (seen[k] - own[k]) ** 2 / len(seen)
        power += own[k] ** 2 / len(seen)
    if weights[_R] == 0 and not guided:  # With no shape yet, the error holds the whole beat.
        error = min(error, 0.03 * error + bank.noise**2)
    weight = 1 / (error + 1e-5 * power)

    # A beat noisier than usual makes the template forget less, so that it outlasts a movement.
    # A change of heart rate, which moves the T wave, makes it forget more.
    keep = 1 - _FORGET / min(5.0, math.sqrt(max(1.0, _FORGET * weights[_R] / weight)))
    change = bank.pace - bank.paces[bank.last_slot]
    keep /= 1 + weights[_R] * power * max(0.0, abs(change) - 0.1) ** 2 / 4
    bank.paces[bank.last_slot] += change * weight / (keep * weights[_R] + weight)
    for k in range(_LENGTH):
        weights[k] *= keep
    for k in range(len(seen)):
        own_weights[k] += weight
        own[k] += (seen[k] - own[k]) * weight / own_weights[k]


@njit(cache=True, error_model="numpy", fastmath={"reassoc"})
def _match(band: Floats, beat: _Record, bank: _Record, slopes: Floats, model: Floats) -> None:
    """Describes a beat, and finds its template. `band` begins two ticks before a template would."""
    for k in range(_LENGTH):
        slopes[k] = band[k + 4] - band[k]
    low = high = band[_R + 2]
    for k in range(_R + 2 - _RANGE, _R + 3 + _RANGE):
        low, high = min(low, band[k]), max(high, band[k])
    core = before = after = _TINY
    for k in range(30):
        core += slopes[_R - 15 + k] ** 2
        before += slopes[_R - 50 + k] ** 2
        after += slopes[_R + 20 + k] ** 2
    flank = min(before, after)
    noise = min(30 * flank, max(3.5 * flank, 30 * bank.noise**2))
    beat.range, beat.prominence = high - low, max(0.0, 1 - flank / core)
    beat.cut = band[_R - _QRS] == 0 or band[_R + _QRS] == 0

    least, novel, spare = math.inf, True, 0
    for slot in range(_SLOTS):
        if bank.use[slot] < bank.use[spare]:
            spare = slot
        if bank.use[slot] == 0:
            continue
        shape, own = bank.shapes[slot, _R - _QRS - 2 :], _TINY
        for k in range(2 * _QRS):
            model[k] = shape[k + 4] - shape[k]
            own += model[k] ** 2
        youth = 1 + 1 / max(1.0, bank.use[slot])
        for shift in range(-_SHIFT, _SHIFT + 1):
            seen = slopes[_R - _QRS + shift :]
            cross = power = _TINY
            for k in range(2 * _QRS):
                cross += seen[k] * model[k]
                power += seen[k] ** 2
            gain = min(1.25, max(0.8, cross / own))
            error = power - 2 * gain * cross + gain * gain * own
            if error * youth < least * power:
                # A young template is noisy: it is chosen less readily, and forgiven more.
                least = error * youth / power
                novel = error > youth * max(0.13 * power, noise)
                beat.slot, beat.shift, beat.gain = slot, shift, cross / own
                beat.likeness = max(0.0, cross / math.sqrt(own * power))
    if novel:
        beat.slot, beat.shift, beat.novel = spare, 0, 1
        # An ectopic beat is like no other, yet sure and clear of its surroundings.
        beat.likeness = max(beat.likeness, beat.prominence * beat.confidence**4)


@njit(cache=True, error_model="numpy", fastmath={"reassoc"})
def _draw(
    band: Floats, beat: _Record, guided: bool, bank: _Record, slopes: Floats, drawn: Floats
) -> None:
    """Fills in the best guess at a beat without its noise, and keeps the beat to learn from."""
    shape, weights, seen = bank.shapes[beat.slot], bank.weights[beat.slot], bank.last
    for k in range(_LENGTH):
        seen[k] = band[k]
    for slot in range(_SLOTS):
        bank.use[slot] *= 0.995
    bank.use[beat.slot] = 1.0 if beat.novel else min(bank.use[beat.slot] + 1, 50.0)

    if beat.novel:
        # With no template the beat stands for itself, as far as it is surely a beat and not noise.
        power = _TINY
        for k in range(_LENGTH):
            shape[k] = weights[k] = drawn[k] = 0.0
            power += seen[k] ** 2 / _LENGTH
        sure = min(4 * beat.confidence - 2.4, 4 * beat.prominence - 2.2)
        sure = 0.0 if guided else min(1.0, sure, 1.5 - 4 * bank.noise / (beat.range + _TINY))
        share = max(0.0, 1 - 3 * bank.noise**2 / power)
        level = (seen[_R - _QRS] + seen[_R + _QRS]) / 2
        for k in range(4, _LENGTH - 4):
            waves = share * (seen[k - 4] + seen[k - 2] + seen[k + 2] + seen[k + 4]) / 4
            taper = min(1.0, max(0.0, (_QRS - abs(k - _R)) / 8))
            drawn[k] = max(0.0, sure) * (waves + taper * (seen[k] - (1 - share) * level - waves))
    elif guided:
        # Only what stands out of the template's own uncertainty is a trace of the heart.
        for k in range(_LENGTH):
            clarity = (shape[k] ** 2 * weights[k]) ** 2
            drawn[k] = shape[k] * clarity / (clarity + 50) * (bank.use[beat.slot] > 3)
    else:
        # The QRS complex gets its own size, and its own fraction of a tick.
        cross = own = _TINY
        for k in range(_R - _QRS, _R + _QRS):
            bend = (shape[k + 3] - shape[k + 1] - shape[k - 1] + shape[k - 3]) / 2
            cross += bend * (slopes[k + beat.shift] - beat.gain * (shape[k + 2] - shape[k - 2]))
            own += bend * bend
        lag = min(1.0, max(-1.0, cross / own))
        gain = min(1.5, max(0.0, beat.gain))
        # The P and T waves are drawn as far as they stand out of the template's own noise.
        power = _TINY
        for k in range(_LENGTH):
            power += shape[k] ** 2 / _LENGTH
        share = min(1.0, 2 * gain) * max(0.0, 1 - 1 / (power * weights[_R]))
        level = (shape[_R - _QRS] + shape[_R + _QRS]) / 2
        for k in range(_LENGTH):
            drawn[k] = share * shape[k]
        for k in range(_R - _QRS, _R + _QRS):
            taper = min(1.0, (_QRS - abs(k - _R)) / 8)
            late = taper * lag * (shape[k + 1] - shape[k - 1]) / 2
            drawn[k] += taper * (gain - share) * (shape[k] - level) + late
            seen[k] -= late
