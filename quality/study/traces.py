"""A stretch of raw samples, through the pipeline's own first stages and kept whole."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Bools, Floats
from ..clock import Clock
from ..grid import AHEAD, RATE_HZ, Frames, Grid
from ..inputs import Chunk
from ..leads import Judged, LeadJudge, LeadSecond
from ..montage import Montage
from ..windows.span import Span

USABLE = ("good", "fair")

_BATCH_S = 120
_LONGEST_RR_S = 3.0


@dataclass(frozen=True)
class Trace:
    """Whole seconds of one lead. Times count from its start."""

    span: Span
    beats_s: Floats
    rows: list[LeadSecond]

    @classmethod
    def of(cls, batches: Sequence[Judged], lead: int) -> "Trace":
        signal, band, residual, rail, flat, beats_s = (
            np.concatenate([getattr(judged, name)[lead] for judged in batches])
            for name in ("signal", "band", "residual", "rail", "flat", "beats_s")
        )
        beats = np.minimum(np.rint(beats_s * RATE_HZ).astype(np.int64), len(signal) - 1)
        rows = [second[lead] for judged in batches for second in judged.rows]
        return cls(Span(signal, band, residual, rail | flat, beats), beats_s, rows)

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def usable(self) -> Bools:
        """For each second."""
        return np.array([row.grade in USABLE for row in self.rows], np.bool_)

    def between(self, start_s: int, stop_s: int) -> "Trace":
        start, stop = start_s * RATE_HZ, stop_s * RATE_HZ
        inside = (self.span.beats >= start) & (self.span.beats < stop)
        beats_s = np.maximum(self.beats_s[inside] - start_s, 0)
        return Trace(self.span.between(start, stop), beats_s, self.rows[start_s:stop_s])

    def as_noise(self) -> "Trace":
        """With all of its signal counted as noise."""
        return replace(self, span=replace(self.span, residual=self.span.band))

    def unbroken(self) -> tuple[int, int]:
        """The start and stop of the longest run of seconds with nothing missing."""
        holes = np.isnan(self.span.signal).reshape(-1, RATE_HZ).any(axis=1)
        edges = np.concatenate(([-1], np.flatnonzero(holes), [len(self)]))
        longest = np.diff(edges).argmax()
        return int(edges[longest]) + 1, int(edges[longest + 1])


def judge(chunks: Iterable[Chunk], montage: Montage, *, calibrated: bool) -> Iterator[Judged]:
    """The judged seconds of these chunks, in batches. Time zero is their first sample."""
    leads = LeadJudge(montage, calibrated=calibrated)
    waiting: list[Frames] = []
    ticks = 0
    for frames in _on_grid(chunks):
        waiting.append(frames)
        ticks += len(frames)
        if ticks >= _BATCH_S * RATE_HZ:
            yield leads.push(_joined(waiting))
            waiting, ticks = [], 0
    if waiting:
        yield leads.push(_joined(waiting))


def intervals(beats_s: Floats, sound: Bools) -> Floats:
    """The interval that ends at each beat; NaN if it touches a second that is not `sound`."""
    spoilt = np.concatenate(([0], np.cumsum(~sound)))
    seconds = np.clip(beats_s.astype(np.int64), 0, max(0, len(sound) - 1))
    rr_s = np.diff(beats_s, prepend=np.nan)
    rr_s[1:][spoilt[seconds[1:] + 1] > spoilt[seconds[:-1]]] = np.nan
    return np.where(rr_s > _LONGEST_RR_S, np.nan, rr_s)


def _on_grid(chunks: Iterable[Chunk]) -> Iterator[Frames]:
    clock = grid = last = None
    for last in chunks:
        clock, grid = clock or Clock(last), grid or Grid(len(last.channels))
        placed = clock.place(last)
        if len(placed.times_s):
            if placed.gap_cause:
                yield from _blank(grid, last, placed.gap_from_s, float(placed.times_s[0]))
            yield grid.push(placed.times_s, placed.samples, last.rate_hz)
    if clock and grid and last:
        # The last second is judged once it has the usual look ahead, and half a second rounds it.
        yield from _blank(grid, last, clock.next_s, clock.next_s + AHEAD / RATE_HZ + 0.5)


def _blank(grid: Grid, like: Chunk, start_s: float, end_s: float) -> Iterator[Frames]:
    for from_s in np.arange(start_s, end_s, _BATCH_S).tolist():
        to_s = min(from_s + _BATCH_S, end_s)
        count = max(1, round((to_s - from_s) * like.rate_hz))
        times_s = np.linspace(from_s, to_s, count, endpoint=False)
        yield grid.push(times_s, np.full((count, len(like.channels)), np.nan), like.rate_hz)


def _joined(parts: Sequence[Frames]) -> Frames:
    return Frames(np.hstack([p.signal for p in parts]), np.hstack([p.held for p in parts]))
