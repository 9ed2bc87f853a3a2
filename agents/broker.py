"""The embedded broker: NATS in MQTT mode, with its queue on disk."""

import asyncio
from contextlib import suppress
from typing import NoReturn

import msgspec

from ..streams import topics
from ..streams.errors import UserError
from ..streams.mqtt import Endpoint, Letter, Link
from ..streams.reports import Heartbeat
from ..streams.trial import Trial, TrialFile
from . import nats
from .alert import Alerter
from .base import Agent
from .lifetime import require_free
from .record import Record

DURABLE_AGENTS = (Record, Alerter)
_HUNG_CHECKS = 20


class Broker(Agent):
    """Runs the server, and listens to it like any agent, to know that it works."""

    job = "broker"
    kinds = (topics.HEARTBEAT,)

    def __init__(self, file: TrialFile) -> None:
        super().__init__(file)
        if self.trial.broker.url:
            raise UserError("this trial uses the broker at broker.url; remove that to embed one")
        require_free(self.trial.broker.address, self.trial.broker.port, "broker.port")
        self._server: nats.Server
        self._silent_checks = 0

    async def run(self) -> None:
        await prepare_queue(self.trial)
        async with nats.Server(self.trial, nats.public_settings(self.trial)) as self._server:
            await super().run()

    async def serve(self, link: Link) -> NoReturn:
        while True:
            if batch := await link.receive(1.0, linger_s=0.5):
                link.acknowledge(batch)
                self._silent_checks = 0
            letters: list[Letter] = []
            while self._server.refusals:
                refusal = self._server.refusals.popleft()
                subject = self.trial.topics.parse(refusal.topic)[0]
                own = refusal.topic.startswith(self.trial.topics.of(subject, ""))
                subject = subject if own and topics.is_name(subject) else topics.WHOLE_TRIAL
                topic = self.trial.topics.of(subject, topics.REFUSAL)
                letters.append(Letter(topic, msgspec.json.encode(refusal)))
            await link.publish(letters)

    async def background(self) -> NoReturn:
        while self._silent_checks < _HUNG_CHECKS:
            self._server.require_running()
            self._server.take_up(nats.public_settings(self.trial))
            self._silent_checks += 1
            await asyncio.sleep(1)
        raise ChildProcessError("nats-server hangs")

    def heartbeat(self) -> Heartbeat:
        beat = super().heartbeat()
        with suppress(FileNotFoundError):  # The server has just removed a block.
            blocks = nats.queue_folder(self.trial).rglob("*.blk")
            beat.figures["queue_bytes"] = sum(block.stat().st_size for block in blocks)
        return beat


async def prepare_queue(trial: Trial) -> None:
    """NATS acknowledges and drops what nobody has subscribed to.

    So on a first start the subscriptions are made on a private port, before the real one opens.
    """
    marker = nats.queue_folder(trial) / "reserved"
    wanted = repr([(agent.job, agent.kinds) for agent in DURABLE_AGENTS])
    if not marker.exists() or marker.read_text() != wanted:
        async with nats.Server(trial, nats.private_settings(trial)) as server:
            await reserve_sessions(trial, Endpoint("127.0.0.1", server.port))
        marker.write_text(wanted)


async def reserve_sessions(trial: Trial, endpoint: Endpoint) -> None:
    """Has a broker keep the trial's messages from now on."""
    for agent in DURABLE_AGENTS:
        await agent.reserve(trial, endpoint)
