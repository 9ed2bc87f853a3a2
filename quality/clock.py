"""Gives each sample a time: even despite jitter and drift, but never across a real gap."""

from typing import Literal, NamedTuple

import numpy as np

from .arrays import Floats
from .inputs import Chunk

GapCause = Literal["lost", "restart", "silent"]
"""The device counted samples that never came; it started anew; or it just sent none."""

_SLACK_S = 0.02
"""The clock keeps the nominal rate until the stamps stray this far, and then bends towards them."""
_BEND_S = 20.0
_MAX_BEND = 0.05
_MAX_JITTER_S = 1.0
_MAX_DRIFT = 0.003


class Placed(NamedTuple):
    """The new samples of a chunk, and the gap before them if there is one."""

    times_s: Floats
    samples: Floats
    gap_from_s: float
    gap_cause: GapCause | None


class Clock:
    """Joins chunks, taken in the order of their stamps. Times count from the first sample.

    With true stamps, sample n of a stretch lies at exactly n / rate however the chunks were cut.
    """

    def __init__(self, first: Chunk) -> None:
        self.origin = first.t
        self._anchor_s = 0.0
        self._count = 0
        self._rate_hz = first.rate_hz
        self._jitter_s = 0.06
        self._last: Chunk | None = None
        self._last_s = 0.0

    @property
    def next_s(self) -> float:
        """When the next sample is due."""
        return self._anchor_s + self._count / self._rate_hz

    def place(self, chunk: Chunk) -> Placed:
        """Places the samples that were not seen before, in mV."""
        gap_from_s, cause = self.next_s, None
        if self._last is not None:
            ahead, cause = self._ahead(self._last, chunk)
            if ahead < 0:
                chunk = chunk.part(-ahead, len(chunk.samples))
            if not len(chunk.samples):
                return Placed(np.empty(0), chunk.samples, gap_from_s, None)
            self._count += max(0, ahead)
        self._steer(chunk)
        times_s = self._anchor_s + (self._count + np.arange(len(chunk.samples))) / self._rate_hz
        self._count += len(chunk.samples)
        self._last = chunk.part(max(0, len(chunk.samples) - round(chunk.rate_hz)), len(times_s))
        self._last_s = chunk.end - chunk.t
        return Placed(times_s, chunk.millivolts(), gap_from_s, cause)

    def _ahead(self, last: Chunk, chunk: Chunk) -> tuple[int, GapCause | None]:
        """How many samples are lost before the chunk; negative if it repeats some."""
        step_s = chunk.t - last.end
        stray_s = chunk.t - self.origin - self.next_s
        drift_s = _MAX_DRIFT * self._last_s
        restarted = chunk.boot != last.boot
        if chunk.index is not None and last.index is not None and not restarted:
            lost = chunk.index - last.index - len(last.samples)
            if abs(step_s - lost / chunk.rate_hz) < _MAX_JITTER_S + drift_s:
                return lost, "lost" if lost > 0 else None
            restarted = lost < 0
        samples = round(step_s * chunk.rate_hz)
        if samples < 0 and (step_s < -_MAX_JITTER_S - drift_s or _repeats(last, chunk, -samples)):
            return samples, None
        limit_s = 0.6 / chunk.rate_hz + drift_s + min(3 * self._jitter_s, _MAX_JITTER_S)
        if min(step_s, stray_s) > limit_s:
            if step_s < 0.25:  # Jitter that has just begun looks like this too.
                self._jitter_s = max(self._jitter_s, step_s / 4)
            return round(stray_s * self._rate_hz), "restart" if restarted else "silent"
        fade = 0.5 if abs(step_s) < 1e-5 else 0.99
        self._jitter_s = max(abs(step_s), fade * self._jitter_s)
        return 0, None

    def _steer(self, chunk: Chunk) -> None:
        stray_s = chunk.t - self.origin - self.next_s
        excess_s = stray_s - min(_SLACK_S, max(-_SLACK_S, stray_s))
        bend = excess_s / max(_BEND_S, 2 * (chunk.end - chunk.t))
        rate_hz = chunk.rate_hz / (1 + min(_MAX_BEND, max(-_MAX_BEND, bend)))
        if rate_hz != self._rate_hz:
            self._anchor_s, self._count, self._rate_hz = self.next_s, 0, rate_hz


def _repeats(last: Chunk, chunk: Chunk, count: int) -> bool:
    """Whether the chunk starts with the last `count` samples, which tells overlap from jitter."""
    seen = last.samples[-count:][: len(chunk.samples)]
    return np.array_equal(seen, chunk.samples[: len(seen)], equal_nan=True)
