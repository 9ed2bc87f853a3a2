"""The one adapter around aiomqtt: reconnection, batches, and acknowledgement after the work."""

import asyncio
import itertools
import logging
import socket
import ssl
import uuid
from collections.abc import AsyncIterator, Awaitable, Callable, Coroutine, Iterable, Sequence
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import aiomqtt
from aiomqtt import Message, MqttError

from .errors import UserError

log = logging.getLogger(__name__)
_IN_FLIGHT = 100
_quiet = logging.getLogger(f"{__name__}.client")
_quiet.setLevel(logging.CRITICAL)


@dataclass(frozen=True)
class Endpoint:
    """Where a broker is, and how to log in."""

    host: str
    port: int
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    tls: ssl.SSLContext | None = None

    def __str__(self) -> str:
        return f"{'mqtts' if self.tls else 'mqtt'}://{self.host}:{self.port}"


class Letter(NamedTuple):
    """A message to publish."""

    topic: str
    payload: bytes
    qos: int = 1
    retain: bool = False


def opened(batch: Iterable[Message]) -> list[tuple[str, bytes]]:
    """The topic and the payload of each message."""
    return [(message.topic.value, bytes(message.payload)) for message in batch]


class Link:
    """A connection. A message that is not acknowledged comes again, and holds later ones back."""

    def __init__(self, client: aiomqtt.Client) -> None:
        self._client = client
        self._next: asyncio.Future[Message] | None = None
        # aiomqtt would acknowledge on arrival; only the paho client inside it can wait.
        self._paho = client._client
        self._paho.manual_ack_set(True)

    async def subscribe(self, filters: Iterable[str]) -> None:
        for topic in filters:
            granted = await self._client.subscribe(topic, qos=1)
            if any(getattr(code, "is_failure", False) for code in granted):
                raise MqttError(f"the broker refuses a subscription to {topic}")

    async def publish(self, letters: Sequence[Letter]) -> None:
        """Sends in order, and returns once the broker has acknowledged all."""
        for start in range(0, len(letters), _IN_FLIGHT):
            sending = (self._client.publish(*letter) for letter in letters[start:][:_IN_FLIGHT])
            for outcome in await asyncio.gather(*sending, return_exceptions=True):
                if isinstance(outcome, BaseException):
                    raise outcome

    async def receive(self, wait_s: float, *, linger_s: float = 0.05) -> list[Message]:
        """What has come, after waiting that long for a first message and briefly for more."""
        messages = self._client.messages
        # The wait is never cancelled, as that could drop a message that came at that moment.
        self._next = self._next or asyncio.ensure_future(anext(messages))
        await asyncio.wait([self._next], timeout=wait_s)
        if not self._next.done():
            return []
        first, self._next = self._next, None
        batch = [first.result()]
        await asyncio.sleep(linger_s)
        return batch + [await anext(messages) for _ in range(len(messages))]

    def acknowledge(self, messages: Iterable[Message]) -> None:
        for message in messages:
            self._paho.ack(message.mid, message.qos)

    async def _close(self) -> None:
        if self._next:
            self._next.cancel()
            await asyncio.gather(self._next, return_exceptions=True)


@asynccontextmanager
async def connect(
    endpoint: Endpoint, *, name: str | None = None, durable: bool = False
) -> AsyncIterator[Link]:
    """If `durable`, the broker keeps our messages under this name while we are away."""
    client = aiomqtt.Client(
        endpoint.host,
        endpoint.port,
        username=endpoint.username,
        password=endpoint.password,
        tls_context=endpoint.tls,
        identifier=name or f"wearwatch-{uuid.uuid4().hex[:12]}",
        clean_session=not durable,
        keepalive=20,
        timeout=20,
        max_inflight_messages=_IN_FLIGHT,
        socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        logger=_quiet,
    )
    link = Link(client)
    async with client:
        try:
            yield link
        finally:
            await link._close()


async def stay_connected(
    endpoints: Sequence[Endpoint],
    work: Callable[[Link], Awaitable[None]],
    *,
    name: str,
    durable: bool,
) -> None:
    """Runs `work` on a connection, and again on the next broker whenever that is lost."""
    delay_s, complained = 0.1, False
    for endpoint in itertools.cycle(endpoints):
        try:
            async with connect(endpoint, name=name, durable=durable) as link:
                if complained:
                    log.info("the broker at %s answers again", endpoint)
                delay_s, complained = 0.1, False
                await work(link)
        except MqttError as error:
            if delay_s > 1 and not complained:
                log.warning("no broker at %s (%s); trying on", endpoint, error)
                complained = True
            await asyncio.sleep(delay_s)
            delay_s = min(2.0, 2 * delay_s)


@asynccontextmanager
async def connect_once(endpoint: Endpoint) -> AsyncIterator[Link]:
    """A connection for a command that a person waits on."""
    try:
        async with connect(endpoint) as link:
            yield link
    except MqttError as error:
        raise UserError(
            f"no broker answers at {endpoint} ({error}); start the trial with `wearwatch run`"
        ) from None


def send(endpoint: Endpoint, letters: Sequence[Letter]) -> None:
    """Publishes from code that is not async."""

    async def publish() -> None:
        async with connect_once(endpoint) as link:
            await link.publish(letters)

    run(publish())


def run(main: Coroutine[Any, Any, object]) -> None:
    """Like `asyncio.run`, on the kind of loop that paho needs on Windows too."""

    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        runner.run(main)
