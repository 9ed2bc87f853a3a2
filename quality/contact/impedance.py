"""Each electrode's impedance, from readings of single electrodes and of pairs."""

import cmath
import math
from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from ..inputs import Impedance
from .baseline import Baseline
from .limits import ContactLimits
from .wiring import NOBODY, Numbers, Suspects, Wiring

WANTED_HZ = 10.0
_ROUND_S = 120.0
"""Readings this close in time are solved together."""
_FRESH_S = 1800.0
"""An older reading is still shown, but decides nothing."""
_METER_ERROR = 0.005
_ASSUMED = 0.05
_RELEASE = 0.75
_MOST_FREQUENCIES = 32
_SHORT_OHM, _MOST_OHM = 1.0, 1e15

Details = tuple[float, float | None, float | None, str | None]


class Reading(NamedTuple):
    """One electrode's newest impedance."""

    t: float
    ohm: float
    freq_hz: float
    rise: float | None
    shared_with: Numbers
    high: bool
    """Whether it is over a limit."""


class _Point(NamedTuple):
    t: float
    ohm: complex
    phased: bool


class ImpedanceBook:
    """Keeps the newest readings. Only values at one frequency are compared or combined."""

    def __init__(self, wiring: Wiring, limits: ContactLimits) -> None:
        self._wiring, self._limits = wiring, limits
        self._numbers = {name: e for e, name in enumerate(wiring.names)}
        self._partners = [wiring.partners(e) for e in self._numbers.values()]
        self._points: dict[float, dict[tuple[int, ...], _Point]] = {}
        self._baselines: list[dict[float, Baseline]] = [{} for _ in wiring.names]
        self._valid_from_s = [-math.inf for _ in wiring.names]
        self._details: dict[int, Details] = {}
        self.readings: dict[int, Reading] = {}

    def add(self, readings: Sequence[Impedance], settling: Numbers = NOBODY) -> set[int]:
        """Takes one second's readings, and returns the electrodes that have a new value."""
        touched: dict[float, set[int]] = {}
        for reading in readings:
            electrodes = tuple(sorted({self._numbers.get(name, -1) for name in reading.electrodes}))
            found = _nearest(reading) if electrodes and electrodes[0] >= 0 else None
            if found and (found[0] in self._points or len(self._points) < _MOST_FREQUENCIES):
                self._points.setdefault(found[0], {})[electrodes] = found[1]
                touched.setdefault(found[0], set()).update(electrodes)
        updated = {e for hz, new in touched.items() for e in self._update(hz, new, settling)}
        if updated:
            self._details = {
                e: (r.freq_hz, r.rise, self._imbalance(e), self._wiring.listed(r.shared_with))
                for e, r in self.readings.items()
            }
        return updated

    def details(self, electrode: int) -> Details:
        """A reading's frequency, rise, imbalance and sharers, as a row holds them."""
        return self._details[electrode]

    def high(self, time_s: int) -> Suspects:
        """The electrodes that a fresh reading puts over a limit, each with its sharers."""
        return {
            e: reading.shared_with
            for e, reading in self.readings.items()
            if reading.high
            and reading.t >= time_s - _FRESH_S
            and all(reading.t >= self._valid_from_s[o] for o in (e, *reading.shared_with))
        }

    def _imbalance(self, electrode: int) -> float | None:
        """This electrode's impedance over the lowest of its partners', if both were solved."""
        own = self.readings[electrode]
        others = [
            other.ohm
            for e, other in self.readings.items()
            if e in self._partners[electrode]
            and not other.shared_with
            and other.freq_hz == own.freq_hz
            and abs(other.t - own.t) <= _ROUND_S
        ]
        return own.ohm / min(others) if others and not own.shared_with else None

    def restart(self, electrode: int, time_s: float, *, replaced: bool) -> None:
        """Sets aside what was read before the electrode was put on again."""
        self._valid_from_s[electrode] = time_s
        if replaced:
            self._baselines[electrode] = {}
            self.readings.pop(electrode, None)

    def _update(self, freq_hz: float, touched: set[int], settling: Numbers) -> list[int]:
        now = max(point.t for point in self._points[freq_hz].values())
        points = {
            electrodes: point
            for electrodes, point in sorted(self._points[freq_hz].items())
            if point.t >= max(now - _ROUND_S, *(self._valid_from_s[e] for e in electrodes))
        }
        updated = []
        for e, (ohm, shared_with) in _split(points).items():
            old = self.readings.get(e)
            recent = old if old and now - old.t <= _ROUND_S else None
            if e not in touched or (recent and _distance(recent.freq_hz) < _distance(freq_hz)):
                continue
            # Two readings in a row must agree, unless they come too seldom to wait for another.
            comparable = recent and recent.freq_hz == freq_hz and recent.t >= self._valid_from_s[e]
            before = recent.ohm if recent and comparable else ohm
            baseline = self._baselines[e].setdefault(freq_hz, Baseline())
            level_db = 20 * math.log10(max(ohm, before))
            if e in settling:
                baseline.suggest(level_db)
            else:
                baseline.add(now, level_db)
            settled_ohm = 10 ** (baseline.level_db / 20)
            limit = self._limits.impedance_rise * settled_ohm
            if self._limits.max_impedance_ohm and _distance(freq_hz) < math.log(2):
                limit = min(limit, self._limits.max_impedance_ohm)
            if old and old.high:
                limit *= _RELEASE
            rise = None if e in settling else ohm / settled_ohm
            high = min(ohm, before) > limit
            self.readings[e] = Reading(now, ohm, freq_hz, rise, shared_with, high)
            updated.append(e)
        return updated


def _distance(freq_hz: float) -> float:
    return abs(math.log(freq_hz / WANTED_HZ))


def _nearest(reading: Impedance) -> tuple[float, _Point] | None:
    """The value at 10 Hz, on logarithmic axes between two of a sweep, or else the nearest."""
    phases = reading.phase_deg or ()
    phased = len(phases) == len(reading.ohm) and all(map(math.isfinite, phases))
    sweep = sorted(
        (hz, ohm, phases[n] if phased else 0.0)
        for n, (hz, ohm) in enumerate(zip(reading.freq_hz, reading.ohm, strict=False))
        if 0 < hz < math.inf and _SHORT_OHM < ohm < _MOST_OHM
    )
    if not sweep:
        return None
    above = next((n for n, (hz, _, _) in enumerate(sweep) if hz >= WANTED_HZ), None)
    hz, ohm, phase_deg = sweep[-1 if above is None else above]
    if above and hz > WANTED_HZ:
        low_hz, low_ohm, low_deg = sweep[above - 1]
        back = math.log(hz / WANTED_HZ) / math.log(hz / low_hz)
        hz, ohm = WANTED_HZ, ohm * (low_ohm / ohm) ** back
        phase_deg += back * (low_deg - phase_deg)
    return float(f"{hz:.2g}"), _Point(reading.t, cmath.rect(ohm, math.radians(phase_deg)), phased)


def _split(points: dict[tuple[int, ...], _Point]) -> dict[int, tuple[float, Numbers]]:
    """Solves sums of impedances for their terms; what they leave open is split evenly.

    Errors count relative to each reading, so an open circuit does not swamp the other pairs.
    """
    if not points:
        return {}
    electrodes = sorted({e for summed in points for e in summed})
    terms = np.array([[e in summed for e in electrodes] for summed in points], float)
    phased = all(point.phased for point in points.values())
    sums = np.array([point.ohm if phased else abs(point.ohm) for point in points.values()])
    each = sums / terms.sum(axis=1)
    even = each[np.where(terms > 0, np.abs(each)[:, None], np.inf).argmin(axis=0)]
    relative = terms * even / sums[:, None]
    normal = relative.conj().T @ relative + _METER_ERROR**2 * np.eye(len(even))
    inverse = np.linalg.inv(normal)
    factor = 1 + inverse @ (relative.conj().T @ (1 - relative.sum(axis=1)))
    ohm = np.abs(even) * np.where(factor.real > 0, np.abs(factor), 0).clip(0.01)
    # How far each value rests on the even split, and with whom.
    assumed = (_METER_ERROR**2 * np.abs(inverse) > _ASSUMED).tolist()
    return {
        e: (value, frozenset(compress(electrodes, others)) - {e} if others[n] else NOBODY)
        for n, (e, value, others) in enumerate(zip(electrodes, ohm.tolist(), assumed, strict=True))
    }
