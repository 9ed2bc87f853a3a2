"""The rolling heart rate and the rolling SNR of Joutsen et al. 2024."""

import math
from collections import deque
from statistics import median

from ..grid import RATE_HZ

_WINDOW = 8 * RATE_HZ
"""Ticks for which a beat counts."""
_HOLD = 60 * RATE_HZ
"""For so long after a good second, the beats of fair ones leave the QRS range as it is."""
_NOISE_SECONDS = 7
_LONGEST_INTERVAL = 3 * RATE_HZ
_SURE = 0.7
"""The detector's confidence below which a beat counts for nothing."""
_SKIPPED = 1.7
"""An interval this many times the usual may hide a beat."""


class Pulse:
    """The recent beats of the seconds in which one lead was usable."""

    def __init__(self) -> None:
        self._last: int | None = None
        """The last beat, if nothing since could have hidden another."""
        self._interval_ends: deque[int] = deque()
        self._intervals: deque[int] = deque()
        self._range_ticks: deque[int] = deque()
        self._ranges: deque[float] = deque()
        self.qrs: float | None = None
        """The median QRS range. It stays as it is until there are new beats."""
        self.holding = False
        """Whether the last beat was too noisy to count towards it."""
        self._last_good = -_HOLD

    def add(self, tick: int, confidence: float, qrs: float, *, good: bool, whole: bool) -> None:
        """Takes a beat. Unless its second is both, the one before it may have been hidden."""
        if confidence < _SURE or qrs <= 0:
            self.interrupt()
            return
        if self._last is not None and 0 < tick - self._last <= _LONGEST_INTERVAL:
            interval = tick - self._last
            doubtful = self._intervals and not (good and whole)
            if not (doubtful and interval > _SKIPPED * median(self._intervals)):
                self._interval_ends.append(tick)
                self._intervals.append(interval)
        self._last = tick
        _expire(self._interval_ends, self._intervals, tick - _WINDOW)
        self._last_good = tick if good else self._last_good
        self.holding = not good and tick - self._last_good < _HOLD
        if not self.holding:
            self._range_ticks.append(tick)
            self._ranges.append(qrs)
            _expire(self._range_ticks, self._ranges, tick - _WINDOW)
            self.qrs = median(self._ranges)

    def interrupt(self) -> None:
        """Notes that beats may have gone unseen."""
        self._last = None

    def rate_bpm(self, now: int) -> float | None:
        """The mean rate, if an interval has ended lately."""
        if not self._intervals or self._interval_ends[-1] < now - _LONGEST_INTERVAL:
            return None
        return 60 * RATE_HZ * len(self._intervals) / sum(self._intervals)


class NoiseFloor:
    """The median of one lead's RMS noise over 2 s windows."""

    def __init__(self) -> None:
        self._windows: deque[float] = deque(maxlen=_NOISE_SECONDS)
        self._last: float | None = None

    def push(self, rms: float) -> float | None:
        """Takes a second's RMS. After 0, for a lead that is dead or missing, it starts anew."""
        if not rms:
            self._windows.clear()
            self._last = None
            return None
        self._windows.append(math.hypot(rms, self._last or rms) / math.sqrt(2))
        self._last = rms
        return median(self._windows)


def _expire(ticks: deque[int], values: deque[int] | deque[float], oldest: int) -> None:
    while ticks and ticks[0] < oldest:
        ticks.popleft()
        values.popleft()
