"""The streaming R-peak detector: filter, network, then peaks."""

import numpy as np

from ..arrays import Floats
from . import band, peaks
from .network import FRAME, VERDICT_LAG, Network

DELAY = 300
"""Ticks after a beat by which it has been returned."""

_HISTORY = VERDICT_LAG + peaks.WAIT * FRAME + peaks.REACH
"""Ticks before the next frame in which a beat may yet be placed."""
assert _HISTORY + FRAME <= DELAY

_PIECE = 1024 * FRAME
"""Long pushes are taken a minute at a time, which keeps the arrays in the cache."""
_LARGEST = 1e15
"""Anything larger would overflow the network's single precision."""


class BeatDetector:
    """Finds the beats of one lead."""

    def __init__(self) -> None:
        self._band = band.Band()
        self._network = Network()
        self._state = peaks.new_state()
        self._ticks = 0
        """How many ticks the network has taken: a whole number of frames."""
        self._waiting = np.empty(0)
        self._filtered = np.zeros(_HISTORY - band.LAG)
        self._missing = np.ones(_HISTORY, np.bool_)
        self._verdicts = np.full((peaks.WAIT, 2), -1.0)

    def push(self, signal: Floats) -> tuple[Floats, Floats]:
        """Takes the next unfiltered ticks, at any scale and offset, with NaN where missing.

        Returns the new R peaks, in ticks since the very first, and for each the probability, from
        0.4 to 1, that it is a heartbeat. To end a recording, push DELAY ticks of NaN.
        """
        signal = np.concatenate([self._waiting, signal])
        whole = len(signal) - len(signal) % FRAME
        self._waiting = signal[whole:].copy()
        found = [np.empty((0, 2))]
        for start in range(0, whole, _PIECE):
            found.append(self._detect(signal[start : min(start + _PIECE, whole)]))
        positions, confidence = np.concatenate(found).T.copy()
        return positions, confidence

    def _detect(self, signal: Floats) -> Floats:
        usable = abs(signal) <= _LARGEST
        fresh = self._band.push(np.where(usable, signal, np.nan))
        verdicts = self._network.push(fresh)

        verdicts = np.concatenate([self._verdicts, verdicts])
        filtered = np.concatenate([self._filtered, fresh])
        missing = np.concatenate([self._missing, ~usable])
        origin = self._ticks - _HISTORY
        beats = peaks.pick(verdicts, filtered, origin + peaks.REACH, origin, self._state)

        self._ticks += len(signal)
        self._verdicts = verdicts[-peaks.WAIT :].copy()
        self._filtered = filtered[len(signal) :].copy()
        self._missing = missing[len(signal) :].copy()
        return beats[~missing[np.floor(beats[:, 0]).astype(int) - origin]]
