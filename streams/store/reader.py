"""Reads samples and results, while the recorder goes on writing."""

import json
import math
import sqlite3
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple, Self

import msgspec

from ...quality.inputs import Chunk, Observation
from ..reports import Alert, Delivery, Heartbeat
from .codec import unpack
from .database import columns_of, open_for_reading
from .tables import ResultTable

_PAGE = 500
_CHUNK = (
    "id, t, digest, count, rate_hz, unit, boot, first_index, battery_percent, lead_off, samples"
)
_KINDS = ("impedance", "mounting", "mark")
_read_observation = msgspec.json.Decoder(Observation).decode


class Stream(NamedTuple):
    """The ECG of one device, and how far it has come. See schema.sql."""

    id: int
    subject: str
    channels: tuple[str, ...]
    first_t: float | None
    last_end: float | None
    longest_s: float
    received: float | None
    pace_s: float
    offsets: list[float]
    origin: float | None
    judged_end: float | None
    judged_at: float | None
    stamp: int


class StoredChunk(NamedTuple):
    id: int
    digest: int
    chunk: Chunk


class Refused(NamedTuple):
    topic: str
    subject: str
    messages: int
    t: float
    cause: str


class Store:
    """A reader. Ranges of time include their start and not their end."""

    def __init__(self, db: sqlite3.Connection) -> None:
        self.db = db
        self._selects: dict[str, str] = {}

    @classmethod
    def open(cls, path: Path) -> "Store | None":
        """None if nothing has been recorded yet."""
        db = open_for_reading(path)
        return db and Store(db)

    def close(self) -> None:
        self.db.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def streams(self, subject: str | None = None) -> list[Stream]:
        """Of one subject, or of all."""
        where = "" if subject is None else "WHERE subject = ?"
        query = f"SELECT {', '.join(Stream._fields)} FROM streams {where} ORDER BY id"
        rows = map(Stream._make, self.db.execute(query, [] if subject is None else [subject]))
        return [
            row._replace(
                channels=tuple(json.loads(str(row.channels))), offsets=json.loads(str(row.offsets))
            )
            for row in rows
        ]

    def stream(self, subject: str, channels: tuple[str, ...]) -> Stream | None:
        return next((row for row in self.streams(subject) if row.channels == channels), None)

    def chunks(
        self, stream: Stream, start: float = -math.inf, end: float = math.inf
    ) -> Iterator[Chunk]:
        """The chunks that reach into this range, in the order of their times."""
        after = (start - stream.longest_s, 0)
        while page := self.chunks_after(stream, after, end=end):
            yield from (stored.chunk for stored in page if stored.chunk.end > start)
            after = (page[-1].chunk.t, page[-1].id)

    def chunks_after(
        self,
        stream: Stream,
        after: tuple[float, int],
        *,
        end: float = math.inf,
        last_id: float = math.inf,
    ) -> list[StoredChunk]:
        """A page of bounded size, from the chunk that follows this (time, id)."""
        rows = self.db.execute(
            f"SELECT {_CHUNK} FROM chunks INDEXED BY chunks_by_time WHERE stream = ? "
            "AND t >= ? AND (t > ? OR id > ?) AND t < ? AND id <= ? ORDER BY t, id LIMIT ?",
            [
                stream.id,
                after[0],
                *after,
                end,
                last_id,
                max(1, int(_PAGE / (1 + stream.longest_s))),
            ],
        )
        return [_stored(row, stream.channels) for row in rows.fetchall()]

    def chunk(self, id_: int, channels: tuple[str, ...]) -> Chunk:
        row = self.db.execute(f"SELECT {_CHUNK} FROM chunks WHERE id = ?", [id_]).fetchone()
        return _stored(row, channels).chunk

    def observations(
        self,
        subject: str,
        start: float = -math.inf,
        end: float = math.inf,
        *,
        kinds: Sequence[str] = _KINDS,
        newest: int = -1,
    ) -> list[Observation]:
        """In the order of their times; with `newest`, only so many of the last."""
        rows = self.db.execute(
            f"SELECT body FROM observations WHERE subject = ? AND kind IN ({_marks(kinds)}) "
            "AND t >= ? AND t < ? ORDER BY t DESC LIMIT ?",
            [subject, *kinds, start, end, newest],
        )
        return [_read_observation(body) for (body,) in reversed(rows.fetchall())]

    def observation(self, id_: int) -> Observation:
        row = self.db.execute("SELECT body FROM observations WHERE id = ?", [id_]).fetchone()
        return _read_observation(row[0])

    def rows(
        self, table: ResultTable, stream: Stream, start: float = -math.inf, end: float = math.inf
    ) -> Iterator[Any]:
        """Results in the order of their times. Their `time_s` counts from `stream.origin`."""
        query = f"{self._select(table)} AND t >= ? AND t < ? ORDER BY t"
        return map(table.build, self.db.execute(query, [stream.id, start, end]))

    def newest_rows(self, table: ResultTable, stream: Stream) -> list[Any]:
        """The rows of the last time that has any."""
        query = f"{self._select(table)} AND t = (SELECT max(t) FROM {table.name} WHERE stream = ?)"
        return [table.build(row) for row in self.db.execute(query, [stream.id, stream.id])]

    def alerts(self, *, open_: bool, newest: int = -1) -> list[Alert]:
        """The open or the resolved alerts as they now stand, the latest first."""
        query = "SELECT body FROM alerts WHERE newest AND open = ? ORDER BY raised DESC LIMIT ?"
        return _decoded(self.db.execute(query, [open_, newest]), Alert)

    def alert_history(self, id_: str) -> tuple[list[Alert], list[Delivery]]:
        """Each change of an alert, and each attempt to tell someone."""
        versions = self.db.execute("SELECT body FROM alerts WHERE id = ? ORDER BY version", [id_])
        attempts = self.db.execute("SELECT * FROM deliveries WHERE alert = ? ORDER BY t", [id_])
        return _decoded(versions, Alert), [
            Delivery(alert=id_, t=t, recipient=recipient, reason=reason, ok=bool(ok))
            for _, t, recipient, reason, ok in attempts
        ]

    def heartbeats(self) -> list[tuple[float, Heartbeat]]:
        """Each agent's last, with when it came."""
        rows = self.db.execute("SELECT received, body FROM agents ORDER BY name")
        return [(received, msgspec.json.decode(body, type=Heartbeat)) for received, body in rows]

    def erased(self) -> set[str]:
        return {subject for (subject,) in self.db.execute("SELECT subject FROM erased")}

    def refusals(self) -> list[Refused]:
        query = "SELECT topic, subject, count, t, cause FROM refusals ORDER BY t DESC"
        return [Refused(*row) for row in self.db.execute(query)]

    def _select(self, table: ResultTable) -> str:
        if table.name not in self._selects:
            present = columns_of(self.db, table.name)
            columns = ", ".join(f'"{c}"' if c in present else "NULL" for c in table.columns)
            self._selects[table.name] = f"SELECT {columns} FROM {table.name} WHERE stream = ?"
        return self._selects[table.name]


def _stored(row: Sequence[Any], channels: tuple[str, ...]) -> StoredChunk:
    id_, t, digest, count, rate_hz, unit, boot, index, battery_percent, lead_off, blob = row
    chunk = Chunk(
        t=t,
        rate_hz=rate_hz,
        unit=unit,
        channels=channels,
        samples=unpack(blob, count),
        boot=boot,
        index=index,
        battery_percent=battery_percent,
        lead_off=None if lead_off is None else tuple(json.loads(lead_off)),
    )
    return StoredChunk(id_, digest, chunk)


def _decoded(rows: sqlite3.Cursor, shape: type[Alert]) -> list[Alert]:
    return [msgspec.json.decode(body, type=shape) for (body,) in rows]


def _marks(values: Sequence[object]) -> str:
    return ", ".join("?" * len(values))
