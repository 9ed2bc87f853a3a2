"""Where a subject's samples come from. A new kind is a class here, added to `AnySource`."""

import asyncio
import math
import time
from collections.abc import AsyncIterator, Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, ClassVar, Literal

from msgspec import Meta, Struct

from ..quality.inputs import Chunk, Input, Unit
from .files import Hints, open_recording
from .playback import Playback
from .recording import Recording
from .simulator import Scenario, Simulation

Speed = Annotated[float, Meta(gt=0)] | Literal["max"]


@dataclass(kw_only=True)
class Context:
    """What the acquisition agent lends to a source."""

    folder: Path
    """The trial file's."""
    leads: tuple[str, ...] = ()
    """The channels that the trial file names for the subject."""
    lsl_network: bool = False
    tell: Callable[[str, bool], None]
    """Says how the source is doing, and whether that is well."""
    bookmark: dict[str, float]
    """Saved with each item that the source yields, and given back after a restart."""


class MqttSource(Struct, frozen=True, tag_field="kind", tag="mqtt", forbid_unknown_fields=True):
    """A device that publishes to the broker itself."""

    can_wait: ClassVar[bool] = False

    def check(self, folder: Path) -> None:
        """Raises `UserError` if the source could never work."""

    async def acquire(self, context: Context) -> AsyncIterator[Input]:
        """Yields the source's items as they come."""
        return
        yield


class LslSource(
    Struct, frozen=True, kw_only=True, tag_field="kind", tag="lsl", forbid_unknown_fields=True
):
    """An LSL outlet, with ECG channels, impedance channels, or both."""

    can_wait: ClassVar[bool] = False

    name: str | None = None
    source_id: str | None = None
    channels: tuple[str, ...] | None = None
    unit: Unit | Literal["ohm", "kohm"] | None = None
    freq_hz: Annotated[float, Meta(gt=0)] = 10.0
    """Of impedance channels whose labels do not say."""

    def __post_init__(self) -> None:
        if not self.name and not self.source_id:
            raise ValueError("give the stream's name or source_id; `wearwatch streams` lists them")

    def check(self, folder: Path) -> None:
        pass

    def acquire(self, context: Context) -> AsyncIterator[Input]:
        from .lsl.follow import follow
        from .lsl.inlet import Wanted

        wanted = Wanted(
            self.name, self.source_id, self.channels, context.leads, self.unit, self.freq_hz
        )
        return follow(wanted, context.tell, network=context.lsl_network)


class FileSource(
    Struct, frozen=True, kw_only=True, tag_field="kind", tag="file", forbid_unknown_fields=True
):
    """A recording, played as if it were live."""

    can_wait: ClassVar[bool] = True

    path: str
    rate: float | None = None
    unit: Unit | None = None
    channels: tuple[str, ...] | None = None
    impedance: str | None = None
    speed: Speed = 1.0
    loop: bool = False

    def check(self, folder: Path) -> None:
        self._open(folder)

    def acquire(self, context: Context) -> AsyncIterator[Input]:
        name = Path(self.path).name
        return _play(
            lambda: self._open(context.folder, context.leads), name, self.speed, self.loop, context
        )

    def _open(self, folder: Path, leads: tuple[str, ...] = ()) -> Recording:
        impedance = folder / self.impedance if self.impedance else None
        hints = Hints(
            rate_hz=self.rate,
            unit=self.unit,
            channels=self.channels,
            leads=leads,
            impedance=impedance,
        )
        return open_recording(folder / Path(self.path).expanduser(), hints)


class SimulatorSource(Scenario, frozen=True, kw_only=True, tag_field="kind", tag="simulator"):
    """A simulated wearer."""

    can_wait: ClassVar[bool] = True

    speed: Speed = 1.0

    def check(self, folder: Path) -> None:
        pass

    def acquire(self, context: Context) -> AsyncIterator[Input]:
        return _play(lambda: Simulation(self), "a simulation", self.speed, False, context)


AnySource = MqttSource | LslSource | FileSource | SimulatorSource


async def _play(
    opener: Callable[[], Recording], name: str, speed: Speed, loop: bool, context: Context
) -> AsyncIterator[Input]:
    recording = await asyncio.to_thread(opener)
    start = context.bookmark.setdefault("start", time.time())
    pace = math.inf if speed == "max" else speed
    context.tell(f"playing {name}", True)
    playback = Playback(recording=recording, start=start, speed=pace, loop=loop)
    async for item in playback.play(context.bookmark.get("played_s", 0.0)):
        if isinstance(item, Chunk):
            context.bookmark["played_s"] = item.end - start
        yield item
    context.tell(f"played {name} to its end", True)
