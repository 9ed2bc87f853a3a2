"""Erases a subject who withdraws: from the store, the agents' files and the queues."""

import asyncio
import json
import shutil
import time
from contextlib import AsyncExitStack, ExitStack, closing, suppress
from http.client import HTTPConnection

from ..quality.inputs import Mark
from ..streams import mqtt
from ..streams.errors import UserError
from ..streams.messages import encode
from ..streams.outbox import Outbox
from ..streams.store import Writer, upkeep
from ..streams.trial import Trial
from . import nats
from .alert.agent import forget
from .broker import DURABLE_AGENTS
from .launch import AGENTS
from .lifetime import exclusive


def erase_subject(trial: Trial, subject: str) -> bool:
    """Returns False if the trial is running, since the queues' files can then not be rewritten."""
    with Writer(trial.store_path) as writer, ExitStack() as locks:
        upkeep.erase(writer, subject)
        trial.logins.revoke(subject)
        shutil.rmtree(trial.work_path("checkpoints") / subject, ignore_errors=True)
        try:
            for name in ("run", *AGENTS):
                locks.enter_context(exclusive(trial, name))
        except UserError:
            _tell_agents(trial, subject)
            return False
        writer.db.execute("VACUUM")
        with closing(Outbox(trial.work_path("acquire.sqlite"))) as outbox:
            if nats.queue_folder(trial).exists():
                mqtt.run(_empty_queue(trial, outbox))
                shutil.rmtree(nats.queue_folder(trial))
            outbox.erase(trial.topics.of(subject, ""), f"{subject} ")
        forget(trial, subject)
        trial.work_path("broker.conf").unlink(missing_ok=True)
        if trial.broker.url:
            _tell_agents(trial, subject)
    return True


def _tell_agents(trial: Trial, subject: str) -> None:
    """Ends the subject's alerts, and removes the retained verdict."""
    letters = [mqtt.Letter(trial.topics.of(subject, "quality"), b"", retain=True)]
    for kind, payload in encode(Mark(t=time.time(), kind="end")):
        letters.append(mqtt.Letter(trial.topics.of(subject, kind), payload))
    with suppress(UserError):
        mqtt.send(trial.endpoint(), letters)


async def _empty_queue(trial: Trial, outbox: Outbox) -> None:
    """Moves all that the broker holds to the outbox, which publishes it at the next start."""
    settings = nats.private_settings(trial)
    async with nats.Server(trial, settings) as server, AsyncExitStack() as stack:
        endpoint = mqtt.Endpoint("127.0.0.1", server.port)
        names = [agent.client_name(trial) for agent in DURABLE_AGENTS]
        links = [
            await stack.enter_async_context(mqtt.connect(endpoint, name=name, durable=True))
            for name in names
        ]
        for agent, link in zip(DURABLE_AGENTS, links, strict=True):
            await link.subscribe(trial.topics.of("+", kind) for kind in agent.kinds)
        while await asyncio.to_thread(_queued, settings["http"]):
            for link in links:
                batch = await link.receive(0.2)
                letters = [mqtt.Letter(*message) for message in mqtt.opened(batch)]
                outbox.put(letters, "moved from the broker", None)
                link.acknowledge(batch)


def _queued(monitoring: str) -> int:
    """How many messages wait for our own agents."""
    with closing(HTTPConnection(monitoring, timeout=30)) as connection:
        connection.request("GET", "/jsz?consumers=true")
        report = json.load(connection.getresponse())
    return sum(
        consumer["num_pending"] + consumer["num_ack_pending"]
        for account in report["account_details"]
        for stream in account.get("stream_detail", [])
        for consumer in stream.get("consumer_detail", [])
        if consumer.get("push_bound") and stream["name"] == "$MQTT_msgs"
    )
