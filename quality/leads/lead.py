"""Takes one lead apart into beats, noise and faults."""

from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..beats import DELAY, BeatDetector
from ..grid import AHEAD, RATE_HZ
from .band import END, START, VIEW, Band
from .evidence import measure
from .faults import FaultFinder
from .templates import BEAT, Templates

HORIZON = min(AHEAD - DELAY, VIEW - END - 160)
"""Ticks past a second's end within which every beat is known, and has its T wave in view."""


class Parts(NamedTuple):
    """Whole seconds of one lead."""

    band: Floats
    residual: Floats
    kinds: np.ndarray
    levels: np.ndarray
    beats: np.ndarray
    """Those that have newly come within the horizon."""
    known: Ints
    """For each second, how many of `beats` lie before its horizon."""
    peaks_s: Floats
    """The R peaks within these seconds."""


class Lead:
    def __init__(self, *, calibrated: bool, quiet: bool) -> None:
        self._band = Band()
        self._faults = FaultFinder(calibrated=calibrated, quiet=quiet)
        self._detector = None if quiet else BeatDetector()
        self._templates = Templates()
        self._found = np.empty((2, 0))
        self._placed = 0

    def push(self, first_s: int, signal: Floats, fresh: Floats, held: Bools) -> Parts:
        filtered = self._band.push(fresh)
        faults = self._faults.push(fresh, held)
        found = self._found
        if self._detector:
            found = np.concatenate([found, self._detector.push(fresh)], axis=1)
        ends = (first_s + 1 + np.arange(len(filtered.views))) * RATE_HZ
        known = found[0].searchsorted(ends + HORIZON)
        beats = np.zeros(known[-1] - self._placed, BEAT)
        beats["tick"] = found[0, self._placed : known[-1]].round()
        beats["confidence"] = found[1, self._placed : known[-1]]
        known -= self._placed
        given = int(found[0].searchsorted(ends[-1]))
        self._found, self._placed = found[:, given:].copy(), self._placed + len(beats) - given
        residual = self._templates.subtract(filtered.views, first_s, beats, known)
        levels = measure(signal, filtered, residual, faults)
        band = filtered.views[:, START:END]
        return Parts(band, residual, faults.kinds, levels, beats, known, found[0, :given] / RATE_HZ)
