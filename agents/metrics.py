"""Serves `/metrics` for Prometheus and `/health`. It reads the store, as the monitor does."""

import asyncio
import threading
from collections.abc import Iterator
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import get_args

from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, Gauge, generate_latest

from ..quality.contact import State
from ..streams.errors import UserError
from ..streams.mqtt import Link
from ..streams.present import present_status
from ..streams.status import Status
from ..streams.trial import Trial
from .base import Agent
from .lifetime import require_free

_Sample = tuple[str, str, dict[str, str], float | None]


class Metrics(Agent):
    job = "metrics"

    async def serve(self, link: Link) -> None:
        """It only sends its heartbeat."""

    async def background(self) -> None:
        if (listen := self.trial.metrics) is None:
            raise UserError("the trial has no metrics; add metrics = { port = 9464 } to its file")
        require_free(listen.address, listen.port, "metrics.port")
        agent = self

        class Handler(BaseHTTPRequestHandler):
            timeout = 10

            def do_GET(self) -> None:
                code, kind, body = _answer(agent.trial, self.path.partition("?")[0])
                self.send_response(code)
                self.send_header("Content-Type", kind)
                self.end_headers()
                self.wfile.write(body)

            def log_message(self, format: str, *args: object) -> None:
                pass

        with ThreadingHTTPServer((listen.address, listen.port), Handler) as server:
            threading.Thread(target=server.serve_forever, daemon=True).start()
            try:
                await asyncio.Event().wait()
            finally:
                server.shutdown()


def _answer(trial: Trial, path: str) -> tuple[int, str, bytes]:
    text = "text/plain; charset=utf-8"
    if path == "/metrics":
        return 200, CONTENT_TYPE_LATEST, _exposition(present_status(trial))
    if path == "/health":
        problems = present_status(trial).problems
        return 503 if problems else 200, text, "\n".join(problems or ["ok"]).encode()
    return 404, text, b"There are /metrics and /health."


def _exposition(status: Status) -> bytes:
    registry, gauges = CollectorRegistry(), {}
    for name, meaning, labels, value in _samples(status):
        labels = {"trial": status.trial} | labels
        if name not in gauges:
            gauges[name] = Gauge(f"wearwatch_{name}", meaning, list(labels), registry=registry)
        if value is not None:
            gauges[name].labels(**labels).set(value)
    return generate_latest(registry)


def _samples(status: Status) -> Iterator[_Sample]:
    """A value that is unknown has no series."""
    yield "healthy", "1 if nothing is wrong with wearwatch itself.", {}, not status.problems
    yield "open_alerts", "Alerts that are not resolved.", {}, len(status.alerts)
    yield "refused_messages", "Messages turned away so far.", {}, status.refused_messages
    for agent in status.agents:
        own = {"agent": agent.agent}
        yield "agent_up", "1 if the agent's heartbeat is fresh.", own, agent.up
        for figure, value in agent.figures.items() if agent.up else ():
            if figure.isidentifier() and figure.isascii():
                yield figure, "As the agent reports it.", own, value
    for subject in status.subjects:
        own = {"subject": subject.id}
        yield "data_age_seconds", "The age of the newest sample.", own, subject.age_s
        for lead in subject.leads:
            labels = own | {"channel": lead.channel}
            yield "lead_score", "From 0 to 1; higher is better.", labels, lead.score
            yield "lead_snr_db", "The rolling SNR.", labels, lead.snr_db
        for electrode in subject.electrodes:
            for state in get_args(State):
                labels = own | {"electrode": electrode.electrode, "state": state}
                yield (
                    "electrode_state",
                    "1 for the present state.",
                    labels,
                    electrode.state == state,
                )
