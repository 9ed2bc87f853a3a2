"""Holds the samples of a format that can only be read from its start."""

import tempfile
import threading
import weakref
from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ...quality.arrays import Floats
from ..errors import UserError
from .base import BLOCK_VALUES, Blocks

_IN_MEMORY_BYTES = 1 << 24


class Run(NamedTuple):
    """Samples with no gap among them."""

    row: int
    """How many samples the file holds before them."""
    first: int
    """The same, with the lost ones."""
    length: int

    @property
    def end(self) -> int:
        return self.first + self.length


class Spool:
    """Rows of numbers: in memory while they are few, and then in a nameless temporary file."""

    def __init__(self, width: int, dtype: DTypeLike = np.float64) -> None:
        self.width = width
        self.rows = 0
        self._dtype = np.dtype(dtype)
        self._lock = threading.Lock()
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def append(self, rows: NDArray[np.number]) -> None:
        """All rows must be appended before the first is read."""
        try:
            self._file.write(rows.astype(self._dtype, copy=False).tobytes())
        except OSError as error:
            raise UserError(
                f"{tempfile.gettempdir()} cannot hold the samples ({error.strerror}); "
                "make room, or name another folder in TMPDIR"
            ) from None
        self.rows += len(rows)

    def read(self, start: int, stop: int) -> Floats:
        row_bytes = self.width * self._dtype.itemsize
        with self._lock:
            self._file.seek(start * row_bytes)
            data = self._file.read((stop - start) * row_bytes)
        return np.frombuffer(data, self._dtype).reshape(-1, self.width).astype(float)

    def pieces(self) -> Iterator[Floats]:
        return (samples for _, samples in self.blocks([Run(0, 0, self.rows)])(0))

    def blocks(self, runs: Sequence[Run]) -> Blocks:
        return blocks_of(runs, self.read, max(1, BLOCK_VALUES // self.width))


def blocks_of(runs: Sequence[Run], read: Callable[[int, int], Floats], step: int) -> Blocks:
    """Lays out rows that are stored end to end, reading at most `step` of them at a time."""

    def blocks(start: int) -> Iterator[tuple[int, Floats]]:
        for run in runs[bisect_right(runs, start, key=lambda run: run.end) :]:
            for at in range(max(0, start - run.first), run.length, step):
                yield run.first + at, read(run.row + at, run.row + min(at + step, run.length))

    return blocks


def place(starts: Sequence[tuple[int, float | None]], rows: int, rate_hz: float) -> list[Run]:
    """Runs, from the row and the time at which each starts.

    One whose time is unknown, or is before the end of the last, follows on without a gap.
    """
    runs: list[Run] = []
    origin_s = None
    for (row, start_s), (stop, _) in zip(starts, [*starts[1:], (rows, None)], strict=False):
        index = runs[-1].end if runs else 0
        if start_s is not None:
            if origin_s is None:
                origin_s = start_s - index / rate_hz
            index = max(index, round((start_s - origin_s) * rate_hz))
        runs.append(Run(row, index, stop - row))
    return runs
