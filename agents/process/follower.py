"""Keeps one device's results equal to what its samples, taken in order, would give.

The *live* run takes chunks from the broker as they come, and waits only briefly for one that is
missing. The store is a second feed of the same chunks. When something reaches the store that the
live run has gone past without, a *review* starts from a checkpoint, reads the store, and replaces
the live run once it has caught up. A restart is a review with no live run beside it.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from ...quality.inputs import Chunk, Input
from ...quality.results import Results
from ...quality.settings import Settings
from ...streams.store import Store
from ...streams.store.arrivals import Arrival, Watermark
from .checkpoints import Checkpoint, Checkpoints
from .history import STEP_S, Review
from .run import Keyed, Run

HOLE_WAIT_S = 1.5
_SILENT_S = 2.5
_CALM_S = 1.0
_LONGEST_DELAY_S = 20.0
_REMEMBER_S = 30.0
_MAX_WAITING_VALUES = 1_000_000
_CHECKPOINT_S = 60


class Output(NamedTuple):
    run: Run
    results: Results
    newest: bool
    """Whether these are the device's newest seconds, and not a correction of older ones."""


@dataclass
class _Held:
    item: Input
    since: float
    stored: bool = False


class Follower:
    """`now` is always a monotonic wall clock."""

    def __init__(
        self, subject: str, channels: tuple[str, ...], settings: Settings, checkpoints: Checkpoints
    ) -> None:
        self.subject, self.channels = subject, channels
        self.heard: float | None = None
        """When the newest chunk came."""
        self.pace_s = 0.0
        self.end = -math.inf
        self.busy = False
        """Whether the next step has work to do at once."""
        self._settings, self._checkpoints = settings, checkpoints
        self._live: Run | None = None
        self._review: Review | None = None
        self._waiting: dict[int, _Held] = {}
        self._ahead: dict[int, _Held] = {}
        """What the live run has had that the store has not shown yet."""
        self._missed: tuple[float, float] | None = (-math.inf, -math.inf)
        """When the first and the last of what no run has had reached the store."""
        self._fed = 0.0
        self._finished = True
        self._mute_until_s = 0.0
        self._saved = (0, 0.0)

    @property
    def live(self) -> Run | None:
        return self._live

    def inherit(self, run: Run | None) -> None:
        """Goes on with another agent's run, without a word on the time since it was saved."""
        if run:
            self._live, self._mute_until_s = run, math.inf

    def offer(self, digest: int, item: Input, now: float) -> None:
        """Takes something from the broker."""
        if digest not in self._ahead and digest not in self._waiting:
            self._hold(digest, _Held(item, now))

    def arrived(self, arrival: Arrival, store: Store, now: float) -> None:
        """Learns of something that has reached the store."""
        chunk = arrival.stream is not None
        if self._review:
            if self._review.misses(arrival.t, chunk=chunk):
                self._miss(now)
            elif not chunk:
                self._review.observe(store.observation(arrival.id))
        had = self._ahead.pop(arrival.digest, None)
        held = self._waiting.pop(arrival.digest, None)
        if had and had.item.t == arrival.t:
            return
        if self._live and (had or self._live.is_late(arrival.t, chunk=chunk)):
            self._miss(now)
            if chunk:
                return
        if not held or held.item.t != arrival.t:
            item = (
                store.chunk(arrival.id, self.channels) if chunk else store.observation(arrival.id)
            )
            held = _Held(item, now)
        held.stored = True
        self._hold(arrival.digest, held)

    def step(self, store: Store | None, mark: Watermark, now: float) -> Iterator[Output]:
        """Does a bounded piece of work. All of the store up to `mark` has been announced."""
        self.busy = False
        if store and not self._review and self._missed and self._calm(now):
            stream = store.stream(self.subject, self.channels)
            self._review = Review.from_checkpoint(self._checkpoints, store, stream, self._settings)
            self._missed, self._saved = None, (0, now)
        if store and self._review:
            yield from self._step_review(self._review, store, mark)
        if self._live or not self._review:
            yield from self._step_live(store is not None, now)
        self._forget(store is not None, now)

    def save(self, mark: Watermark, now: float) -> None:
        """Makes a checkpoint if one is due. Call it once the results so far are safe."""
        run = self._review.run if self._review else self._live
        if run is None or self._missed:
            return
        signal_s, wall_s = run.pipeline.judged_s - self._saved[0], now - self._saved[1]
        if signal_s >= _CHECKPOINT_S and (wall_s >= 5 or signal_s >= 30 * _CHECKPOINT_S):
            ahead = {} if self._review else self._ahead
            self._checkpoints.save(Checkpoint(run, mark, {(d, h.item.t) for d, h in ahead.items()}))
            self._saved = (run.pipeline.judged_s, now)

    def _step_review(self, review: Review, store: Store, mark: Watermark) -> Iterator[Output]:
        results = review.step(store, store.stream(self.subject, self.channels), mark)
        if review.run and results:
            yield Output(review.run, results, newest=self._live is None)
        self.busy = not review.done
        if review.done:
            if review.run:
                unstored = {d: held for d, held in self._waiting.items() if not held.stored}
                self._waiting, self._ahead = self._ahead | unstored, {}
                self._live, self._finished, self._mute_until_s = review.run, False, 0
            self._review = None

    def _step_live(self, has_store: bool, now: float) -> Iterator[Output]:
        items = self._ready(has_store, now)
        first = next((item for _, item in items if isinstance(item, Chunk)), None)
        if first:
            self._live = self._live or Run(first, self._settings)
            self._fed, self._finished = now, False
            if self._mute_until_s == math.inf:
                self._mute_until_s = first.t - self._live.pipeline.origin + 2
        if self._live and items:
            results = self._live.feed(items)
        elif self._live and not self._finished and now - self._fed > _SILENT_S + self.pace_s:
            results, self._finished = self._live.pipeline.finish(), True
        else:
            return
        if results.start_s >= self._mute_until_s:
            yield Output(self._live, results, newest=True)

    def _ready(self, has_store: bool, now: float) -> list[Keyed]:
        """Takes what the live run can have now: observations, and chunks up to a hole."""
        live = self._live
        if not live and not any(isinstance(held.item, Chunk) for held in self._waiting.values()):
            return []
        end, index = (live.end, live.next_index) if live else (None, None)
        ready: list[Keyed] = []
        signal_s, blocked = 0.0, False
        for digest, held in sorted(self._waiting.items(), key=lambda pair: pair[1].item.t):
            item = held.item
            late = live is not None and self._is_late(live, held)
            if late and held.stored:
                self._miss(now)
            if late and (isinstance(item, Chunk) or (has_store and not held.stored)):
                del self._waiting[digest]  # A repeat, or else the store will bring it.
                continue
            if isinstance(item, Chunk):
                self.busy |= signal_s >= STEP_S
                blocked |= signal_s >= STEP_S
                blocked |= _after_hole(item, end, index) and now - held.since < HOLE_WAIT_S
                if blocked:
                    continue
                signal_s += item.end - item.t
                end = max(item.end, end or item.end)
                index = None if item.index is None else item.index + len(item.samples)
            ready.append((digest, self._waiting.pop(digest).item))
            if not held.stored:
                self._ahead[digest] = held
        return ready

    def _forget(self, has_store: bool, now: float) -> None:
        """Keeps memory bounded. Whatever is dropped here comes again from the store."""
        self._ahead = {d: held for d, held in self._ahead.items() if now - held.since < _REMEMBER_S}
        if sum(map(_size, self._waiting.values())) > _MAX_WAITING_VALUES:
            self._waiting = {}
            if has_store and not self._review:
                self._review, self.busy = Review(self._live, self._settings), True
            if has_store:
                self._live, self._ahead = None, {}

    def _hold(self, digest: int, held: _Held) -> None:
        self._waiting[digest] = held
        if isinstance(held.item, Chunk) and held.item.end > self.end:
            waited_s = math.inf if self.heard is None else held.since - self.heard
            self.pace_s = max(0.0, min(held.item.end - held.item.t, waited_s))
            self.heard, self.end = held.since, held.item.end

    def _miss(self, now: float) -> None:
        self._missed = (self._missed[0] if self._missed else now, now)

    def _calm(self, now: float) -> bool:
        """Late chunks come in bursts, and one review can serve a whole burst."""
        first, last = self._missed or (now, now)
        return now - last > _CALM_S or now - first > _LONGEST_DELAY_S

    @staticmethod
    def _is_late(run: Run, held: _Held) -> bool:
        return run.is_late(held.item.t, chunk=isinstance(held.item, Chunk))


def _after_hole(chunk: Chunk, end: float | None, index: int | None) -> bool:
    if chunk.index is not None and index is not None:
        return chunk.index > index
    return end is not None and chunk.t - end > min(0.1, 0.6 * (chunk.end - chunk.t))


def _size(held: _Held) -> int:
    return 200 + (held.item.samples.size if isinstance(held.item, Chunk) else 0)
