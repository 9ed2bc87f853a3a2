"""The level against which an electrode's decay is judged."""

import math

_YOUNG_S = 600
_FALL_DB_PER_S = 0.5 / 3600
"""A little faster than the improvement of solid electrodes over their first day."""


class Baseline:
    """The settled level of noise or impedance, in dB. It never rises with decay.

    It follows a young contact down freely and an older one slowly, so that an hour of sweat or a
    night's sleep does not become the standard that the next day fails.
    """

    def __init__(self) -> None:
        self.level_db = math.inf
        self._first_s = self._last_s = math.inf

    def add(self, time_s: float, level_db: float) -> None:
        """Takes a level of the settled contact."""
        self._first_s = min(self._first_s, time_s)
        if time_s > self._first_s + _YOUNG_S:
            level_db = max(level_db, self.level_db - _FALL_DB_PER_S * (time_s - self._last_s))
        self.level_db, self._last_s = min(self.level_db, level_db), time_s

    def suggest(self, level_db: float) -> None:
        """Takes a level from before settling, which stands in while there is no other."""
        if self._first_s == math.inf:
            self.level_db = level_db
