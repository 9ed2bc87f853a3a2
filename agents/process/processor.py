"""Deals messages out to the followers of all devices, and addresses their results."""

import hashlib
import logging
import time
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from importlib.metadata import version
from pathlib import Path

import msgspec

from ...quality import pipeline
from ...quality.inputs import Chunk, Input
from ...streams.messages import MalformedError, decode, digest
from ...streams.mqtt import Letter
from ...streams.reports import Heard, Note, Verdicts
from ...streams.store import Store, arrivals
from ...streams.store.placing import is_credible
from ...streams.store.writer import MAX_STREAMS
from ...streams.topics import INPUT_KINDS, RESULTS, is_name
from ...streams.trial import Trial
from .checkpoints import Checkpoints
from .follower import Follower, Output

log = logging.getLogger(__name__)
_NEWEST_SECONDS = 30
_RETRY_S = 60

Channels = tuple[str, ...]


class Processor:
    """The processing agent without its connection."""

    def __init__(self, trial: Trial, note: Callable[[object, Note | None], None]) -> None:
        self.outgoing: list[Letter] = []
        self.busy = False
        self.heard: list[tuple[float, Heard]] = []
        """For each device: when it was last heard, and the report to make of that."""
        self._trial, self._note = trial, note
        self._store: Store | None = None
        self._mark = arrivals.Watermark()
        self._stream_channels: dict[int, Channels] = {}
        self._corrected: set[str] = set()
        self._followers: dict[str, dict[Channels, Follower]] = defaultdict(dict)
        self._bases: dict[str, str] = {}
        self._recent: dict[str, deque[tuple[int, Input]]] = defaultdict(lambda: deque(maxlen=64))
        self._failed: dict[str, float] = {}
        self._stamp = 0

    def close(self) -> None:
        if self._store:
            self._store.close()

    def step(self, trial: Trial, messages: Iterable[tuple[str, bytes]], now: float) -> None:
        """Takes (topic, payload) pairs, and adds to `outgoing`. `now` is a monotonic clock."""
        self.busy = False
        if trial is not self._trial:
            self._take_up(trial)
        self._read_store(now)
        for topic, payload in messages:
            subject, kind = trial.topics.parse(topic)
            if kind in INPUT_KINDS and is_name(subject) and subject not in self._failed:
                with self._isolated(subject, now):
                    self._offer(subject, kind, payload, now)
        for follower in self._all():
            with self._isolated(follower.subject, now):
                for output in follower.step(self._store, self._mark, now):
                    self._address(follower, output)
                self.busy |= follower.busy
        self.heard = [
            (f.heard, Heard(f.subject, f.channels, 0, f.pace_s, f.end))
            for f in self._all()
            if f.heard
        ]

    def save(self, now: float) -> None:
        """Call it when the broker has acknowledged all that was `outgoing`."""
        for follower in self._all():
            follower.save(self._mark, now)

    def _take_up(self, trial: Trial) -> None:
        """A subject whose settings have changed is judged anew, from the first sample."""
        self._trial = trial
        for subject, basis in list(self._bases.items()):
            if basis != self._basis(subject):
                del self._bases[subject]
                for channels in self._followers.pop(subject, {}):
                    self._follower(subject, channels)

    def _read_store(self, now: float) -> None:
        if self._store is None:
            self._store = Store.open(self._trial.store_path)
            if self._store is None:
                return
            # Followers that began without the store must hear of all that is in it.
            self._mark = self._mark if self._followers else arrivals.latest(self._store)
        news, self._mark = arrivals.since(self._store, self._mark)
        self.busy |= len(news) > 1000
        for subject in [subject for subject, when in self._failed.items() if now - when > _RETRY_S]:
            del self._failed[subject]
            self._note(subject, None)
        self._corrected = set()
        for stream in self._store.streams():
            self._stream_channels[stream.id] = stream.channels
            self._stamp = max(self._stamp, stream.stamp)
            self._corrected |= {stream.subject} if stream.offsets[0] else set()
            if stream.subject not in self._failed:
                self._follower(stream.subject, stream.channels)
        for arrival in news:
            with self._isolated(arrival.subject, now):
                for channels, follower in self._followers[arrival.subject].items():
                    if arrival.stream is None or self._stream_channels[arrival.stream] == channels:
                        follower.arrived(arrival, self._store, now)

    def _offer(self, subject: str, kind: str, payload: bytes, now: float) -> None:
        try:
            item = decode(kind, payload)
        except MalformedError:
            return  # The recorder counts and logs it.
        followers = self._followers[subject]
        last_end = max((follower.end for follower in followers.values()), default=None)
        if self._store and (
            subject in self._corrected or not is_credible(item.t, time.time(), last_end)
        ):
            return  # The device's clock is wrong. The store will have it at its true time.
        if not isinstance(item, Chunk):
            self._recent[subject].append((digest(item), item))
            for follower in followers.values():
                follower.offer(digest(item), item, now)
        elif item.channels in followers or len(followers) < MAX_STREAMS:
            self._follower(subject, item.channels).offer(digest(item), item, now)

    def _follower(self, subject: str, channels: Channels) -> Follower:
        followers = self._followers[subject]
        if channels not in followers:
            basis = self._bases.setdefault(subject, self._basis(subject))
            folder = (
                self._trial.work_path("checkpoints")
                / subject
                / _hash(repr(channels))
                / _hash(basis)
            )
            settings = self._trial.settings(subject)
            followers[channels] = Follower(subject, channels, settings, Checkpoints(folder))
            for key, item in self._recent[subject]:
                followers[channels].offer(key, item, time.monotonic())
        return followers[channels]

    def _all(self) -> list[Follower]:
        return [follower for own in self._followers.values() for follower in own.values()]

    def _basis(self, subject: str) -> str:
        basis = {
            "version": version("wearwatch"),
            "code": _code(),
            "settings": self._trial.settings(subject),
        }
        return msgspec.json.encode(basis).decode()

    def _address(self, follower: Follower, output: Output) -> None:
        results = output.results
        if results.end_s == results.start_s:
            return
        self._stamp = max(self._stamp + 1, time.time_ns())
        verdicts = Verdicts(
            channels=follower.channels,
            origin=output.run.pipeline.origin,
            stamp=self._stamp,
            basis=self._bases[follower.subject],
            quiet=output.run.quiet,
            results=results,
        )
        topics = self._trial.topics
        self.outgoing.append(Letter(topics.of(follower.subject, RESULTS), verdicts.encode()))
        seconds = verdicts.seconds(_NEWEST_SECONDS) if output.newest else []
        for second in seconds:
            payload = msgspec.json.encode({"subject": follower.subject} | second)
            topic = topics.of(follower.subject, "quality")
            self.outgoing.append(Letter(topic, payload, qos=0, retain=second is seconds[-1]))

    @contextmanager
    def _isolated(self, subject: str, now: float) -> Iterator[None]:
        """A fault while judging one subject stops that subject's verdicts alone, for a while."""
        try:
            yield
        except Exception:
            log.exception("%s: the pipeline failed", subject)
            self._followers.pop(subject, None)
            self._failed[subject] = now
            text = (
                f"A fault in wearwatch keeps {subject} from being judged. The samples are recorded."
            )
            self._note(subject, Note(text, False))


def _hash(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]


@cache
def _code() -> str:
    """Identifies the pipeline's code and fitted numbers, which can change within a version."""
    files = sorted(Path(pipeline.__file__).parent.rglob("*"))
    content = b"".join(
        f.read_bytes() for f in files if f.is_file() and "__pycache__" not in f.parts
    )
    return hashlib.sha256(content).hexdigest()[:16]
