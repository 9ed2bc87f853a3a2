"""The beats of one lead, handed to each second in a way that no cut of the input can change."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..beats import DELAY, BeatDetector
from ..grid import AHEAD, RATE_HZ

HORIZON = min(AHEAD - DELAY, 200)
"""Ticks past a second's end within which every beat has been found, and has its T wave in view."""

BEAT = np.dtype(
    [
        ("tick", "i8"),
        ("confidence", "f8"),
        # The rest is filled in by the levels and the templates.
        ("contrast", "f8"),  # its largest value around 10 Hz
        ("range", "f8"),  # of the band within 50 ms of R
        ("likeness", "f8"),  # the correlation of its slopes with those of the nearest template
        ("prominence", "f8"),  # the share of its slopes' power that stands above the flanks'
        ("cut", "i8"),  # 1 if a gap cuts its QRS complex
        ("slot", "i8"),  # which template it belongs to
        ("novel", "i8"),  # 1 if that template begins with it
        ("shift", "i8"),  # ticks by which it lies later than its template
        ("gain", "f8"),  # its size over its template's
    ]
)


_KEPT = 12


class Beats(NamedTuple):
    """The beats that a run of seconds brings within the horizon, after the last few before them."""

    table: np.ndarray
    known: Ints
    """Second `s` of the run brings the rows from `known[s]` up to `known[s + 1]`."""


class BeatQueue:
    """Holds back the beats that the detector returned sooner than it had to."""

    def __init__(self) -> None:
        self._detector = BeatDetector()
        self._found = np.empty((2, 0))
        self._handed = 0
        self._kept = np.zeros(0, BEAT)

    def push(self, signal: Floats, first_s: int, seconds: int) -> tuple[Beats, Floats]:
        """Also returns the times of the R peaks that lie within these seconds."""
        found = np.concatenate([self._found, self._detector.push(signal)], axis=1)
        ends = np.arange(first_s, first_s + seconds + 1) * RATE_HZ
        known = found[0].searchsorted(ends + HORIZON)
        known[0] = self._handed
        ticks, confidence = found[:, known[0] : known[-1]]
        old = len(self._kept)
        table = np.zeros(old + len(ticks), BEAT)
        table[:old] = self._kept
        table["tick"][old:], table["confidence"][old:] = ticks.round(), confidence

        within = int(found[0].searchsorted(ends[-1]))
        self._found, self._handed = found[:, within:].copy(), int(known[-1]) - within
        return Beats(table, known - known[0] + old), found[0, :within] / RATE_HZ

    def keep(self, beats: Beats) -> None:
        """Takes back the beats, now described, for the next seconds to look back on."""
        self._kept = beats.table[-_KEPT:].copy()
