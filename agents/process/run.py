"""One pass of a pipeline through a device's samples, in the order of their times."""

import math
from collections.abc import Sequence

from ...quality.inputs import Chunk, Input
from ...quality.pipeline import Pipeline
from ...quality.results import Results
from ...quality.settings import Settings
from ...streams.playback import QUIET_BOOT

Keyed = tuple[int, Input]
"""An input and its digest."""


class Run:
    """A pipeline and how far it has come."""

    def __init__(self, first: Chunk, settings: Settings) -> None:
        self.pipeline = Pipeline(first, settings)
        self.cursor = -math.inf
        """The time of the last chunk."""
        self.end = first.t
        self.next_index: int | None = None
        self.quiet = False
        self._at_cursor: set[int] = set()

    @property
    def judged_until(self) -> float:
        """Observations before this time come too late."""
        judged_s = self.pipeline.judged_s
        return self.pipeline.origin + judged_s - 0.0005 if judged_s else -math.inf

    def is_late(self, t: float, *, chunk: bool) -> bool:
        return t < (self.cursor if chunk else self.judged_until)

    def feed(self, items: Sequence[Keyed]) -> Results:
        """Takes chunks that are not late, sorted by time."""
        inputs: list[Input] = []
        for digest, item in items:
            if isinstance(item, Chunk):
                if item.t > self.cursor:
                    self.cursor, self._at_cursor = item.t, set()
                if digest in self._at_cursor:
                    continue
                self._at_cursor.add(digest)
                self.end = max(self.end, item.end)
                self.next_index = None if item.index is None else item.index + len(item.samples)
                self.quiet = (item.boot or "").startswith(QUIET_BOOT)
            inputs.append(item)
        return self.pipeline.feed(inputs)
