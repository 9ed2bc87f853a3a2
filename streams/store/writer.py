"""Writes to the store. Every write may be repeated, and may come out of order."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import msgspec
from msgspec.structs import replace

from ...quality.inputs import Chunk, Input, Observation
from ..messages import MalformedError, digest
from ..reports import CORE_AGENTS, RETIRED_S, Alert, Delivery, Heartbeat, Refusal, Verdicts
from . import spans
from .codec import pack
from .database import open_for_writing
from .placing import is_credible, place
from .reader import Store, Stream
from .tables import LEADS, RESULT_TABLES

MAX_STREAMS = 16
"""For one subject."""
MAX_DEVICES = 2000
"""For one trial."""
_MAX_REFUSED_TOPICS = 1000
_EXAMPLE_BYTES = 1 << 16


class Writer(Store):
    """Nothing is kept until its `transaction` ends."""

    def __init__(self, path: Path, *, sync: bool = True) -> None:
        super().__init__(open_for_writing(path, sync=sync))
        self._changed: dict[int, list[tuple[float, float]]] = {}

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Commits all that is written inside it, or nothing."""
        self._changed = {}
        with self.db:
            self.db.execute("BEGIN IMMEDIATE")
            yield
            for stream, ranges in self._changed.items():
                for start, end in ranges:
                    spans.refresh(self.db, stream, start, end)

    @contextmanager
    def savepoint(self) -> Iterator[None]:
        """Within a transaction: an error undoes only what was written inside this."""
        self.db.execute("SAVEPOINT part")
        try:
            yield
        except Exception:
            if self.db.in_transaction:  # A full disk ends the whole transaction.
                self.db.execute("ROLLBACK TO part")
            raise
        finally:
            if self.db.in_transaction:
                self.db.execute("RELEASE part")

    def add_input(self, subject: str, item: Input, now: float) -> None:
        """Stores a chunk or an observation, unless it is there already."""
        if isinstance(item, Chunk):
            self._add_chunk(subject, item, now)
        else:
            self._add_observation(subject, item, now)

    def add_verdicts(self, subject: str, verdicts: Verdicts, now: float) -> None:
        """Replaces the results of these seconds, but for those that were worked out later."""
        stream = self._stream(subject, verdicts.channels)
        results, origin = verdicts.results, verdicts.origin
        start, end = origin + results.start_s, origin + results.end_s
        kept_from, kept_to = self.db.execute(
            "SELECT min(t), max(t) + 1 FROM leads "
            "WHERE stream = ? AND t > ? AND t < ? AND stamp > ?",
            [stream.id, start - 1, end, verdicts.stamp],
        ).fetchone()
        kept_from, kept_to = (end, end) if kept_from is None else (kept_from, kept_to)
        basis = self._basis(subject, verdicts.basis)
        for table in RESULT_TABLES:
            bounds = [bound - table.lag_s for bound in (start, end, kept_from, kept_to)]
            self.db.execute(
                f"DELETE FROM {table.name} WHERE stream = ? AND t >= ? AND t < ? "
                "AND NOT (t >= ? AND t < ?)",
                [stream.id, *bounds],
            )
            extra = {"stamp": verdicts.stamp, "basis": basis} if table is LEADS else {}
            columns = [f'"{column}"' for column in ("stream", "t", *table.columns, *extra)]
            rows = [
                (stream.id, origin + row.time_s, *table.flatten(row), *extra.values())
                for row in getattr(results, table.name)
                if not bounds[2] <= origin + row.time_s < bounds[3]
            ]
            if any(len(row) != len(columns) for row in rows):
                raise MalformedError("results from another version; run one version on all hosts")
            self.db.executemany(
                f"REPLACE INTO {table.name} ({', '.join(columns)}) "
                f"VALUES ({', '.join('?' * len(columns))})",
                rows,
            )
        if verdicts.stamp > stream.stamp:
            self._update(stream, origin=origin, stamp=verdicts.stamp)
        if stream.judged_end is None or end >= stream.judged_end - 2:
            self._update(stream, judged_end=max(end, stream.judged_end or end), judged_at=now)
        ranges = self._changed.setdefault(stream.id, [])
        ranges.append((ranges.pop()[0] if ranges and ranges[-1][1] == start else start, end))

    def add_alert(self, alert: Alert) -> None:
        self.db.execute(
            "INSERT OR IGNORE INTO alerts VALUES (?, ?, ?, ?, ?, 0, ?)",
            [
                alert.id,
                alert.version,
                alert.subject,
                alert.raised,
                alert.resolved is None,
                _json(alert),
            ],
        )
        self.db.execute(
            "UPDATE alerts SET newest = "
            "(version = (SELECT max(version) FROM alerts WHERE id = :id)) WHERE id = :id",
            {"id": alert.id},
        )

    def add_delivery(self, attempt: Delivery) -> None:
        query = "INSERT OR IGNORE INTO deliveries VALUES (?, ?, ?, ?, ?)"
        self.db.execute(query, msgspec.structs.astuple(attempt))

    def add_heartbeat(self, beat: Heartbeat, now: float) -> None:
        self.db.execute("REPLACE INTO agents VALUES (?, ?, ?)", [beat.agent, now, _json(beat)])
        query = f"DELETE FROM agents WHERE received < ? AND name NOT IN {CORE_AGENTS}"
        self.db.execute(query, [now - RETIRED_S])

    def add_refusal(self, subject: str, refusal: Refusal, payload: bytes = b"") -> int:
        """Returns how many messages on this topic have been refused."""
        (topics,) = self.db.execute("SELECT count(*) FROM refusals").fetchone()
        topic = refusal.topic[:300] if topics < _MAX_REFUSED_TOPICS else "(other topics)"
        return self.db.execute(
            "INSERT INTO refusals VALUES (?, ?, 1, ?, ?, ?) ON CONFLICT DO UPDATE SET "
            "count = count + 1, t = excluded.t, cause = excluded.cause, payload = excluded.payload "
            "RETURNING count",
            [topic, subject[:64], refusal.t, refusal.cause[:300], payload[:_EXAMPLE_BYTES]],
        ).fetchone()[0]

    def _add_chunk(self, subject: str, chunk: Chunk, now: float) -> None:
        stream, key = self._stream(subject, chunk.channels), digest(chunk)
        query = "SELECT 1 FROM chunks WHERE stream = ? AND digest = ?"
        if self.db.execute(query, [stream.id, key]).fetchone():
            return
        offset, offsets = place(self, stream, chunk, now)
        placed = replace(chunk, t=chunk.t + offset)
        self.db.execute(
            "INSERT INTO chunks VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
            [
                *(stream.id, placed.t, chunk.t if offset else None, key, len(chunk.samples)),
                *(chunk.rate_hz, chunk.unit, chunk.boot, chunk.index, chunk.battery_percent),
                None if chunk.lead_off is None else _json(chunk.lead_off),
                pack(chunk.samples),
            ],
        )
        length_s = placed.end - placed.t
        changes = {
            "first_t": min(placed.t, stream.first_t or placed.t),
            "longest_s": max(length_s, stream.longest_s),
            "offsets": json.dumps(offsets),
        }
        if stream.last_end is None or placed.end > stream.last_end:
            pace_s = min(length_s, max(0.0, now - (stream.received or 0)))
            changes |= {"last_end": placed.end, "received": now, "pace_s": pace_s}
        self._update(stream, **changes)

    def _add_observation(self, subject: str, seen: Observation, now: float) -> None:
        key, kind = digest(seen), type(seen).__struct_config__.tag
        if kind != "mark":
            seen = replace(seen, t=self._true_time(subject, seen.t, now))
        query = "INSERT OR IGNORE INTO observations VALUES (NULL, ?, ?, ?, ?, ?)"
        self.db.execute(query, [subject, kind, seen.t, key, _json(seen)])

    def _true_time(self, subject: str, t: float, now: float) -> float:
        """A reading may share the ECG's clock, or come from a device with a clock of its own."""
        streams = self.streams(subject)
        last_end = max((stream.last_end or now for stream in streams), default=now)
        times = [t + offset for offset in (0.0, *(stream.offsets[0] for stream in streams))]
        credible = [time for time in times if is_credible(time, now, last_end)]
        return min(credible, key=lambda time: abs(time - last_end), default=now)

    def _basis(self, subject: str, body: str) -> int:
        self.db.execute("INSERT OR IGNORE INTO bases VALUES (NULL, ?, ?)", [subject, body])
        query = "SELECT id FROM bases WHERE subject = ? AND body = ?"
        return self.db.execute(query, [subject, body]).fetchone()[0]

    def _stream(self, subject: str, channels: tuple[str, ...]) -> Stream:
        streams = self.streams(subject)
        if found := [stream for stream in streams if stream.channels == channels]:
            return found[0]
        if len(streams) >= MAX_STREAMS:
            raise MalformedError(
                f"more than {MAX_STREAMS} sets of channels; keep their names fixed"
            )
        if self.db.execute("SELECT count(*) FROM streams").fetchone()[0] >= MAX_DEVICES:
            raise MalformedError(f"more than {MAX_DEVICES} devices; split the trial")
        query = "INSERT INTO streams (subject, channels) VALUES (?, ?)"
        self.db.execute(query, [subject, _json(channels)])
        return self.streams(subject)[-1]

    def _update(self, stream: Stream, **values: object) -> None:
        changes = ", ".join(f"{column} = ?" for column in values)
        self.db.execute(f"UPDATE streams SET {changes} WHERE id = ?", [*values.values(), stream.id])


def _json(value: object) -> str:
    return msgspec.json.encode(value).decode()
