"""Plays a recording to a broker or as an LSL stream, for as long as a person waits."""

import asyncio
import time
from collections.abc import Callable

from ..quality.inputs import Chunk
from ..streams.lsl.outlet import Outlet
from ..streams.messages import encode
from ..streams.mqtt import Letter, connect_once
from ..streams.playback import Playback
from ..streams.store import Store
from ..streams.trial import Trial

_PAUSE_S = 5.0
_LINGER_S = 2.0


async def to_mqtt(
    playback: Callable[[float], Playback],
    trial: Trial,
    subject: str,
    played: Callable[[float], None],
) -> None:
    """`playback` makes one that starts at a given time, and `played` hears how far it has come."""
    async with connect_once(trial.endpoint()) as link:
        start = max(time.time(), _last_end(trial, subject) + _PAUSE_S)
        async for item in playback(start).play():
            await link.publish(
                [Letter(trial.topics.of(subject, k), body) for k, body in encode(item)]
            )
            played(item.t - start)


async def to_lsl(
    playback: Callable[[float], Playback],
    name: str,
    played: Callable[[float], None],
    *,
    network: bool,
) -> None:
    """An outlet keeps nothing for an inlet that comes later, so this waits for the first."""
    recording = playback(0).recording
    outlet = Outlet(name, recording.channels, recording.rate_hz, recording.unit, network=network)
    while not outlet.heard:
        await asyncio.sleep(0.05)
    start = time.time()
    async for item in playback(start).play():
        if isinstance(item, Chunk):
            outlet.push(item)
        played(item.t - start)
    await asyncio.sleep(_LINGER_S)


def _last_end(trial: Trial, subject: str) -> float:
    """An earlier fast replay may have run ahead of the clock, and must not be overlapped."""
    store = Store.open(trial.store_path) if trial.file else None
    if store is None:
        return 0
    with store:
        return max((stream.last_end or 0 for stream in store.streams(subject)), default=0)
