"""Has pyxdf read an XDF file and synchronise its clocks, in bounded memory."""

import gzip
import io
import sys
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ....quality.arrays import Floats
from ..contents import reading
from ..decoding import is_gzipped
from ..spool import Spool

_SYNC_EVERY_S = 5.0
_LONGEST_CHUNK = 1 << 40


class Spooled:
    """Keeps a stream's samples and stamps out of memory, which pyxdf would fill with them.

    pyxdf is left a stamp every few seconds, and those either side of each leap. What it adds to
    them, to undo the drift and the resets of the sender's clock, is then added to all.
    """

    def __init__(self, values: Any) -> None:
        self.samples = Spool(values.shape[1], values.dtype)
        self.stamps = Spool(1)
        self._no_values = np.empty((0, values.shape[1]), values.dtype)
        self._no_stamps = np.empty(0)
        self._rows: list[int] = []
        self._kept: list[float] = []
        self._last = np.nan

    def take(self, values: Any, stamps: Floats) -> tuple[Any, Floats]:
        first, known = self.samples.rows, len(self._kept)
        self.samples.append(values)
        self.stamps.append(stamps)
        both = np.append(self._last, stamps)
        for n in np.flatnonzero(np.abs(np.diff(both)) > _SYNC_EVERY_S).tolist():
            self._keep(first + n - 1, both[n])
            self._keep(first + n, both[n + 1])
        if not self._kept or abs(both[-1] - self._kept[-1]) > _SYNC_EVERY_S:
            self._keep(self.samples.rows - 1, both[-1])
        self._last = both[-1]
        new = self._kept[known:]
        return self._no_values, np.array(new) if new else self._no_stamps

    def synchronised(self, kept: Floats) -> Iterator[Floats]:
        rows, shifts = np.array(self._rows[: len(kept)]), kept - self._kept[: len(kept)]
        first = 0
        for piece in self.stamps.pieces():
            yield piece[:, 0] + np.interp(first + np.arange(len(piece)), rows, shifts)
            first += len(piece)

    def _keep(self, row: int, stamp: float) -> None:
        if not self._rows or row > self._rows[-1]:
            self._rows.append(row)
            self._kept.append(float(stamp))


def load_streams(path: Path) -> tuple[list[Any], dict[int, Spooled], Any, bool]:
    """pyxdf's streams, their samples by id, the file's header, and whether it is whole."""
    import pyxdf

    taken: dict[int, Spooled] = {}
    refusals: list[Exception] = []

    def on_chunk(values: Any, stamps: Floats, header: Any, id_: int) -> tuple[Any, Floats, Any]:
        if isinstance(values, list) or not len(stamps):
            return values, stamps, header
        if id_ not in taken:
            taken[id_] = Spooled(values)
        try:
            return *taken[id_].take(values, stamps), header
        except Exception as error:  # pyxdf would take a full disk for damage, and go on.
            refusals.append(error)
            raise

    with (
        reading(path, "XDF file", "pyxdf.pyxdf") as errors,
        gzip.open(path) if is_gzipped(path) else path.open("rb") as file,
    ):
        whole: Any = io.BufferedReader(_WholeChunks(file))
        streams, header = pyxdf.load_xdf(whole, on_chunk=on_chunk, dejitter_timestamps=False)
    if refusals:
        raise refusals[0]
    return streams, taken, header, not errors and all("footer" in stream for stream in streams)


class _WholeChunks(io.RawIOBase):
    """The file without a last chunk that was cut, on which pyxdf may fail or make up samples."""

    def __init__(self, file: Any) -> None:
        self._file = file
        self._end = file.seek(4)
        with suppress(EOFError, zlib.error):
            while (width := file.read(1)) in (b"\1", b"\4", b"\x08"):
                size = int.from_bytes(file.read(width[0]), "little")
                file.seek(file.tell() + min(max(size, 1), _LONGEST_CHUNK) - 1)
                if not file.read(1):
                    break
                self._end = file.tell()
            # pyxdf finds its way past damage further in, to the next boundary chunk.
            if file.read(1 << 16).strip(b"\0"):
                self._end = sys.maxsize
        file.seek(0)

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = 0) -> int:
        return self._file.seek(offset, whence)

    def readinto(self, buffer: Any) -> int:
        return self._file.readinto(memoryview(buffer)[: max(0, self._end - self._file.tell())])
