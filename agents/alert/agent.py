"""Connects the book, the watchdog and the notifier to the broker and the disk."""

import asyncio
import logging
import sqlite3
import time
import urllib.request
from contextlib import closing, suppress
from http.client import HTTPException
from typing import NoReturn

import msgspec
from msgspec import Struct, field

from ...quality.inputs import Mark
from ...streams import topics
from ...streams.errors import UserError
from ...streams.messages import MalformedError, parse
from ...streams.mqtt import Letter, Link, opened
from ...streams.outbox import Outbox
from ...streams.reports import Command, Heartbeat, Note, Verdicts
from ...streams.secrets import reveal
from ...streams.trial import Trial, TrialFile
from ..base import Agent, together
from .book import Book
from .notifier import Notifier
from .signals import Signals
from .watchdog import Watchdog, Wearer

log = logging.getLogger(__name__)
_TICK_S = 0.2
_SAVE_S = 5.0
_CALL_S = 60.0


class _Memory(Struct):
    book: Book = field(default_factory=Book)
    signals: Signals = field(default_factory=Signals)
    wearers: dict[str, Wearer] = {}


class Alerter(Agent):
    job = "alert"
    kinds = (topics.RESULTS, topics.HEARTBEAT, "marks", "commands")
    durable = True

    def __init__(self, file: TrialFile) -> None:
        super().__init__(file)
        self._outbox = Outbox(self.trial.work_path("alert.sqlite"))
        self._memory = msgspec.convert(self._outbox.recall("memory") or {}, _Memory)
        self._watchdog = Watchdog(self._memory.wearers, time.time())
        self._notifier = Notifier(self.trial)
        self._letters: list[Letter] = []
        self._saved = 0.0

    async def serve(self, link: Link) -> None:
        await together(self._listen(link), self._outbox.drain(link))

    async def background(self) -> None:
        await together(self._watch(), self._call_home())

    def trial_edited(self) -> None:
        try:
            self._notifier.take_up(self.trial)
            self.note("notify", None)
        except UserError as error:
            self.note("notify", Note(f"The earlier recipients stay. {error}", False))

    async def _listen(self, link: Link) -> NoReturn:
        while True:
            batch = await link.receive(1.0)
            for topic, payload in opened(batch):
                with suppress(MalformedError):
                    self._take(*self.trial.topics.parse(topic), payload)
            self._save(now=any(m.topic.value.endswith(("marks", "commands")) for m in batch))
            link.acknowledge(batch)

    def _take(self, subject: str, kind: str, payload: bytes) -> None:
        now, book = time.time(), self._memory.book
        if kind == topics.HEARTBEAT:
            self._watchdog.beat(parse(payload, Heartbeat), now)
        elif kind == "commands":
            book.obey(parse(payload, Command), now)
        elif topics.is_name(subject) and kind == "marks":
            self._watchdog.mark(subject, parse(payload, Mark))
        elif topics.is_name(subject):
            silence = self._watchdog.wearer(subject).silence
            verdicts = Verdicts.decode(payload)
            self._memory.signals.take(book, self.trial.subject(subject), verdicts, silence, now)

    async def _watch(self) -> NoReturn:
        book = self._memory.book
        while True:
            now = time.time()
            self._watchdog.check(book, self.trial, self._memory.signals.quiet, now)
            book.wake(now)
            # Saved first: after a crash, nobody may have heard of an alert that we have forgotten.
            self._save(now=False)
            for attempt in self._notifier.tick(book, now):
                self._post(None, topics.DELIVERY, attempt)
                if not attempt.ok:
                    log.warning("could not notify %s; trying again", attempt.recipient)
            await asyncio.sleep(_TICK_S)

    async def _call_home(self) -> NoReturn:
        """An outside service that misses these calls can tell that the whole host is down."""
        while True:
            if url := self.trial.heartbeat_url:
                try:
                    await asyncio.to_thread(_call, reveal(url, self.trial.folder))
                except (OSError, ValueError, HTTPException, UserError) as error:
                    log.warning("the call to heartbeat_url failed: %s", type(error).__name__)
            await asyncio.sleep(_CALL_S)

    def _post(self, subject: str | None, kind: str, message: object) -> None:
        topic = self.trial.topics.of(subject or topics.WHOLE_TRIAL, kind)
        self._letters.append(Letter(topic, msgspec.json.encode(message)))

    def _save(self, *, now: bool) -> None:
        book = self._memory.book
        changes, book.changes = book.changes, []
        for alert in changes:
            log.info("%s: %s (%s)", alert.subject or self.trial.name, alert.message, alert.change)
            self._post(alert.subject, "alerts", alert)
        if now or self._letters or time.monotonic() - self._saved > _SAVE_S:
            self._saved = time.monotonic()
            # On a full disk the letters wait in memory, and people can still be told of it.
            with suppress(sqlite3.OperationalError):
                self._outbox.put(self._letters, "memory", msgspec.to_builtins(self._memory))
                self._letters = []


def forget(trial: Trial, subject: str) -> None:
    """Removes a subject from the files of an alert agent that is not running."""
    with closing(Outbox(trial.work_path("alert.sqlite"))) as outbox:
        memory = msgspec.convert(outbox.recall("memory") or {}, _Memory)
        book, signals = memory.book, memory.signals
        book.open = {key: e for key, e in book.open.items() if e.alert.subject != subject}
        book.resolved = [entry for entry in book.resolved if entry.alert.subject != subject]
        own = f"{subject}/"
        signals.frontiers = {k: t for k, t in signals.frontiers.items() if not k.startswith(own)}
        memory.wearers.pop(subject, None)
        outbox.put([], "memory", msgspec.to_builtins(memory))
        outbox.erase(trial.topics.of(subject, ""), f"{subject} ")


def _call(url: str) -> None:
    with urllib.request.urlopen(url, timeout=5):
        pass
