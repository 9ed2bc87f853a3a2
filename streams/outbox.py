"""Messages on disk until the broker has them."""

import asyncio
import json
import sqlite3
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

from .mqtt import Letter, Link

_BATCH = 100
_LIVE_S = 5.0


class Outbox:
    """A queue that outlasts its process, with the state that goes with what was queued.

    After an outage, live messages go ahead of the backlog.
    """

    def __init__(self, path: Path) -> None:
        self._db = sqlite3.connect(path)
        self._db.executescript("""
            PRAGMA auto_vacuum = FULL; PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL;
            CREATE TABLE IF NOT EXISTS letters (
                id INTEGER PRIMARY KEY AUTOINCREMENT, queued REAL, topic TEXT, payload BLOB);
            CREATE INDEX IF NOT EXISTS letters_by_age ON letters (queued);
            CREATE TABLE IF NOT EXISTS state (name TEXT PRIMARY KEY, value TEXT);
        """)
        self.backlog: int = self._db.execute("SELECT count(*) FROM letters").fetchone()[0]
        self._arrived = asyncio.Event()
        self._left = asyncio.Event()

    def close(self) -> None:
        self._db.close()

    def recall(self, name: str) -> Any:
        """The state last saved under this name, or None."""
        row = self._db.execute("SELECT value FROM state WHERE name = ?", [name]).fetchone()
        return row and json.loads(row[0])

    def put(self, letters: Iterable[Letter], name: str, state: Any) -> None:
        """Queues the letters and saves the state: both or neither."""
        rows = [(time.time(), letter.topic, letter.payload) for letter in letters]
        with self._db:
            self._db.executemany("INSERT INTO letters VALUES (NULL, ?, ?, ?)", rows)
            self._db.execute("REPLACE INTO state VALUES (?, ?)", [name, json.dumps(state)])
        self.backlog += len(rows)
        self._arrived.set()

    def erase(self, topic_prefix: str, state_prefix: str) -> None:
        """Removes letters and states, and all trace of what was removed before."""
        with self._db:
            self._db.execute("DELETE FROM letters WHERE instr(topic, ?) = 1", [topic_prefix])
            self._db.execute("DELETE FROM state WHERE instr(name, ?) = 1", [state_prefix])
        self._db.execute("VACUUM")

    async def room(self) -> None:
        """Waits until the backlog is short. For sources that lose nothing by waiting."""
        while self.backlog >= _BATCH // 2:
            self._left.clear()
            await self._left.wait()

    async def drain(self, link: Link) -> NoReturn:
        """Publishes what is queued, and what will be."""
        while True:
            self._arrived.clear()
            select = "SELECT id, topic, payload FROM letters"
            rows = self._db.execute(f"{select} ORDER BY id LIMIT {_BATCH}").fetchall()
            if len(rows) == _BATCH:
                rows += self._db.execute(
                    f"{select} WHERE queued > ? AND +id > ? ORDER BY queued LIMIT {10 * _BATCH}",
                    [time.time() - _LIVE_S, rows[-1][0]],
                ).fetchall()
            if not rows:
                with suppress(TimeoutError):
                    await asyncio.wait_for(self._arrived.wait(), 1)
                continue
            await link.publish([Letter(topic, payload) for _, topic, payload in rows])
            with self._db:
                self._db.executemany("DELETE FROM letters WHERE id = ?", [row[:1] for row in rows])
            self.backlog -= len(rows)
            self._left.set()
