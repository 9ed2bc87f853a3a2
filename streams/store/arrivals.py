"""Chunks and observations in the order in which they reached the store."""

from collections.abc import Iterator
from typing import NamedTuple

from .reader import Store, Stream

_PAGE = 5000


class Watermark(NamedTuple):
    """The ids of the last chunk and the last observation that a reader knows of."""

    chunk: int = 0
    observation: int = 0


class Arrival(NamedTuple):
    id: int
    digest: int
    t: float
    subject: str
    stream: int | None
    """None for an observation."""


def latest(store: Store) -> Watermark:
    query = "SELECT (SELECT max(id) FROM chunks), (SELECT max(id) FROM observations)"
    return Watermark(*(id_ or 0 for id_ in store.db.execute(query).fetchone()))


def since(store: Store, mark: Watermark) -> tuple[list[Arrival], Watermark]:
    """A bounded number of the next arrivals, and the mark after them."""
    chunks = store.db.execute(
        "SELECT chunks.id, digest, t, subject, stream FROM chunks CROSS JOIN streams "
        "ON streams.id = stream WHERE chunks.id > ? ORDER BY chunks.id LIMIT ?",
        [mark.chunk, _PAGE],
    ).fetchall()
    # Read second, so that an observation is never later than the chunks that were sent after it.
    seen = store.db.execute(
        "SELECT id, digest, t, subject, NULL FROM observations WHERE id > ? ORDER BY id LIMIT ?",
        [mark.observation, _PAGE],
    ).fetchall()
    after = Watermark(
        chunks[-1][0] if chunks else mark.chunk, seen[-1][0] if seen else mark.observation
    )
    return [Arrival(*row) for row in seen + chunks], after


def stragglers(
    store: Store, stream: Stream, mark: Watermark, chunks_before: float, observations_before: float
) -> Iterator[tuple[int, float]]:
    """The digest and time of what arrived after the mark, though it belongs before these times."""
    yield from store.db.execute(
        "SELECT digest, t FROM chunks INDEXED BY chunks_by_time "
        "WHERE stream = ? AND t < ? AND id > ?",
        [stream.id, chunks_before, mark.chunk],
    )
    yield from store.db.execute(
        "SELECT digest, t FROM observations WHERE subject = ? AND t < ? AND id > ?",
        [stream.subject, observations_before, mark.observation],
    )
