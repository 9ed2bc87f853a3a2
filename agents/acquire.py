"""Reads each subject's sources, and publishes what they give."""

import asyncio
import logging
import sqlite3
from functools import partial

import msgspec

from ..quality.inputs import Input
from ..streams.errors import UserError
from ..streams.messages import encode
from ..streams.mqtt import Letter, Link
from ..streams.outbox import Outbox
from ..streams.reports import Heartbeat, Note
from ..streams.sources import AnySource, Context
from ..streams.trial import TrialFile
from .base import Agent

log = logging.getLogger(__name__)
_RETRY_S = 5.0


class Acquire(Agent):
    """Everything passes through an outbox on disk, so the broker may be away for hours."""

    job = "acquire"

    def __init__(self, file: TrialFile) -> None:
        super().__init__(file)
        self._outbox = Outbox(self.trial.work_path("acquire.sqlite"))
        self._tasks: dict[tuple[str, AnySource], asyncio.Task[None]] = {}

    async def serve(self, link: Link) -> None:
        await self._outbox.drain(link)

    async def background(self) -> None:
        self.trial_edited()

    def trial_edited(self) -> None:
        wanted = {(s.id, source) for s in self.trial.subjects for source in s.all_sources}
        for key in self._tasks.keys() - wanted:
            self._tasks.pop(key).cancel()
            self.note(key, None)
        for key in wanted - self._tasks.keys():
            self._tasks[key] = asyncio.create_task(self._keep_reading(*key))

    def heartbeat(self) -> Heartbeat:
        beat = super().heartbeat()
        beat.figures["backlog_messages"] = self._outbox.backlog
        return beat

    async def _keep_reading(self, subject: str, source: AnySource) -> None:
        """A source that fails is tried again, and troubles no other."""
        tell = partial(self._tell, subject, source)
        logged = ""
        while True:
            try:
                await self._read(subject, source)
                return
            except UserError as error:
                tell(str(error), False)
            except Exception as error:
                if logged != (logged := repr(error)):
                    log.exception("%s: the source failed", subject)
                tell(f"the source failed ({error}); trying again", False)
            await asyncio.sleep(_RETRY_S)

    async def _read(self, subject: str, source: AnySource) -> None:
        name = f"{subject} {msgspec.json.encode(source).decode()}"
        context = Context(
            folder=self.trial.folder,
            leads=self.trial.subject(subject).lead_names,
            lsl_network=self.trial.lsl.network,
            tell=partial(self._tell, subject, source),
            bookmark=self._outbox.recall(name) or {},
        )
        async for item in source.acquire(context):
            await self._queue(subject, item, name, context.bookmark)
            if source.can_wait:
                await self._outbox.room()

    async def _queue(self, subject: str, item: Input, name: str, bookmark: object) -> None:
        letters = [Letter(self.trial.topics.of(subject, kind), body) for kind, body in encode(item)]
        while True:
            try:
                self._outbox.put(letters, name, bookmark)
                self.note("disk", None)
                return
            except sqlite3.OperationalError as error:
                self.note(
                    "disk", Note(f"Samples cannot be queued ({error}); free some disk.", False)
                )
                await asyncio.sleep(1)

    def _tell(self, subject: str, source: AnySource, text: str, ok: bool) -> None:
        self.note((subject, source), Note(text, ok, subject))
