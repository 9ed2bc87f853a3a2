"""Reads some columns of the results as arrays, which for days of wear is far faster than rows."""

from collections.abc import Sequence

import numpy as np

from ...quality.arrays import Floats
from .database import columns_of
from .reader import Store, Stream


def window_columns(
    store: Store, stream: Stream, channel: str, names: Sequence[str]
) -> dict[str, Floats]:
    """These measures of all a channel's windows, and their starts as `t`. NaN is unknown."""
    present = columns_of(store.db, "windows")
    columns = ", ".join(f'"{name}"' if name in present else "NULL" for name in names)
    query = f"SELECT t, {columns} FROM windows WHERE stream = ? AND channel = ? ORDER BY t"
    rows = np.array(store.db.execute(query, [stream.id, channel]).fetchall(), float)
    return dict(zip(("t", *names), rows.reshape(-1, len(names) + 1).T, strict=True))


def bases(store: Store, subject: str) -> list[str]:
    """Each version and its settings that gave this subject's results, as JSON, the oldest first."""
    rows = store.db.execute("SELECT body FROM bases WHERE subject = ? ORDER BY id", [subject])
    return [body for (body,) in rows]
