"""Plays tracks to a broker or as LSL streams, for as long as a person waits."""

import asyncio
import math
import time
from collections.abc import AsyncIterator, Callable, Sequence
from dataclasses import dataclass

import msgspec

from ..quality.inputs import Chunk, Input
from ..streams.lsl.outlet import Outlet
from ..streams.messages import encode
from ..streams.mqtt import Letter, Link, connect_once
from ..streams.playback import Playback, is_played
from ..streams.replay.programme import Track
from ..streams.store import Store
from ..streams.trial import Trial
from .base import together

LONGEST_WAIT_S = 15
"""For a gap to pass: long enough for a monitor to show it."""
FASTEST_LSL = 100
"""LSL cannot ask an inlet to wait, and drops what has been left unread for 360 s of signal."""

_PAUSE_S = 5.0
_LINGER_S = 2.0
_LSL_BEAT_S = 0.05


@dataclass(frozen=True, kw_only=True)
class Player:
    """Plays all its tracks at once, each from the start of its stretch."""

    tracks: Sequence[Track]
    speed: float = 1.0
    loop: bool = False
    notify: bool = False
    real_gaps: bool = False
    played: Callable[[Track, float], None] = lambda track, seconds: None
    """Hears how far each track has come."""

    async def to_mqtt(self, trial: Trial, start: float | None = None) -> None:
        """Returns when the broker has acknowledged all."""

        async def send(link: Link, track: Track, start: float) -> None:
            async for item in self._play(track, start):
                topics, messages = trial.topics, encode(item)
                await link.publish([Letter(topics.of(track.subject, k), m) for k, m in messages])

        async with connect_once(trial.endpoint()) as link:
            starts = {t.subject: start or _free_time(trial, t.subject) for t in self.tracks}
            await together(*(send(link, track, starts[track.subject]) for track in self.tracks))

    async def to_lsl(self, names: Sequence[str], *, network: bool) -> None:
        """An outlet keeps nothing for an inlet that comes later, so this waits for the first."""
        pairs = list(zip(self.tracks, names, strict=True))
        outlets = [_outlets(track, name, network) for track, name in pairs]
        while not any(ecg.heard for ecg, _ in outlets):
            await asyncio.sleep(0.02)
        if len(outlets) > 1 or outlets[0][1]:  # A recorder opens its inlets one after the other.
            await asyncio.sleep(1)
        start = time.time()

        async def send(track: Track, ecg: Outlet, events: Outlet | None) -> None:
            async for item in self._play(track, start, _LSL_BEAT_S):
                if isinstance(item, Chunk):
                    ecg.push_chunk(item)
                elif events:
                    fields = msgspec.to_builtins(item)
                    del fields["t"]
                    events.push_sample([msgspec.json.encode(fields).decode()], item.t)

        await together(*(send(t, *own) for t, own in zip(self.tracks, outlets, strict=True)))
        await asyncio.sleep(_LINGER_S)

    async def _play(self, track: Track, start: float, beat_s: float = 0.5) -> AsyncIterator[Input]:
        playback = Playback(
            recording=await asyncio.to_thread(track.played),
            start=start,
            speed=self.speed,
            loop=self.loop,
            quiet=not self.notify,
            beat_s=beat_s,
            longest_wait_s=math.inf if self.real_gaps else LONGEST_WAIT_S,
        )
        async for item in playback.play():
            yield item
            if isinstance(item, Chunk):
                self.played(track, item.end - start)


def has_own_ecg(trial: Trial, subject: str) -> bool:
    """Whether the trial holds samples of this subject that came from a device."""
    store = Store.open(trial.store_path)
    if store is None:
        return False
    with store:
        firsts = (next(store.chunks(stream), None) for stream in store.streams(subject))
        return any(chunk and not is_played(chunk.boot) for chunk in firsts)


def _outlets(track: Track, name: str, network: bool) -> tuple[Outlet, Outlet | None]:
    """For the ECG, and for the observations if there are any."""
    own = track.recording
    ecg = Outlet.for_ecg(name, own.channels, own.rate_hz, own.unit, network=network)
    if not track.observed:
        return ecg, None
    return ecg, Outlet(f"{name}-events", "Markers", {"event": ""}, text=True, network=network)


def _free_time(trial: Trial, subject: str) -> float:
    """Now, unless an earlier fast replay ran ahead of the clock, and must not be overlapped."""
    store = Store.open(trial.store_path) if trial.file else None
    if store is None:
        return time.time()
    with store:
        ends = [(stream.last_end or 0) + _PAUSE_S for stream in store.streams(subject)]
    return max([time.time(), *ends])
