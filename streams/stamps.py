"""Tells real gaps from jitter in a timestamp for each sample."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..quality.arrays import Floats

_JITTERY_GAP_S = 0.1


class Stretch(NamedTuple):
    """Consecutive samples. `first` counts those before them, the lost ones included."""

    first: int
    stamp: float
    samples: Floats


class Stamps:
    """A leap in the stamps is a gap only if they stay late afterwards.

    A sample is often stamped late, when a radio or a thread stalls, but then the next ones catch
    up. So the clock is the lower edge of the stamps' lateness, over a second either side.
    """

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._window = round(rate_hz)
        self._next = 0
        self._before = np.empty(0)
        self._held: tuple[Floats, Floats] | None = None

    def push(self, stamps: Floats, samples: Floats, *, last: bool = False) -> Iterator[Stretch]:
        """Yields the samples, holding back those after a leap until it is clear what it was."""
        if self._held:
            stamps = np.concatenate([self._held[0], stamps])
            samples = np.concatenate([self._held[1], samples])
            self._held = None
        known = len(self._before)
        late = stamps - (self._next + np.arange(len(stamps))) / self._rate_hz
        late = np.concatenate([self._before, late])
        start, stop = known, len(late)
        leaps = np.flatnonzero(np.diff(late) > 0.5 / self._rate_hz) + 1
        for leap in leaps[leaps >= known].tolist():
            lost = self._lost(late, leap)
            if not lost:
                continue
            if leap + self._window > len(late) and not last:
                self._held, stop = (stamps[leap - known :], samples[leap - known :]), leap
                break
            yield from self._take(late[:leap], samples[start - known : leap - known])
            late[leap:] -= lost / self._rate_hz
            self._next += lost
            start = leap
        yield from self._take(late[:stop], samples[start - known : stop - known])
        self._before = late[:stop][-self._window :]

    def _lost(self, late: Floats, leap: int) -> int:
        before = late[max(0, leap - self._window) : leap]
        edge = before.min()
        step = late[leap : leap + self._window].min() - edge
        jitter = before.max() - edge
        exact = jitter < 0.6 / self._rate_hz
        limit = 0.6 / self._rate_hz if exact else max(_JITTERY_GAP_S, jitter)
        return round(step * self._rate_hz) if step > limit else 0

    def _take(self, late: Floats, samples: Floats) -> Iterator[Stretch]:
        if len(samples):
            edge = float(late[-max(self._window, len(samples)) :].min())
            yield Stretch(self._next, self._next / self._rate_hz + edge, samples)
            self._next += len(samples)
