"""The lead stage: all leads of one device, a whole second at a time."""

import numpy as np

from ..arrays import Bools, Floats
from ..grid import AHEAD, RATE_HZ, Frames
from ..montage import Montage
from .faults import FLAT, RAIL
from .parts import Dissector, Parts
from .rows import Judged, LeadSecond
from .verdict import EcgVerdicts, NoiseVerdicts, live_noise
from .vitals import NoiseFloor

_LARGEST = 1e15
"""Anything larger is no measurement, and counts as missing."""


class LeadJudge:
    """Judges each second of each lead."""

    def __init__(self, montage: Montage, *, calibrated: bool) -> None:
        leads, quiet = range(len(montage.channels)), montage.noise_leads
        self._dissectors = [Dissector(calibrated=calibrated, noise_lead=n in quiet) for n in leads]
        self._floors = [NoiseFloor() for _ in leads]
        self._ecg = {
            n: EcgVerdicts(montage.channels[n], calibrated=calibrated)
            for n in leads
            if n not in quiet
        }
        self._noise = {
            n: NoiseVerdicts(montage.channels[n], calibrated=calibrated) for n in sorted(quiet)
        }
        self._noise_lead_of = {n: montage.noise_lead_of(n) for n in self._ecg}
        self._served = {
            n: [m for m in self._ecg if self._noise_lead_of[m] == n] or list(self._ecg)
            for n in self._noise
        }
        self._signal = np.empty((len(leads), 0))
        self._held = np.empty((len(leads), 0), np.bool_)
        self._next_s = 0

    def push(self, frames: Frames) -> Judged:
        """Returns the seconds that now have AHEAD ticks after them. Push NaN to end a recording."""
        sane = np.where(np.abs(frames.signal) <= _LARGEST, frames.signal, np.nan)
        signal = np.concatenate([self._signal, sane], axis=1)
        held = np.concatenate([self._held, frames.held], axis=1)
        first_s, seconds = self._next_s, max(0, (signal.shape[1] - AHEAD) // RATE_HZ)
        ticks = seconds * RATE_HZ
        self._signal, self._held = signal[:, ticks:].copy(), held[:, ticks:].copy()
        self._next_s += seconds
        if not seconds:
            none, flags = np.empty((len(signal), 0)), np.empty((len(signal), 0), np.bool_)
            return Judged(first_s, [], list(none), none, none, none, flags, flags)

        parts = self._dissect(signal[:, : ticks + AHEAD], held[:, : ticks + AHEAD])
        faults = np.array([own.faults for own in parts]).reshape(-1, ticks)
        return Judged(
            first_s,
            list(map(list, zip(*self._rows(parts), strict=True))),
            [own.peaks_s for own in parts],
            signal[:, :ticks],
            np.array([own.band for own in parts]).reshape(-1, ticks),
            np.array([own.residual for own in parts]).reshape(-1, ticks),
            faults == RAIL,
            faults == FLAT,
        )

    def _dissect(self, signal: Floats, held: Bools) -> list[Parts]:
        parts = {n: self._dissectors[n].push(signal[n], held[n]) for n in self._ecg}
        for n, served in self._served.items():
            guide = parts[served[0]].beats if served else None
            parts[n] = self._dissectors[n].push(signal[n], held[n], guide)
        return [parts[n] for n in range(len(signal))]

    def _rows(self, parts: list[Parts]) -> list[list[LeadSecond]]:
        floors = [
            list(map(floor.push, live_noise(own)))
            for floor, own in zip(self._floors, parts, strict=True)
        ]
        rows: dict[int, list[LeadSecond]] = {}
        qrs: dict[int, list[float]] = {}
        for n, verdicts in self._ecg.items():
            other = self._noise_lead_of[n]
            shared = None if other is None else floors[other]
            rows[n], qrs[n] = verdicts.push(parts[n], floors[n], shared)
        for n, served in self._served.items():
            largest = np.max([[0.0] * len(floors[n]), *(qrs[m] for m in served)], axis=0)
            rows[n] = self._noise[n].push(parts[n], floors[n], largest)
        return [rows[n] for n in range(len(parts))]
