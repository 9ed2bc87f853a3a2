"""The ten quality indices of two leads, side by side."""

import math
from statistics import median
from typing import NamedTuple

import numpy as np

from ..windows import MEASURES, WINDOW_S, Window
from .align import Alignment
from .lead import Lead


class Index(NamedTuple):
    median: float | None
    good: int
    windows: int


class SideBySide(NamedTuple):
    name: str
    test: Index
    reference: Index

    @property
    def label(self) -> str:
        return f"{self.name.removesuffix('sqi')}SQI"


def side_by_side(test: Lead, reference: Lead, alignment: Alignment | None) -> list[SideBySide]:
    """Of the time that both cover. With no alignment, of each whole lead."""
    own = theirs = (0.0, math.inf)
    if alignment:
        own = alignment.to_test(np.array([0.0, reference.duration_s]))
        theirs = alignment.to_reference(np.array([0.0, test.duration_s]))
    shared = _between(test, *own), _between(reference, *theirs)
    return [
        SideBySide(measure.name, *(_index(windows, n) for windows in shared))
        for n, measure in enumerate(MEASURES)
        if measure.name.endswith("sqi")
    ]


def _between(lead: Lead, start_s: float, end_s: float) -> list[Window]:
    return [
        window
        for window in lead.windows
        if start_s - 1 < window.time_s < end_s + 1 - WINDOW_S
        and lead.present[window.time_s : window.time_s + WINDOW_S].mean() > 0.5
    ]


def _index(windows: list[Window], column: int) -> Index:
    values = [value for window in windows if (value := window.values[column]) is not None]
    values = [abs(value) for value in values] if MEASURES[column].unsigned else values
    good = sum(bool(MEASURES[column].is_good(value)) for value in values)
    return Index(median(values) if values else None, good, len(windows))
