"""Deals messages and the store's news out to the followers of the devices that this agent owns."""

import logging
import shutil
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field

from ...quality.inputs import Chunk, Input
from ...quality.settings import Settings
from ...streams import topics
from ...streams.messages import MalformedError, decode, digest, parse
from ...streams.reports import Heard, Heartbeat, Note
from ...streams.store import Store, arrivals
from ...streams.store.placing import is_credible
from ...streams.store.writer import MAX_DEVICES, MAX_STREAMS
from ...streams.trial import Trial
from .basis import basis_of, short_hash
from .checkpoints import Checkpoints
from .crew import Crew
from .follower import Follower
from .handover import Handovers
from .post import Post

log = logging.getLogger(__name__)
_RETRY_S = 10

Channels = tuple[str, ...]


@dataclass
class _Subject:
    id: str
    settings: Settings
    basis: str
    followers: dict[Channels, Follower] = field(default_factory=dict)
    recent: deque[tuple[int, Input]] = field(default_factory=lambda: deque(maxlen=64))
    """Observations, for a device whose first chunk comes after them."""
    wrong_clock: bool = False
    failed: float | None = None
    """After a fault, the subject is judged from the present on: the past would fail again."""

    def key(self, channels: Channels) -> str:
        return short_hash(f"{channels} {self.basis}")


class Processor:
    """The processing agent without its connection. `now` is always a monotonic clock."""

    def __init__(
        self, trial: Trial, note: Callable[[object, Note | None], None], name: str = topics.PROCESS
    ) -> None:
        self.post = Post(trial.topics)
        self.busy = False
        self.heard: list[tuple[float, Heard]] = []
        """For each device: when it was last heard, and the report to make of that."""
        self._trial, self._note = trial, note
        self._crew = Crew(name)
        self._handovers = Handovers()
        self._store: Store | None = None
        self._mark = arrivals.Watermark()
        self._subjects: dict[str, _Subject] = {}
        self._erased: set[str] = set()

    def close(self) -> None:
        if self._store:
            self._store.close()

    def step(self, trial: Trial, messages: Iterable[tuple[str, bytes]], now: float) -> None:
        """Takes (topic, payload) pairs, and adds to the letters of `post`."""
        self.busy = False
        self._crew.update()
        self._let_go(trial)
        self._read_store(now)
        for topic, payload in messages:
            with suppress(MalformedError):  # The recorder counts and logs it.
                self._take(*trial.topics.parse(topic), payload, now)
        self._step_followers(now)

    def save(self, now: float) -> None:
        """Call it when the broker has acknowledged all the letters."""
        for subject in self._subjects.values():
            for follower in subject.followers.values() if self._store_for(subject) else ():
                follower.save(self._mark, now)

    def _let_go(self, trial: Trial) -> None:
        """Of subjects who are no longer ours, or whose new settings mean judging them anew."""
        edited, self._trial = trial is not self._trial, trial
        for id_, subject in list(self._subjects.items()):
            if id_ in self._erased:
                shutil.rmtree(trial.work_path("checkpoints") / id_, ignore_errors=True)
            elif self._crew.owns(id_) and not (edited and trial.settings(id_) != subject.settings):
                continue
            del self._subjects[id_]
            self._note(id_, None)

    def _subject(self, id_: str) -> _Subject | None:
        """None if it is not ours."""
        if id_ not in self._subjects:
            full = len(self._subjects) >= MAX_DEVICES
            if full or id_ in self._erased or not topics.is_name(id_) or not self._crew.owns(id_):
                return None
            settings = self._trial.settings(id_)
            self._subjects[id_] = _Subject(id_, settings, basis_of(settings))
        return self._subjects[id_]

    def _store_for(self, subject: _Subject) -> Store | None:
        return self._store if subject.failed is None else None

    def _read_store(self, now: float) -> None:
        if self._store is None:
            self._store = Store.open(self._trial.store_path)
            if self._store is None:
                return
            self._mark = arrivals.latest(self._store)
        news, self._mark = arrivals.since(self._store, self._mark)
        self.busy |= len(news) > 1000
        self._erased = self._store.erased()
        channels: dict[int | None, Channels] = {}
        for stream in self._store.streams():
            channels[stream.id] = stream.channels
            self.post.stamp = max(self.post.stamp, stream.stamp)
            if (subject := self._subject(stream.subject)) and subject.failed is None:
                subject.wrong_clock = bool(stream.offsets[0])
                self._follower(subject, stream.channels, now)
        for arrival in news:
            if (subject := self._subjects.get(arrival.subject)) and subject.failed is None:
                with self._isolated(subject, now):
                    for own, follower in subject.followers.items():
                        if arrival.stream is None or channels.get(arrival.stream) == own:
                            follower.arrived(arrival, self._store, now)

    def _take(self, id_: str, kind: str, payload: bytes, now: float) -> None:
        if kind == topics.HEARTBEAT:
            self._crew.hear(parse(payload, Heartbeat).agent, now)
        elif kind == "quality":
            self._handovers.take_quality(id_, payload)
        elif kind.startswith(topics.HANDOVER):
            self._handovers.take_run(id_, kind.rpartition("/")[2], payload)
        elif kind in topics.INPUT_KINDS and (subject := self._subject(id_)):
            item = decode(kind, payload)
            if subject.failed is None or now - subject.failed > _RETRY_S:
                with self._isolated(subject, now):
                    self._offer(subject, item, now)

    def _offer(self, subject: _Subject, item: Input, now: float) -> None:
        followers, key = subject.followers, digest(item)
        last_end = max((follower.end for follower in followers.values()), default=None)
        doubtful = subject.wrong_clock or not is_credible(item.t, time.time(), last_end)
        if doubtful and self._store_for(subject):
            return  # The store will have it at its true time.
        if not isinstance(item, Chunk):
            subject.recent.append((key, item))
            for follower in followers.values():
                follower.offer(key, item, now)
        elif item.channels in followers or len(followers) < MAX_STREAMS:
            follower = self._follower(subject, item.channels, now)
            if not follower.live and not self._store_for(subject):
                follower.inherit(self._handovers.blank_run(subject.id, item, subject.settings))
            follower.offer(key, item, now)

    def _follower(self, subject: _Subject, channels: Channels, now: float) -> Follower:
        if channels not in subject.followers:
            device = self._trial.work_path("checkpoints") / subject.id / short_hash(repr(channels))
            checkpoints = Checkpoints(device / subject.key(channels))
            follower = Follower(subject.id, channels, subject.settings, checkpoints)
            follower.inherit(self._handovers.run(subject.id, subject.key(channels)))
            for key, item in subject.recent:
                follower.offer(key, item, now)
            subject.followers[channels] = follower
        return subject.followers[channels]

    def _step_followers(self, now: float) -> None:
        heard: list[tuple[float, Heard]] = []
        for subject in self._subjects.values():
            store = self._store_for(subject)
            for channels, follower in subject.followers.items():
                with self._isolated(subject, now):
                    for output in follower.step(store, self._mark, now):
                        self.post.results(subject.id, subject.basis, output)
                    if follower.live and not (self._store and self._crew.alone):
                        self.post.handover(subject.id, subject.key(channels), follower.live)
                self.busy |= follower.busy
                if follower.heard is not None:
                    report = Heard(subject.id, channels, 0, follower.pace_s, follower.end)
                    heard.append((follower.heard, report))
        self.heard = heard

    @contextmanager
    def _isolated(self, subject: _Subject, now: float) -> Iterator[None]:
        """A fault while judging one subject touches no other."""
        try:
            yield
        except Exception:
            log.exception("%s: the pipeline failed", subject.id)
            subject.followers, subject.failed = {}, now
            text = (
                f"A fault in wearwatch interrupted the verdicts of {subject.id}. No sample is lost."
            )
            self._note(subject.id, Note(text, False))
