"""How one electrode's contact changes with time. Signal, impedance and truth all follow it."""

import math
from typing import NamedTuple

import numpy as np

from ...quality.arrays import Bools, Floats
from .heart import QRS_MV
from .materials import MATERIALS, WORN_S
from .scenario import Event, Scenario
from .waves import Sway, generator

_NOISE_EXPONENT = 0.8
"""Noise grows as impedance to this power, which makes the SNR level out after 3 to 5 min."""
_QRS_INFLATION = 0.7
"""Noise widens the measured range of a QRS complex by this much of its RMS."""
_DECAY_RISE = 9.0
"""The impedance that decay of strength 1 adds, in units of the sound electrode's."""
_RAMP_S = {"loosening": 120.0, "drying": 6 * 3600.0}
_STILL_MOIST_S = 45.0
"""The head start in settling of an electrode that is put back."""
_EDGE_S = 0.3


class Course(NamedTuple):
    """One electrode at a series of times. Noise is RMS in 0.5–40 Hz."""

    impedance: Floats
    """As a multiple of the material's settled impedance."""
    rest_mv: Floats
    movement_mv: Floats
    slip_mv: Floats
    """The size of the jolts of a loose electrode."""
    mains_mv: Floats
    """Amplitude."""
    settling: Floats
    """The factor by which noise is raised since the contact is new."""
    decay: Floats
    """The factor by which noise is raised by wear and faults."""
    detached: Bools


def elapsed_s(event: Event, times_s: Floats) -> Floats:
    """The time since the event last began; negative before it first does."""
    elapsed = times_s - event.start_s
    return np.where(elapsed < 0, elapsed, elapsed % event.every_s) if event.every_s else elapsed


def during(event: Event, times_s: Floats) -> Bools:
    """Where the event is going on."""
    elapsed = elapsed_s(event, times_s)
    return (elapsed >= 0) & (elapsed < (event.duration_s or math.inf))


class Contact:
    """The course of one electrode under a scenario."""

    def __init__(self, scenario: Scenario, electrode: str) -> None:
        rng = generator(scenario.seed, f"contact {electrode}")
        self._material = material = MATERIALS[scenario.material]
        self._worn_s = scenario.worn_s
        self.events = [e for e in scenario.events if e.electrode == electrode]
        self._tau_s = rng.uniform(50, 75)
        first_minute = self._tau_s / 60 * (1 - math.exp(-60 / self._tau_s))
        self._excess = (1 / (1 - material.settling_fall) - 1) / first_minute
        self._sway = Sway(rng, 120, 4 * 3600)
        self._pickup_mv = rng.uniform(0.6, 1.4) * (0.015 if material.solid else 0.08)

    def at(self, times_s: Floats) -> Course:
        material = self._material
        worn_s = times_s + self._worn_s
        contact_s = worn_s
        moving, loose, hum_mv = np.zeros((3, len(times_s)))
        faults = np.ones(len(times_s))
        detached = np.zeros(len(times_s), np.bool_)
        for event in self.events:
            elapsed = elapsed_s(event, times_s)
            left = (event.duration_s or math.inf) - elapsed
            envelope = np.clip(np.minimum(elapsed, left) / _EDGE_S, 0, 1)
            if event.kind == "movement":
                moving += event.strength * envelope
            elif event.kind == "mains":
                hum_mv += 0.5 * event.strength * envelope
            elif event.kind == "detached":
                detached |= during(event, times_s)
                back_s = np.where(left <= 0, _STILL_MOIST_S - left, math.inf)
                contact_s = np.minimum(contact_s, back_s)
            elif event.kind in _RAMP_S:
                progress = envelope * np.clip(elapsed / (event.ramp_s or _RAMP_S[event.kind]), 0, 1)
                faults *= (1 + _DECAY_RISE * event.strength) ** progress
                loose += progress * (event.kind == "loosening")

        settling = 1 + self._excess * np.exp(-np.minimum(contact_s / self._tau_s, 40))
        own = settling * faults * np.exp(0.06 * self._sway.at(worn_s))
        # The table's noise is that of ch2, to which two electrodes add equally at rest.
        snr = _ratio(worn_s, material.rest_snr_db)
        pair_mv = QRS_MV / (snr - _QRS_INFLATION)
        artefact_mv = pair_mv * np.sqrt((snr / _ratio(worn_s, material.movement_snr_db)) ** 2 - 1)
        rest_mv = pair_mv / math.sqrt(2) * own**_NOISE_EXPONENT
        trend = np.exp(np.interp(worn_s, WORN_S, np.log(material.impedance_trend)))
        wear = _ratio(np.zeros(1), material.rest_snr_db) / snr
        return Course(
            impedance=own * trend * np.where(moving > 0, material.movement_rise, 1.0),
            rest_mv=rest_mv,
            movement_mv=moving * artefact_mv * np.sqrt(own),
            slip_mv=4 * loose * rest_mv,
            mains_mv=hum_mv + self._pickup_mv * own**_NOISE_EXPONENT,
            settling=settling**_NOISE_EXPONENT,
            decay=wear * faults**_NOISE_EXPONENT,
            detached=detached,
        )


def _ratio(worn_s: Floats, snr_db: tuple[float, float, float]) -> Floats:
    return 10 ** (np.interp(worn_s, WORN_S, snr_db) / 20)
