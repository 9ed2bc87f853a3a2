"""A signal on its way into a file, whether it comes from a store or from the simulator."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...quality.arrays import Floats
from .stored import Form, Piece

_BLOCK_VALUES = 1 << 19


class Annotation(NamedTuple):
    time_s: float
    duration_s: float | None
    text: str
    beat_of: int | None = None
    """The number of the channel, if this is a heartbeat."""


@dataclass(frozen=True, kw_only=True)
class Signal:
    """`pieces` and `annotations` come in the order of time, and the same at every call."""

    subject: str
    origin: float | None
    """The Unix time that times count from, if there is one."""
    channels: tuple[str, ...]
    forms: Sequence[Form]
    pieces: Callable[[], Iterable[Piece]]
    annotations: Callable[[], Iterable[Annotation]] = tuple

    def columns(self) -> dict[str, str]:
        """The unit of each column: `time_s`, each channel in mV, and any as `name [counts]`."""
        return {"time_s": "s"} | {
            name if unit == "mV" and name != "time_s" else f"{name} [{unit}]": unit
            for unit in self._units()
            for name in self.channels
        }

    def blocks(self) -> Iterator[Floats]:
        """A row for each sample and none in a gap, a bounded number at a time. NaN is missing."""
        units, width = self._units(), len(self.channels)
        blocks: list[Floats] = []
        values = 0
        for times_s, chunk, _ in self.pieces():
            block = np.full((len(times_s), 1 + width * len(units)), np.nan)
            block[:, 0] = times_s.round(6)
            block[:, 1 + width * units.index(chunk.unit) :][:, :width] = chunk.samples
            blocks.append(block)
            values += block.size
            if values >= _BLOCK_VALUES:
                yield np.concatenate(blocks)
                blocks, values = [], 0
        if blocks:
            yield np.concatenate(blocks)

    def _units(self) -> list[str]:
        return [unit for unit in ("mV", "counts") if any(form.unit == unit for form in self.forms)]
