"""Connects the processor to the broker."""

import time

from msgspec.structs import replace

from ...quality.pipeline import analyze
from ...quality.settings import Settings
from ...streams.mqtt import Link, opened
from ...streams.reports import Heartbeat
from ...streams.simulator import LEADS, NOISE_LEAD, Scenario, Simulation
from ...streams.topics import HANDOVER, HEARTBEAT, PROCESS
from ...streams.trial import TrialFile
from ..base import Agent
from .processor import Processor


class Process(Agent):
    """It needs no queue at the broker: what it misses, it reads from the store."""

    job = PROCESS
    kinds = ("+", HEARTBEAT, f"{HANDOVER}/+")

    def __init__(self, file: TrialFile, worker: str | None = None) -> None:
        super().__init__(file, worker)
        self._processor = Processor(self.trial, self.note, self.name)

    async def run(self) -> None:
        if self.name != PROCESS:  # A worker takes subjects from others, so it must be ready first.
            await self.work(_warm_up)
        await super().run()

    async def background(self) -> None:
        await self.work(_warm_up)

    async def serve(self, link: Link) -> None:
        processor = self._processor
        while True:
            batch = await link.receive(0 if processor.busy else 0.2)
            await self.work(self._step, opened(batch))
            link.acknowledge(batch)
            await link.publish(processor.post.letters)
            processor.post.letters = []
            await self.work(processor.save, time.monotonic())

    def _step(self, messages: list[tuple[str, bytes]]) -> None:
        self._processor.step(self.trial, messages, time.monotonic())

    def heartbeat(self) -> Heartbeat:
        beat, now = super().heartbeat(), time.monotonic()
        # While a step runs long, chunks wait unread, and that is not the devices' silence.
        now = min(now, self._busy_since or now)
        beat.heard = [
            replace(heard, ago_s=max(0, now - when)) for when, heard in self._processor.heard
        ]
        return beat


def _warm_up() -> None:
    """Compiles or loads the kernels while the first samples are still on their way."""
    recording = Simulation(Scenario(duration_s=4))
    for _ in analyze(recording.read(), Settings(leads=LEADS, noise_leads=(NOISE_LEAD,))):
        pass
