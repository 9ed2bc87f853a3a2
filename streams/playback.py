"""Plays a recording as if a device were sending it."""

import asyncio
import math
import time
from collections.abc import AsyncIterator, Iterator
from dataclasses import dataclass

from msgspec.structs import replace

from ..quality.inputs import Chunk, Input, Mark
from .recording import Recording

QUIET_BOOT = "replay:"
"""Starts the `boot` of samples that should notify nobody."""

_BEAT_S = 0.5
"""How often a chunk goes out, in wall time."""
_LONGEST_CHUNK_S = 30


@dataclass(frozen=True, kw_only=True)
class Playback:
    """The first sample is stamped `start`. Beyond real speed, the stamps run ahead of the clock."""

    recording: Recording
    start: float
    speed: float = 1.0
    """Infinite for as fast as the listener takes it."""
    loop: bool = False
    quiet: bool = False
    """Whether the alerts that it raises should notify nobody."""

    async def play(self, from_s: float = 0.0) -> AsyncIterator[Input]:
        """Yields each piece when it is due. A mark follows the last."""
        end_s = from_s
        began = time.time() - from_s / self.speed
        if self.speed == 1:  # After a restart, what is overdue goes at once.
            began = min(began, self.start)
        items = self._pieces(from_s)
        while (item := await asyncio.to_thread(next, items, None)) is not None:
            if isinstance(item, Chunk):
                end_s = item.end
                await asyncio.sleep(began + end_s / self.speed - time.time())
            yield replace(item, t=self.start + item.t)
        yield Mark(t=self.start + end_s, kind="finished")

    def _pieces(self, from_s: float) -> Iterator[Input]:
        rate_hz, duration_s = self.recording.rate_hz, self.recording.duration_s
        lap = round(duration_s * rate_hz) if self.loop and duration_s else 0
        offset = int(from_s * rate_hz // lap) * lap if lap else 0
        boot = f"{QUIET_BOOT if self.quiet else ''}{self.start}"
        while True:
            for item in self._cut(max(0.0, from_s - offset / rate_hz)):
                moved = replace(item, t=item.t + offset / rate_hz)
                if isinstance(moved, Chunk):
                    moved = replace(moved, index=(moved.index or 0) + offset, boot=boot)
                yield moved
            if not lap:
                return
            offset += lap

    def _cut(self, from_s: float) -> Iterator[Input]:
        """Short chunks, each after the observations that fall in it."""
        step = math.ceil(min(_BEAT_S * self.speed, _LONGEST_CHUNK_S) * self.recording.rate_hz)
        observations: list[Input] = []
        for item in self.recording.read(from_s):
            if not isinstance(item, Chunk):
                observations.append(item)
                continue
            first = max(0, round((from_s - item.t) * item.rate_hz))
            for start in range(first, len(item.samples), step):
                part = item.part(start, start + step)
                while observations and observations[0].t < part.end:
                    yield observations.pop(0)
                yield part
        yield from observations
