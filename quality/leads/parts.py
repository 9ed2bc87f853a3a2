"""Takes one lead apart into beats, noise and faults."""

from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats
from ..grid import AHEAD, RATE_HZ
from .band import END, START, Band
from .beats import BEAT, BeatQueue, Beats
from .faults import FaultFinder
from .levels import LevelMeter
from .templates import Templates


class Parts(NamedTuple):
    """Whole seconds of one lead. Arrays have one row a second."""

    first_s: int
    band: Floats
    residual: Floats
    faults: np.ndarray
    levels: np.ndarray
    beats: Beats
    peaks_s: Floats


class Dissector:
    """Runs one lead through the filters, the beat detector and the templates."""

    def __init__(self, *, calibrated: bool, noise_lead: bool) -> None:
        self._band = Band()
        self._faults = FaultFinder(calibrated=calibrated, quiet=noise_lead)
        self._queue = None if noise_lead else BeatQueue()
        self._templates = Templates(guided=noise_lead)
        self._levels = LevelMeter()
        self._next_s = 0

    def push(self, signal: Floats, held: Bools, guide: Beats | None = None) -> Parts:
        """Takes the next whole seconds and their look-ahead; a noise lead also another's beats."""
        first_s, seconds = self._next_s, (len(signal) - AHEAD) // RATE_HZ
        self._next_s += seconds
        unseen = slice(AHEAD if first_s else 0, None)
        if self._queue:
            beats, peaks_s = self._queue.push(signal[unseen], first_s, seconds)
        else:
            beats = guide or Beats(np.zeros(0, BEAT), np.zeros(seconds + 1, np.int64))
            peaks_s = np.empty(0)
        filtered = self._band.push(signal[unseen])
        faults = self._faults.push(signal[unseen], held[unseen])
        residual = self._templates.subtract(filtered.views, first_s, beats)
        levels = self._levels.push(first_s, signal, filtered, residual, faults, beats)
        if self._queue:
            self._queue.keep(beats)
        band = filtered.views[:, START:END]
        return Parts(first_s, band, residual, faults.kinds, levels, beats, peaks_s)
