"""One subject of a trial store, as a `Recording`."""

import copy
import math
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from ...quality.arrays import Floats
from ...quality.clock import Clock, GapCause
from ...quality.inputs import Chunk, Observation, Unit
from ..errors import UserError
from ..store import Store, Stream, arrivals

_BOOKMARK_S = 600
_JOINED_VALUES = 1 << 16


class Piece(NamedTuple):
    """Samples that were not seen before, at the times that results count by."""

    times_s: Floats
    chunk: Chunk
    """In mV, or else in counts. Its `t` is the first of `times_s`; its `index` counts gaps too."""
    gap_cause: GapCause | None
    """Of the gap just before it, if there is one."""


class Form(NamedTuple):
    """How a device sampled. It may change in the course of a trial."""

    rate_hz: float
    unit: Unit

    def is_like(self, other: "Form") -> bool:
        """Some devices report their rate as they measure it, a little different each time."""
        return self.unit == other.unit and abs(self.rate_hz / other.rate_hz - 1) < 0.01


class _Bookmark(NamedTuple):
    time_s: float
    after: tuple[float, int]
    clock: Clock | None
    next_index: int


class StoredRecording:
    """The ECG of one device and the observations of its wearer, as they stood when it was opened.

    It keeps no connection open, so the trial may go on.
    """

    def __init__(self, path: Path, store: Store, stream: Stream) -> None:
        self.path, self.stream = path, stream
        self.subject, self.channels = stream.subject, stream.channels
        self.origin = (stream.first_t or 0.0) if stream.origin is None else stream.origin
        """The Unix time from which the times of samples and results count."""
        self.duration_s = (stream.last_end or 0.0) - self.origin
        self.forms = _forms(store, stream)
        self.rate_hz: float = self.forms[0].rate_hz
        self.unit: Unit = self.forms[0].unit
        self.warnings: list[str] = []
        if len(self.forms) > 1:
            forms = ", then ".join(f"{rate_hz:g} Hz in {unit}" for rate_hz, unit in self.forms)
            self.warnings.append(f"the device of {self.subject} changed its sampling: {forms}")
        self._known = arrivals.latest(store)
        self._bookmarks = [_Bookmark(-math.inf, (-math.inf, 0), None, 0)]

    def read(self, start_s: float = 0.0) -> Iterator[Chunk | Observation]:
        """Each sample once, and each observation before the chunk that holds its time."""
        start_s = start_s or -math.inf
        chunks = _joined(piece.chunk for piece in self.pieces(start_s))
        return self._among_observations(chunks, start_s)

    def as_sent(self) -> Iterator[Chunk | Observation]:
        """With the stamps, cuts and repeats that the trial's own pipeline was given."""
        with snapshot(self.path, hold=False) as store:
            stored = self._stored(store, (-math.inf, 0))
            chunks = (replace(chunk, t=chunk.t - self.origin) for _, chunk in stored)
            yield from self._among_observations(chunks, -math.inf)

    def pieces(self, start_s: float = -math.inf) -> Iterator[Piece]:
        """From the one that holds `start_s`.

        A sample's time depends on all stamps before it, so the first call reads up to there.
        """
        place = bisect_right(self._bookmarks, start_s, key=lambda mark: mark.time_s) - 1
        _, after, clock, index = self._bookmarks[place]
        clock = copy.copy(clock)
        with snapshot(self.path, hold=False) as store:
            for id_, sent in self._stored(store, after):
                clock = clock or Clock(sent)
                times_s, samples, gap_from_s, cause = clock.place(sent)
                if not len(times_s):
                    continue
                index += round((times_s[0] - gap_from_s) * sent.rate_hz)
                shift_s = clock.origin - self.origin
                end_s = clock.next_s + shift_s
                if end_s > start_s:
                    times_s = times_s + shift_s
                    unit = "counts" if sent.unit == "counts" else "mV"
                    placed = {"t": float(times_s[0]), "index": index, "boot": None}
                    yield Piece(times_s, replace(sent, samples=samples, unit=unit, **placed), cause)
                index += len(samples)
                if end_s > self._bookmarks[-1].time_s + _BOOKMARK_S:
                    self._bookmarks.append(_Bookmark(end_s, (sent.t, id_), copy.copy(clock), index))

    def _stored(self, store: Store, after: tuple[float, int]) -> Iterator[tuple[int, Chunk]]:
        while page := store.chunks_after(self.stream, after, last_id=self._known.chunk):
            yield from ((stored.id, stored.chunk) for stored in page)
            after = (page[-1].chunk.t, page[-1].id)

    def _among_observations(
        self, chunks: Iterable[Chunk], start_s: float
    ) -> Iterator[Chunk | Observation]:
        with snapshot(self.path, hold=False) as store:
            start, last_id = self.origin + start_s, self._known.observation
            stored = observations(store, self.subject, start, last_id=last_id)
            waiting = (replace(seen, t=round(seen.t - self.origin, 6)) for seen in stored)
            seen = next(waiting, None)
            for chunk in chunks:
                while seen and seen.t < chunk.end:
                    yield seen
                    seen = next(waiting, None)
                yield chunk
            if seen:
                yield seen
            yield from waiting


def open_stored(
    store_path: Path, subject: str | None = None, *, channels: Sequence[str] | None = None
) -> StoredRecording:
    """`subject` may be left out if there is only one.

    Of several devices it takes the one that has `channels`, or else the one that ran longest.
    """
    with snapshot(store_path) as store:
        ids = list(dict.fromkeys(stream.subject for stream in devices(store)))
        if not ids:
            raise UserError(f"{store_path} holds no ECG yet; wait until a device has sent some")
        if subject is None and len(ids) > 1:
            raise UserError(f"{store_path} holds {', '.join(ids)}; choose one with --subject ID")
        if subject is not None and subject not in ids:
            raise UserError(f"{store_path} has no ECG of {subject!r}; choose from {', '.join(ids)}")
        own = devices(store, subject)
        sets = " or ".join(",".join(stream.channels) for stream in own)
        fitting = [stream for stream in own if set(channels or ()) <= set(stream.channels)]
        if not fitting:
            raise UserError(f"no device of {own[0].subject} has those channels; choose from {sets}")
        recording = StoredRecording(store_path, store, fitting[0])
        if len(fitting) > 1:
            recording.warnings.append(
                f"{recording.subject} wore several devices, and the first of these is read: "
                f"{sets}; choose another with --channels"
            )
        return recording


def is_store(path: Path) -> bool:
    """Whether the file starts as a store does."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(16) == b"SQLite format 3\0"


@contextmanager
def snapshot(path: Path, *, hold: bool = True) -> Iterator[Store]:
    """The store, read-only. With `hold`, every query sees it as it stood at the first."""
    store = Store.open(path)
    if store is None:
        raise UserError(
            f"nothing has been recorded in {path}; start the trial with `wearwatch run`"
        )
    with store:
        if hold:
            store.db.execute("BEGIN")
        yield store


def devices(store: Store, subject: str | None = None) -> list[Stream]:
    """The streams that hold samples, by subject, and the one that ran longest first."""
    streams = [stream for stream in store.streams(subject) if stream.first_t is not None]
    return sorted(streams, key=lambda s: (s.subject, (s.first_t or 0) - (s.last_end or 0)))


def observations(
    store: Store,
    subject: str,
    start: float,
    end: float = math.inf,
    *,
    kind: type[Observation] | None = None,
    last_id: float = math.inf,
) -> Iterator[Observation]:
    """In the order of their times, a bounded number at a time."""
    query = (
        "SELECT t, id FROM observations WHERE subject = ? AND kind = coalesce(?, kind) AND id <= ? "
        "AND t < ? AND t >= ? AND (t > ? OR id > ?) ORDER BY t, id LIMIT 20000"
    )
    fixed, id_ = [subject, kind and kind.__struct_config__.tag, last_id, end], 0
    while page := store.db.execute(query, [*fixed, start, start, id_]).fetchall():
        yield from (store.observation(found) for _, found in page)
        start, id_ = page[-1]


def _forms(store: Store, stream: Stream) -> list[Form]:
    rows = store.db.execute(
        "SELECT rate_hz, iif(unit = 'counts', unit, 'mV') FROM chunks WHERE stream = ? "
        "GROUP BY 1, 2 ORDER BY min(t)",
        [stream.id],
    )
    forms: list[Form] = []
    for form in map(Form._make, rows):
        forms += [] if any(map(form.is_like, forms)) else [form]
    return forms


def _joined(chunks: Iterable[Chunk]) -> Iterator[Chunk]:
    """Fewer and longer chunks, where joining them moves no sample and drops no report."""
    run: list[Chunk] = []
    count = 0
    for chunk in chunks:
        if run and (
            count * len(chunk.channels) >= _JOINED_VALUES
            or abs(chunk.t - run[0].t - count / chunk.rate_hz) > 1e-6
            or _manner(chunk) != _manner(run[0])
        ):
            yield _join(run)
            run, count = [], 0
        run.append(chunk)
        count += len(chunk.samples)
    if run:
        yield _join(run)


def _manner(chunk: Chunk) -> tuple[object, ...]:
    return chunk.rate_hz, chunk.unit, chunk.battery_percent, chunk.lead_off


def _join(run: Sequence[Chunk]) -> Chunk:
    return replace(run[0], samples=np.concatenate([chunk.samples for chunk in run]))
