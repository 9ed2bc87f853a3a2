"""What `open_recording` is given, and what it gives back."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import reduce
from pathlib import Path

import numpy as np

from ...quality.arrays import Bools, Floats
from ...quality.inputs import Chunk, Input, Observation, Unit
from ...quality.settings import Settings
from ..units import MILLIVOLTS

Blocks = Callable[[int], Iterator[tuple[int, Floats]]]
"""Yields (index of the first sample, samples) in order, from about the given index on."""

BLOCK_VALUES = 1 << 18

_FEWEST_PER_CHUNK = 50
"""Holes that come more often than this, in samples, are passed on as NaN and not as gaps."""


@dataclass(frozen=True, kw_only=True)
class Hints:
    """What the user says of a file. It overrides what the file says."""

    rate_hz: float | None = None
    unit: Unit | None = None
    channels: Sequence[str] | None = None
    leads: Sequence[str] = ()
    """Those of the trial file. Without `channels` they are taken too, whatever they are called."""
    impedance: Path | None = None
    subject: str | None = None
    """Whose recording to take from a trial store."""

    def with_leads(self, settings: Settings) -> "Hints":
        return replace(self, leads=tuple(settings.leads))


@dataclass(frozen=True, kw_only=True)
class FileRecording:
    """A `Recording` whose samples come from a file."""

    channels: tuple[str, ...]
    rate_hz: float
    unit: Unit
    length: int
    """In samples, gaps included."""
    blocks: Blocks
    lead_in: int = 0
    """How much of `length` lies before its first sample, if another device of the file began."""
    observations: Sequence[Observation] = ()
    """Sorted by time."""
    format: str = ""
    started: datetime | None = None
    """When the first sample was taken. It has a time zone only if the file gives one."""
    left_out: Mapping[str, str] = field(default_factory=dict)
    """The file's other channels, each with the reason."""
    warnings: list[str] = field(default_factory=list)
    parts: tuple["FileRecording", ...] = ()
    """If the channels run on several clocks: those of each clock as they were sampled, with times
    from the file's first sample. The recording itself then has them all, resampled onto one."""
    inputs: Callable[[float], Iterator[Input]] | None = None
    """Read in place of `blocks` for a trial store, whose samples keep the times that they had."""

    @property
    def duration_s(self) -> float:
        return self.length / self.rate_hz

    def read(self, start_s: float = 0.0) -> Iterator[Chunk | Observation]:
        waiting = [seen for seen in reversed(self.observations) if not start_s or seen.t >= start_s]
        for item in (self.inputs or self._chunks)(start_s):
            while isinstance(item, Chunk) and waiting and waiting[-1].t < item.end:
                yield waiting.pop()
            if not isinstance(item, Chunk) or item.end > start_s:
                yield item

    def gaps(self) -> Iterator[tuple[float, float]]:
        """From when to when no channel has a value. It reads the whole recording."""
        due = self.lead_in
        for index, samples in self.blocks(0):
            for start, stop in spans(_any_in_row(np.isfinite(samples))):
                if index + start > due:
                    yield due / self.rate_hz, (index + start) / self.rate_hz
                due = index + stop
        if due < self.length:
            yield due / self.rate_hz, self.duration_s

    def _chunks(self, start_s: float) -> Iterator[Input]:
        for index, samples in self._stretches(int(start_s * self.rate_hz)):
            yield Chunk(
                t=index / self.rate_hz,
                rate_hz=self.rate_hz,
                unit=self.unit,
                channels=self.channels,
                samples=samples,
                index=index,
            )

    def _stretches(self, first: int) -> Iterator[tuple[int, Floats]]:
        """Formats that cannot leap fill a gap with NaN: here it becomes a leap again.

        The first and the last sample always come, since they set time zero and the length.
        """
        for count, (index, samples) in enumerate(self.blocks(first)):
            if index and not count and not first:
                yield 0, np.full((1, len(self.channels)), np.nan)
            known = np.abs(samples) < 1e15
            if known.all():
                yield index, samples
                continue
            samples, kept = np.where(known, samples, np.nan), _any_in_row(known)
            kept[0] |= index == 0
            kept[-1] |= index + len(kept) == self.length
            found = spans(kept)
            if len(found) > 2 + len(kept) // _FEWEST_PER_CHUNK:
                found = [(found[0][0], found[-1][1])]
            yield from ((index + start, samples[start:stop]) for start, stop in found)


def spans(mask: Bools) -> list[tuple[int, int]]:
    """Where each run of True starts, and where it has stopped."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def _any_in_row(mask: Bools) -> Bools:
    """As `any` along the rows, which is many times slower on rows so short."""
    return reduce(np.logical_or, mask.T[1:], mask[:, 0].copy())


def common_unit(
    stated: Sequence[Unit | None], hints: Hints, warnings: list[str]
) -> tuple[Unit, Floats]:
    """One unit for all channels, and the factor that brings each channel to it."""
    units: set[Unit | None] = {hints.unit} if hints.unit else set(stated)
    if None in units:
        warnings.append("the unit is not stated, so amplitudes count as unscaled; give --unit")
    elif "counts" in units and len(units) > 1:
        warnings.append("some channels are in counts, so all count as unscaled; give --channels")
    if None in units or "counts" in units:
        return "counts", np.ones(len(stated))
    if len(units) == 1:
        return units.pop() or "counts", np.ones(len(stated))
    return "mV", np.array([MILLIVOLTS[unit or "mV"] for unit in stated])
