"""What every reader of a recording is given, and what it gives back."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ...quality.arrays import Floats
from ...quality.inputs import MAX_RATE_HZ, MIN_RATE_HZ, Chunk, Observation, Unit
from ..errors import UserError

Blocks = Callable[[int], Iterator[tuple[int, Floats]]]
"""Yields (index of the first sample, samples) in order, from about the given index on."""

BLOCK_VALUES = 1 << 18


@dataclass(frozen=True, kw_only=True)
class Hints:
    """What the user says of a file. It overrides what the file says."""

    rate_hz: float | None = None
    unit: Unit | None = None
    channels: Sequence[str] | None = None
    impedance: Path | None = None


@dataclass(frozen=True, kw_only=True)
class FileRecording:
    """A `Recording` whose samples come from a file."""

    channels: tuple[str, ...]
    rate_hz: float
    unit: Unit
    length: int
    """In samples, gaps included."""
    blocks: Blocks
    observations: Sequence[Observation] = ()
    """Sorted by time."""
    warnings: list[str] = field(default_factory=list)

    @property
    def duration_s(self) -> float:
        return self.length / self.rate_hz

    def read(self, start_s: float = 0.0) -> Iterator[Chunk | Observation]:
        waiting = [seen for seen in reversed(self.observations) if not start_s or seen.t >= start_s]
        for index, samples in self.blocks(int(start_s * self.rate_hz)):
            chunk = Chunk(
                t=index / self.rate_hz,
                rate_hz=self.rate_hz,
                unit=self.unit,
                channels=self.channels,
                samples=np.where(np.isfinite(samples), samples, np.nan),
                index=index,
            )
            while waiting and waiting[-1].t < chunk.end:
                yield waiting.pop()
            if chunk.end > start_s:
                yield chunk


def checked_rate(rate_hz: float | None, path: Path) -> float:
    """The rate, if it is known and can carry an ECG."""
    if rate_hz is None:
        raise UserError(f"{path} does not say its sampling rate; give it with --rate HZ")
    if not MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
        raise UserError(
            f"{path}: a rate of {rate_hz:g} Hz is outside {MIN_RATE_HZ:g} to {MAX_RATE_HZ:g} Hz; "
            "give the right one with --rate HZ"
        )
    return float(rate_hz)


def common_unit(
    stated: Sequence[Unit | None], hints: Hints, warnings: list[str]
) -> tuple[Unit, Floats]:
    """One unit for all channels, and the factor that brings each channel to it."""
    units: set[Unit | None] = {hints.unit} if hints.unit else set(stated)
    if None in units:
        warnings.append("the unit is not stated, so amplitudes count as unscaled; give --unit")
    if None in units or "counts" in units:
        return "counts", np.ones(len(stated))
    if len(units) == 1:
        return units.pop() or "counts", np.ones(len(stated))
    return "mV", np.array([{"V": 1e3, "uV": 1e-3}.get(unit or "", 1.0) for unit in stated])
