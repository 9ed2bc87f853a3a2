"""As much of a lead as a comparison needs: 4 MB an hour."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..arrays import Bools, Floats
from ..grid import RATE_HZ
from ..inputs import Chunk
from ..montage import Montage
from ..study.traces import USABLE, Trace, judge
from ..windows import Window, WindowMeter


@dataclass(frozen=True)
class Lead:
    """Times count from its first sample."""

    signal: NDArray[np.floating]
    """Unfiltered, on the grid. NaN where samples are missing."""
    beats_s: Floats
    usable: Bools
    """For each second."""
    windows: list[Window] = field(default_factory=list)
    unit: str = "mV"

    @classmethod
    def of(cls, trace: Trace) -> "Lead":
        return cls(trace.span.signal, trace.beats_s, trace.usable)

    @classmethod
    def read(cls, chunks: Iterable[Chunk], channels: tuple[str, ...], unit: str) -> list["Lead"]:
        """Each channel of a whole recording."""
        montage, calibrated = Montage.of(channels), unit != "counts"
        meter = WindowMeter(montage, calibrated=calibrated)
        signals = [[np.empty(0, np.float32)] for _ in channels]
        beats = [[np.empty(0)] for _ in channels]
        usable: list[list[bool]] = []
        windows: list[Window] = []
        for judged in judge(chunks, montage, calibrated=calibrated):
            windows += meter.push(judged)
            usable += ([row.grade in USABLE for row in second] for second in judged.rows)
            for n in range(len(channels)):
                signals[n].append(judged.signal[n].astype(np.float32))
                beats[n].append(judged.beats_s[n])
        grades = np.array(usable, np.bool_).reshape(-1, len(channels))
        return [
            cls(
                np.concatenate(signals[n]),
                np.concatenate(beats[n]),
                grades[:, n],
                [window for window in windows if window.channel == channel],
                "mV" if calibrated else "counts",
            )
            for n, channel in enumerate(channels)
        ]

    @property
    def duration_s(self) -> int:
        return len(self.usable)

    @cached_property
    def present(self) -> Bools:
        """For each second, whether all its samples came."""
        return np.asarray(~np.isnan(self.signal).reshape(-1, RATE_HZ).any(axis=1))


def at(seconds: Bools, times_s: Floats) -> Bools:
    """The flag of the second that holds each time. False outside the recording."""
    padded = np.concatenate(([False], seconds, [False]))
    return padded[np.clip(np.floor(times_s) + 1, 0, len(seconds) + 1).astype(np.int64)]


def to_nearest(times_s: Floats, others_s: Floats) -> Floats:
    """How much later than each time the nearest of the sorted others is. Infinite if none is."""
    padded = np.concatenate(([-np.inf], others_s, [np.inf]))
    after = padded.searchsorted(times_s)
    early, late = padded[after - 1] - times_s, padded[after] - times_s
    return np.where(late < -early, late, early)
