"""Tells real gaps from jitter in a timestamp for each sample."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..quality.arrays import Floats

_JITTERY_GAP_S = (0.1, 0.3)
"""Among stamps that jitter, a gap must be longer than the jitter, taken within these bounds."""
_MEMORY_S = 60
"""How long stamps count as jittery after they were, and the longest burst that is waited out."""


class Stretch(NamedTuple):
    """Consecutive samples. `first` counts those before them, the lost ones included."""

    first: int
    stamp: float
    samples: Floats


class Stamps:
    """A leap in the stamps is a gap only if they stay late afterwards.

    A sample is often stamped late, when a radio or a thread stalls, but then the next ones catch
    up. So the clock is the lower edge of the stamps' lateness, over a second either side. Stamps
    that a device counted out have no jitter, and among them a single lost sample is found.
    """

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._window = max(1, round(rate_hz))
        self._next = 0
        self._jittery_until = 0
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
        rises = np.diff(late, prepend=late[:1])
        leaps = np.flatnonzero(rises[known:] > 0.5 / self._rate_hz) + known
        for leap, rise in zip(leaps.tolist(), rises[leaps].tolist(), strict=True):
            index = self._next + leap - start
            if index < self._jittery_until and rise < _JITTERY_GAP_S[0]:
                continue
            after = self._second_after(stamps[leap - known :])
            before = late[max(0, leap - self._window) : leap]
            lost = self._lost(before, late[leap:][:after], index, cut=last and after is None)
            if not lost:
                self._jittery_until = index + _MEMORY_S * self._window
                continue
            if after is None and not last:
                self._held, stop = (stamps[leap - known :], samples[leap - known :]), leap
                break
            yield from self._take(late[:leap], samples[start - known : leap - known])
            late[leap:] -= lost / self._rate_hz
            self._next += lost
            start = leap
        yield from self._take(late[:stop], samples[start - known : stop - known])
        self._before = late[:stop][-self._window :]

    def _second_after(self, stamps: Floats) -> int | None:
        """How many samples were stamped within a second of the first; None if more may be."""
        longest = _MEMORY_S * self._window
        for count in (2 * self._window, longest):
            later = stamps[:count] >= stamps[0] + 1
            if later.any():
                return int(later.argmax())
        return longest if len(stamps) >= longest else None

    def _lost(self, before: Floats, after: Floats, index: int, *, cut: bool) -> int:
        """How many samples are missing between two stretches of lateness."""
        if index >= self._jittery_until:
            periods = float(after[0] - before[-1]) * self._rate_hz
            rounding = float(np.ptp(np.diff(before))) * self._rate_hz if len(before) > 1 else 0.0
            whole = abs(periods - round(periods)) < rounding + 0.02
            stays = (after[0] - after.min()) * self._rate_hz < 0.6
            if whole and stays and rounding < 0.6:
                return round(periods)
        step_s = float(after.min() - before.min())
        # A last burst that was `cut` short had no time to catch up.
        jitter_s = float(np.ptp(before))
        limit_s = max(jitter_s if cut else min(jitter_s, _JITTERY_GAP_S[1]), _JITTERY_GAP_S[0])
        return round(step_s * self._rate_hz) if step_s > limit_s else 0

    def _take(self, late: Floats, samples: Floats) -> Iterator[Stretch]:
        if len(samples):
            edge = float(late[-max(self._window, len(samples)) :].min())
            yield Stretch(self._next, self._next / self._rate_hz + edge, samples)
            self._next += len(samples)
