"""The contract of everything that can be played or analysed: files and the simulator."""

from collections.abc import Iterator
from typing import Protocol

from ..quality.inputs import Chunk, Observation, Unit


class Recording(Protocol):
    """ECG and observations, with times counted from the first sample."""

    @property
    def channels(self) -> tuple[str, ...]: ...

    @property
    def rate_hz(self) -> float: ...

    @property
    def unit(self) -> Unit: ...

    @property
    def duration_s(self) -> float | None:
        """None if it has no end, or if that is not known before reading it all."""
        ...

    def read(self, start_s: float = 0.0) -> Iterator[Chunk | Observation]:
        """Yields pieces of bounded size, from the one that holds `start_s`.

        Chunks carry `index` and come in order. An observation comes before the chunk that holds
        its time.
        """
        ...
