"""Opens the file, and keeps its format."""

import sqlite3
from pathlib import Path

from ..errors import UserError
from .tables import LEADS, RESULT_TABLES

FORMAT = 1
_APPLICATION_ID = int.from_bytes(b"wear")


def open_for_reading(path: Path) -> sqlite3.Connection | None:
    """None if nothing has been recorded yet."""
    if not path.exists():
        return None
    db = _connect(f"{path.absolute().as_uri()}?mode=ro")
    if _format(db, path):
        return db
    db.close()
    return None


def open_for_writing(path: Path, *, sync: bool) -> sqlite3.Connection:
    """Makes the store if there is none. With `sync`, a commit survives a power cut."""
    path.parent.mkdir(parents=True, exist_ok=True)
    db = _connect(path.absolute().as_uri())
    found = _format(db, path)
    db.execute("PRAGMA journal_mode = WAL")
    db.execute(f"PRAGMA synchronous = {'FULL' if sync else 'NORMAL'}")
    db.execute(
        "PRAGMA fullfsync = ON"
    )  # Without it, macOS syncs no further than the drive's cache.
    db.execute(f"PRAGMA journal_size_limit = {64 * 2**20}")
    script = ["BEGIN IMMEDIATE;"]
    if not found:
        script.append(Path(__file__).with_name("schema.sql").read_text(encoding="utf-8"))
        script.append(f"PRAGMA application_id = {_APPLICATION_ID}; PRAGMA user_version = {FORMAT};")
    for table in RESULT_TABLES:
        key, *others = (*table.columns, *(("stamp", "basis") if table is LEADS else ()))
        script.append(
            f'CREATE TABLE IF NOT EXISTS {table.name} (stream INTEGER, t REAL, "{key}" TEXT, '
            f'PRIMARY KEY (stream, t, "{key}")) WITHOUT ROWID;'
        )
        present = columns_of(db, table.name)
        script += [f'ALTER TABLE {table.name} ADD "{c}";' for c in others if c not in present]
    db.executescript("\n".join([*script, "COMMIT;"]))
    return db


def columns_of(db: sqlite3.Connection, table: str) -> set[str]:
    """The columns that this store has; an older one lacks the newest measures."""
    return {name for (name,) in db.execute("SELECT name FROM pragma_table_info(?)", [table])}


def _connect(uri: str) -> sqlite3.Connection:
    # Agents hand their connection to a worker thread, but never use it from two at once.
    return sqlite3.connect(uri, uri=True, timeout=30, check_same_thread=False)


def _format(db: sqlite3.Connection, path: Path) -> int:
    """The store's format, or 0 if the file is empty."""
    try:
        application, version, tables = db.execute(
            "SELECT *, (SELECT count(*) FROM sqlite_schema) "
            "FROM pragma_application_id, pragma_user_version"
        ).fetchone()
    except sqlite3.DatabaseError as error:
        db.close()
        raise UserError(f"{path} cannot be opened ({error}); restore it, or move it away") from None
    if tables and application != _APPLICATION_ID:
        db.close()
        raise UserError(f"{path} is not a wearwatch store; move it away")
    if version > FORMAT:
        db.close()
        raise UserError(f"{path} has format {version}, from a newer wearwatch; upgrade wearwatch")
    return version
