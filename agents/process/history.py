"""Works through what the store holds of one device, from the last checkpoint that still holds."""

import math

from ...quality.inputs import Observation
from ...quality.results import Results
from ...quality.settings import Settings
from ...streams.store import Store, Stream
from ...streams.store.arrivals import Watermark, stragglers
from .checkpoints import Checkpoint, Checkpoints
from .run import Keyed, Run

STEP_S = 120
"""The signal taken at a time, so that no device keeps the others waiting."""


class Review:
    """A run that reads the store, until it has caught up with it."""

    def __init__(self, run: Run | None, settings: Settings) -> None:
        self.run = run
        self.done = False
        self._settings = settings
        self._after = (run.cursor if run else -math.inf, 0)
        self._observed_until = run.judged_until if run else -math.inf
        self._extra: list[Keyed] = []

    @classmethod
    def from_checkpoint(
        cls,
        checkpoints: Checkpoints,
        store: Store,
        stream: Stream | None,
        settings: Settings,
    ) -> "Review":
        """Starts from the newest checkpoint that nothing has come too late for."""

        def holds(saved: Checkpoint) -> bool:
            if stream is None:
                return False
            late = stragglers(store, stream, saved.mark, saved.run.cursor, saved.run.judged_until)
            return all(key in saved.ahead for key in late)

        return cls(next((c.run for c in checkpoints.newest_first() if holds(c)), None), settings)

    def misses(self, t: float, *, chunk: bool) -> bool:
        """Whether this run is past something that has only now reached the store."""
        return self.run is not None and self.run.is_late(t, chunk=chunk)

    def observe(self, seen: Observation) -> None:
        """Takes an observation that has only now reached the store."""
        if seen.t < self._observed_until:
            self._extra.append((0, seen))

    def step(self, store: Store, stream: Stream | None, mark: Watermark) -> Results | None:
        """Takes the next stretch of what the store held at `mark`."""
        if stream is None:
            self.done = True
            return None
        page = store.chunks_after(stream, self._after, last_id=mark.chunk)
        taken = [stored for stored in page if stored.chunk.t < page[0].chunk.t + STEP_S]
        self.done = not taken
        if taken:
            self.run = self.run or Run(taken[0].chunk, self._settings)
            self._after = (taken[-1].chunk.t, taken[-1].id)
        if self.run is None:
            return None
        # The pipeline's clock may run a little ahead of the stamps.
        until = max(stored.chunk.end for stored in taken) + 30 if taken else math.inf
        seen = store.observations(stream.subject, self._observed_until, until)
        self._observed_until = max(until, self._observed_until)
        items, self._extra = self._extra + [(0, item) for item in seen], []
        return self.run.feed(items + [(stored.digest, stored.chunk) for stored in taken])
