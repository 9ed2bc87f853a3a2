"""Recordings that are made of another."""

import math
from collections.abc import Iterator

from msgspec.structs import replace

from ...quality.inputs import Chunk, Input, Unit
from ..recording import Recording


class View:
    """The same as another recording, but for what a subclass changes."""

    def __init__(self, whole: Recording) -> None:
        self.whole = whole
        self.channels, self.rate_hz, self.duration_s = (
            whole.channels,
            whole.rate_hz,
            whole.duration_s,
        )
        self.unit: Unit = whole.unit

    def read(self, start_s: float = 0.0) -> Iterator[Input]:
        return self.whole.read(start_s)


class Cut(View):
    """A stretch, with times counted from its start. Before the first sample it has a gap."""

    def __init__(self, whole: Recording, start_s: float, end_s: float, *, observed: bool) -> None:
        """Unless `observed`, it leaves the observations out."""
        super().__init__(whole)
        self.duration_s = end_s - start_s
        self._start_s = round(start_s * self.rate_hz) / self.rate_hz if start_s > 0 else start_s
        self._end_s = math.inf if end_s >= (whole.duration_s or math.inf) else end_s
        self._observed = observed

    def read(self, start_s: float = 0.0) -> Iterator[Input]:
        for item in self.whole.read(max(0.0, self._start_s + start_s)):
            if not isinstance(item, Chunk):
                # What was observed just before the first sample belongs to the first stretch.
                early = self._start_s > 0 and item.t < self._start_s
                if self._observed and not early and item.t < self._end_s:
                    yield replace(item, t=item.t - self._start_s)
                continue
            if item.t >= self._end_s:
                return
            part = item.part(*samples_between(item, self._start_s, self._end_s))
            if len(part.samples):
                yield replace(part, t=part.t - self._start_s)


def samples_between(chunk: Chunk, start_s: float, end_s: float) -> tuple[int, int]:
    """The first of a chunk's samples that lies in this range, and the first after it."""

    def place(time_s: float) -> int:
        return math.ceil(min(max((time_s - chunk.t) * chunk.rate_hz - 1e-3, 0), len(chunk.samples)))

    return place(start_s), place(end_s)
