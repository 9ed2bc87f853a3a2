"""Decides when an electrode that has just been put on has nothing more to gain."""

import math
from collections import deque

from .settling import Settling

_MOST_S = 600
"""A contact has had its time after this long, even if it is still improving."""
_STEP_DB = 9.0
"""A fall this sudden is no settling: someone has refitted the electrode, or come to rest."""
_NOISE_SCATTER_DB, _IMPEDANCE_SCATTER_DB = 1.5, 0.5
_IMPEDANCE_EVERY_S = 5
_GOOD_BLOCKS = 3


class NewContact:
    """Follows the fall of noise and impedance since first contact."""

    def __init__(self) -> None:
        self._first_s = math.inf
        self._noise: Settling | None = None
        self._recent_db: deque[float] = deque(maxlen=3)
        self._good: list[bool] = []
        self._impedance: Settling | None = None
        self._read_s = self._read_hz = -math.inf

    @property
    def end_s(self) -> float:
        """When settling is expected to end. Impedance shows it more exactly than noise does."""
        impedance = self._impedance
        if impedance and impedance.readings > 1 and impedance.end_s > impedance.start_s:
            end_s = impedance.end_s
        elif self._good[1:].count(True) == _GOOD_BLOCKS:
            end_s = -math.inf
        else:
            end_s = self._noise.end_s if self._noise else math.inf
        return min(end_s, self._first_s + _MOST_S)

    def hear(
        self, span_s: range, level_db: float, expected_db: tuple[float, float] | None, *, good: bool
    ) -> None:
        """Takes a block of seconds at rest, and the mean and deviation of the likely final level.

        A lead that is `good` from the start, its first block aside, has nothing to wait for.
        """
        self._first_s = min(self._first_s, span_s.start)
        if self._noise is None or level_db < min(self._recent_db) - _STEP_DB:
            self._noise, self._good = Settling(span_s.start, scatter_db=_NOISE_SCATTER_DB), []
        self._recent_db.append(level_db)
        if len(self._good) <= _GOOD_BLOCKS:
            self._good.append(good)
        if span_s.start < self._first_s + _MOST_S:
            self._noise.add(span_s[len(span_s) // 2], level_db, expected_db)

    def measure(self, time_s: int, ohm: float, freq_hz: float) -> None:
        """Takes an impedance."""
        if not self._read_s + _IMPEDANCE_EVERY_S <= time_s < self._first_s + _MOST_S:
            return
        if self._impedance is None or freq_hz != self._read_hz:
            self._impedance = Settling(time_s, scatter_db=_IMPEDANCE_SCATTER_DB)
        self._impedance.add(time_s, 20 * math.log10(ohm))
        self._read_s, self._read_hz = time_s, freq_hz
