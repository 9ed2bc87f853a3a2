"""What the pipeline takes in: chunks of ECG, and observations made beside them.

All times are seconds on the samples' clock: Unix time in a trial, time from the start in a file.
"""

from typing import Literal

from msgspec import Struct
from msgspec.structs import replace

from .arrays import Floats

Unit = Literal["V", "mV", "uV", "counts"]

MarkKind = Literal[
    "reattached",
    "replaced",
    "pause",
    "resume",
    "end",
    "finished",
    "settling",
    "movement",
    "rest",
    "note",
]
"""`finished` says that a recording has played out, so that the silence after it is no fault.
`settling`, `movement` and `rest` start a phase of the protocol."""

MIN_RATE_HZ = 90.0
MAX_RATE_HZ = 20_000.0


class Chunk(Struct, frozen=True, kw_only=True, eq=False):
    """Consecutive samples of one device, as it gave them."""

    t: float
    """Time of the first sample."""
    rate_hz: float
    unit: Unit
    channels: tuple[str, ...]
    samples: Floats
    """One row a sample, one column a channel. NaN is a sample that is missing."""
    boot: str | None = None
    """Changes whenever `index` starts again."""
    index: int | None = None
    """The device's count of samples before this chunk."""
    battery_percent: float | None = None
    lead_off: tuple[str, ...] | None = None
    """The electrodes or channels that the hardware reports off; None if it does not report."""

    @property
    def end(self) -> float:
        """When the sample after the last one is due."""
        return self.t + len(self.samples) / self.rate_hz

    def part(self, start: int, stop: int) -> "Chunk":
        """The samples from `start` up to `stop`, as a chunk of their own."""
        return replace(
            self,
            t=self.t + start / self.rate_hz,
            samples=self.samples[start:stop],
            index=None if self.index is None else self.index + start,
        )

    def millivolts(self) -> Floats:
        """The samples in mV. Counts have no scale, and stay counts."""
        if self.unit == "uV":
            return self.samples / 1000
        return self.samples * 1000 if self.unit == "V" else self.samples


class Impedance(Struct, frozen=True, kw_only=True, tag="impedance"):
    """One frequency or a sweep, of one electrode or of a pair in series."""

    t: float
    electrodes: tuple[str, ...]
    freq_hz: tuple[float, ...]
    ohm: tuple[float, ...]
    phase_deg: tuple[float, ...] | None = None


class Mounting(Struct, frozen=True, kw_only=True, tag="mounting"):
    """How firmly an electrode is held to the skin."""

    t: float
    electrode: str
    force_n: float | None = None
    pressure_mmhg: float | None = None


class Mark(Struct, frozen=True, kw_only=True, tag="mark"):
    """Something that a researcher did. With no `electrode`, it concerns them all."""

    t: float
    kind: MarkKind
    electrode: str | None = None
    text: str = ""
    by: str = ""


class LeadOff(Struct, frozen=True, kw_only=True, tag="lead_off"):
    """The electrodes or channels that the hardware reports off, from `t` until its next report."""

    t: float
    names: tuple[str, ...]


class Battery(Struct, frozen=True, kw_only=True, tag="battery"):
    """The charge that the device has left."""

    t: float
    percent: float


Observation = Impedance | Mounting | Mark | LeadOff | Battery
Input = Chunk | Observation
