"""Plays a recording as if a device were sending it."""

import asyncio
import math
import time
from collections import deque
from collections.abc import AsyncIterator, Iterator
from dataclasses import dataclass

from msgspec.structs import replace

from ..quality.inputs import Chunk, Input, Mark
from .recording import Recording

QUIET_BOOT = "replay:"
"""Starts the `boot` of samples that should notify nobody."""
_LOUD_BOOT = "played:"

_LONGEST_CHUNK_S = 30
_LEAP_S = 1000
"""The store takes a reading from much further ahead of the ECG for one with a wrong clock."""
_ROUNDING_S = 1e-5
"""More than a time loses by being added to a Unix time."""


def is_played(boot: str | None) -> bool:
    """Whether a chunk is from a playback, whose stamps are right however far ahead they are."""
    return (boot or "").startswith((QUIET_BOOT, _LOUD_BOOT))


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
    beat_s: float = 0.5
    """How often a chunk goes out, in wall time."""
    longest_wait_s: float = math.inf
    """For a gap to pass, in wall time. The stamps keep the whole gap."""

    async def play(self, from_s: float = 0.0) -> AsyncIterator[Input]:
        """Yields each piece when it is due. A mark follows the last.

        With the end of the last chunk as `from_s`, it goes on with the very next sample.
        """
        end_s = from_s
        began = time.time() - from_s / self.speed
        if self.speed == 1:  # After a restart, what is overdue goes at once.
            began = min(began, self.start)
        held: list[Input] = []
        items = self._laps(from_s)
        while (item := await asyncio.to_thread(next, items, None)) is not None:
            stamped = replace(item, t=self.start + item.t)
            skipped_s = max(0.0, (item.t - end_s) / self.speed - self.longest_wait_s)
            if isinstance(item, Chunk):
                began, end_s = began - skipped_s, item.end
                await asyncio.sleep(began + end_s / self.speed - time.time())
                yield stamped
                while held:
                    yield held.pop(0)
            elif stamped.t > max(time.time(), self.start + end_s) + _LEAP_S:
                held.append(stamped)
            else:
                await asyncio.sleep(began - skipped_s + item.t / self.speed - time.time())
                yield stamped
        for mark in (seen for seen in held if isinstance(seen, Mark)):
            yield mark
        yield Mark(t=round(self.start + round(end_s, 4), 4), kind="finished")

    def _laps(self, from_s: float) -> Iterator[Input]:
        rate_hz, duration_s = self.recording.rate_hz, self.recording.duration_s
        lap = round(duration_s * rate_hz) if self.loop and duration_s else 0
        offset = int(from_s * rate_hz // lap) * lap if lap else 0
        while True:
            boot = f"{QUIET_BOOT if self.quiet else _LOUD_BOOT}{self.start}+{offset}"
            lap_from_s = max(0.0, from_s - offset / rate_hz)
            sent = paused = False
            for item in self._cut(lap_from_s):
                moved = replace(item, t=item.t + offset / rate_hz)
                if isinstance(moved, Chunk):
                    moved, sent = replace(moved, boot=boot), True
                elif lap and item.t >= lap / rate_hz:
                    continue
                elif isinstance(moved, Mark) and moved.kind in ("pause", "end", "resume"):
                    paused = moved.kind != "resume"
                yield moved
            if not lap or not (sent or lap_from_s):
                return
            offset += lap
            if paused:  # Or else no later lap would raise an alert.
                yield Mark(t=offset / rate_hz, kind="resume")

    def _cut(self, from_s: float) -> Iterator[Input]:
        """Short chunks, each after the observations that fall in it."""
        step_s = min(self.beat_s * self.speed, _LONGEST_CHUNK_S)
        waiting: deque[Input] = deque()
        for item in self.recording.read(max(0.0, from_s - _ROUNDING_S)):
            if isinstance(item, Chunk):
                step = math.ceil(step_s * item.rate_hz)
                first = max(0, round((from_s - item.t) * item.rate_hz))
                for start in range(first, len(item.samples), step):
                    part = item.part(start, start + step)
                    while waiting and waiting[0].t < part.end:
                        yield waiting.popleft()
                    yield part
            elif not (isinstance(item, Mark) and item.kind == "finished"):
                waiting.append(item)
        yield from waiting
