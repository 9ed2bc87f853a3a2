"""Backing up a store, checking it, and erasing a subject from it."""

import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from msgspec.structs import replace

from ..messages import digest
from .reader import Store
from .tables import RESULT_TABLES
from .writer import Writer

_BY_STREAM = ("chunks", "lead_spans", "electrode_spans", *(table.name for table in RESULT_TABLES))
_SLICE_S = 3600


def back_up(store: Store, path: Path) -> None:
    """Writes one consistent copy, while the recorder goes on. A copy that fails leaves no file."""
    draft = path.with_name(f"{path.name}.part")
    try:
        with closing(sqlite3.connect(draft)) as copy:
            store.db.backup(copy)
            copy.execute("PRAGMA journal_mode = DELETE")
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def faults(store: Store) -> Iterator[str]:
    """Checks the file's structure, and every sample against the digest made when it arrived."""
    try:
        yield from (line for (line,) in store.db.execute("PRAGMA integrity_check") if line != "ok")
        for stream in store.streams():
            query = "SELECT id, digest, t, coalesce(device_t, t) FROM chunks WHERE stream = ?"
            for id_, stored, t, device_t in store.db.execute(query, [stream.id]):
                try:
                    sound = digest(replace(store.chunk(id_, stream.channels), t=device_t)) == stored
                except (zlib.error, ValueError, KeyError, IndexError):
                    sound = False
                if not sound:
                    yield f"the samples of {stream.subject} at Unix time {t:.0f} are damaged"
    except sqlite3.DatabaseError as error:
        yield str(error)


def erase(writer: Writer, subject: str) -> None:
    """Overwrites all of a subject, and bars the id, so that what is still on its way is dropped."""
    db = writer.db
    db.execute("PRAGMA secure_delete = ON")
    with writer.transaction():
        db.execute("INSERT OR IGNORE INTO erased VALUES (?)", [subject])
    for stream in writer.streams(subject):
        for table in _BY_STREAM:
            first = f"(SELECT min(t) FROM {table} WHERE stream = :id)"
            removed = True
            while removed:  # In slices, so that the recorder never waits long.
                with writer.transaction():
                    query = f"DELETE FROM {table} WHERE stream = :id AND t < {first} + {_SLICE_S}"
                    removed = db.execute(query, {"id": stream.id}).rowcount > 0
    with writer.transaction():
        alerts = "SELECT id FROM alerts WHERE subject = ?"
        db.execute(f"DELETE FROM deliveries WHERE alert IN ({alerts})", [subject])
        for table in ("alerts", "observations", "refusals", "streams"):
            db.execute(f"DELETE FROM {table} WHERE subject = ?", [subject])
        db.execute("DELETE FROM bases WHERE subject = ?", [subject])
    db.execute("PRAGMA wal_checkpoint(TRUNCATE)")
