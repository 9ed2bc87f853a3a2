"""Stores all that is published, and acknowledges it only then."""

import asyncio
import logging
import shutil
import sqlite3
import time
from collections import deque
from collections.abc import Sequence

from ..streams import topics
from ..streams.messages import MalformedError, decode, parse
from ..streams.mqtt import Link, opened
from ..streams.reports import Alert, Delivery, Heartbeat, Note, Refusal, Verdicts
from ..streams.store import Writer
from ..streams.trial import TrialFile
from .base import Agent

log = logging.getLogger(__name__)
_WARN_HOURS = 12
_WARN_BYTES = 200e6
_GROWTH_WINDOW_S = 1800


class Record(Agent):
    job = "record"
    # One filter for all that devices send keeps it in order, and also catches a mistyped kind.
    kinds = ("+", "+/+")
    durable = True

    def __init__(self, file: TrialFile) -> None:
        super().__init__(file)
        self._store = Writer(self.trial.store_path, sync=self.trial.broker.sync)
        self._sizes: deque[tuple[float, int]] = deque(maxlen=_GROWTH_WINDOW_S)

    async def serve(self, link: Link) -> None:
        while True:
            batch = await link.receive(1.0, linger_s=0.1)
            while batch and not await self.work(self.commit, opened(batch), time.time()):
                await asyncio.sleep(1)
            link.acknowledge(batch)

    def heartbeat(self) -> Heartbeat:
        free, size = (
            shutil.disk_usage(self.trial.data_folder).free,
            self.trial.store_path.stat().st_size,
        )
        self._sizes.append((time.monotonic(), size))
        figures: dict[str, float] = {"disk_free_bytes": free, "store_bytes": size}
        (first_t, first_size), (last_t, _) = self._sizes[0], self._sizes[-1]
        if size > first_size and last_t - first_t > 120:
            figures["disk_left_h"] = free / (size - first_size) * (last_t - first_t) / 3600
        low = free < _WARN_BYTES or figures.get("disk_left_h", _WARN_HOURS) < _WARN_HOURS
        text = f"The disk is nearly full: less than {_WARN_HOURS} h of room are left. Free some."
        self.note("disk", Note(text, False) if low else None)
        problem = self._file.problem
        self.note("file", Note(problem, False) if problem else None)
        beat = super().heartbeat()
        beat.figures = figures
        return beat

    def close(self) -> None:
        self._store.close()

    def commit(self, messages: Sequence[tuple[str, bytes]], now: float) -> bool:
        """Stores (topic, payload) pairs, all or none."""
        try:
            with self._store.transaction():
                erased = self._store.erased()
                for topic, payload in messages:
                    if self.trial.topics.parse(topic)[0] not in erased:
                        self._take(topic, payload, now)
        except sqlite3.OperationalError as error:
            text = f"The store cannot be written ({error}). The broker holds the samples meanwhile."
            self.note("store", Note(text, False))
            return False
        self.note("store", None)
        return True

    def _take(self, topic: str, payload: bytes, now: float) -> None:
        subject, kind = self.trial.topics.parse(topic)
        try:
            with self._store.savepoint():
                self._store_message(subject, kind, payload, now)
        except sqlite3.OperationalError:
            raise
        except Exception as error:
            # A message that raised again at each delivery would stop every subject's recording.
            expected = isinstance(error, MalformedError)
            refusal = Refusal(t=now, topic=topic, cause=str(error) if expected else repr(error))
            count = self._store.add_refusal(subject, refusal, payload)
            if count < 10 or count.bit_count() == 1:
                text = "skipped a malformed message on %r (%d so far): %s"
                log.warning(text, topic[:200], count, refusal.cause[:200], exc_info=not expected)

    def _store_message(self, subject: str, kind: str, payload: bytes, now: float) -> None:
        if not topics.is_name(subject) and (
            subject != topics.WHOLE_TRIAL or kind in topics.INPUT_KINDS
        ):
            raise MalformedError(f"a subject's id is {topics.NAME_RULE}")
        match kind:
            case "quality" | "commands":
                pass  # Their content reaches the store as results and as alerts.
            case topics.RESULTS:
                self._store.add_verdicts(subject, Verdicts.decode(payload), now)
            case topics.HEARTBEAT:
                self._store.add_heartbeat(parse(payload, Heartbeat), now)
            case topics.DELIVERY:
                self._store.add_delivery(parse(payload, Delivery))
            case topics.REFUSAL:
                self._store.add_refusal(subject, parse(payload, Refusal))
            case "alerts":
                self._store.add_alert(parse(payload, Alert))
            case _:
                self._store.add_input(subject, decode(kind, payload), now)
