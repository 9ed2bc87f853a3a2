"""What all agents share: a connection, a heartbeat, and the trial file as it now stands."""

import asyncio
import logging
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Coroutine, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any, ClassVar, NoReturn, TypeVar

import msgspec

from ..streams.mqtt import Endpoint, Letter, Link, connect, stay_connected
from ..streams.reports import Heartbeat, Note
from ..streams.topics import HEARTBEAT, WHOLE_TRIAL
from ..streams.trial import Trial, TrialFile

log = logging.getLogger(__name__)
_T = TypeVar("_T")
_BEAT_S = 1.0
_STUCK_S = 180


class Agent(ABC):
    """A subclass says what it subscribes to, and what it does while it is connected."""

    job: ClassVar[str]
    kinds: ClassVar[Sequence[str]] = ()
    """The kinds of topic that it hears, of every subject."""
    durable: ClassVar[bool] = False
    """Whether the broker keeps its messages while it is away."""

    def __init__(self, file: TrialFile, worker: str | None = None) -> None:
        self.name = f"{self.job}-{worker}" if worker else self.job
        self._file = file
        self._notes: dict[object, Note] = {}
        self._worker = ThreadPoolExecutor(1, self.name)
        self._busy_since: float | None = None

    @property
    def trial(self) -> Trial:
        return self._file.trial

    @classmethod
    def client_name(cls, trial: Trial, name: str | None = None) -> str:
        return f"wearwatch-{trial.name}-{name or cls.job}".replace(".", "~")

    @classmethod
    async def reserve(cls, trial: Trial, endpoint: Endpoint) -> None:
        """Has the broker keep this agent's messages from now on, before it first runs."""
        async with connect(endpoint, name=cls.client_name(trial), durable=True) as link:
            await link.subscribe(trial.topics.of("+", kind) for kind in cls.kinds)

    async def run(self) -> None:
        """Until it is cancelled."""
        connected = stay_connected(
            self.trial.endpoints(),
            self._connected,
            name=self.client_name(self.trial, self.name),
            durable=self.durable,
        )
        await together(connected, self._keep_house(), self.background())

    @abstractmethod
    async def serve(self, link: Link) -> None:
        """The work that needs the broker. It starts anew after each reconnection."""

    async def background(self) -> None:  # noqa: B027
        """The work that goes on without the broker."""

    def trial_edited(self) -> None:  # noqa: B027
        """Called when `trial` has changed."""

    def heartbeat(self) -> Heartbeat:
        return Heartbeat(agent=self.name, notes=list(self._notes.values()))

    def note(self, key: object, note: Note | None) -> None:
        """Shows how one part is doing, in the log when it changes and on the monitor."""
        if note is None:
            self._notes.pop(key, None)
        elif self._notes.get(key) != note:
            self._notes[key] = note
            text = f"{note.subject}: {note.text}" if note.subject else note.text
            log.log(logging.INFO if note.ok else logging.WARNING, "%s", text)

    async def work(self, function: Callable[..., _T], *args: object) -> _T:
        """Runs slow work off the event loop, one call at a time and in order."""

        def timed() -> _T:
            self._busy_since = time.monotonic()
            try:
                return function(*args)
            finally:
                self._busy_since = None

        return await asyncio.get_running_loop().run_in_executor(self._worker, timed)

    async def _connected(self, link: Link) -> None:
        await link.subscribe(self.trial.topics.of("+", kind) for kind in self.kinds)
        await together(self.serve(link), self._beat(link))

    async def _beat(self, link: Link) -> NoReturn:
        topic = self.trial.topics.of(WHOLE_TRIAL, HEARTBEAT)
        while True:
            await link.publish([Letter(topic, msgspec.json.encode(self.heartbeat()), qos=0)])
            await asyncio.sleep(_BEAT_S)

    async def _keep_house(self) -> NoReturn:
        """Takes up edits of the trial file, and shows the supervisor that we do not hang."""
        alive = self.trial.work_path(f"{self.name}.alive")
        while True:
            if self._file.refresh():
                self.trial_edited()
            if time.monotonic() - (self._busy_since or time.monotonic()) < _STUCK_S:
                with suppress(OSError):
                    alive.touch()
            await asyncio.sleep(_BEAT_S)


async def together(*jobs: Coroutine[Any, Any, object]) -> None:
    """Runs all jobs. The first error ends the others, and is raised as it is."""
    tasks = [asyncio.ensure_future(job) for job in jobs]
    try:
        await asyncio.gather(*tasks)
    finally:
        # A timeout that falls due at the moment of cancelling can swallow the cancellation.
        while pending := [task for task in tasks if task.cancel()]:
            await asyncio.wait(pending, timeout=1)
        await asyncio.gather(*tasks, return_exceptions=True)
