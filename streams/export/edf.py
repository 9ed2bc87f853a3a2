"""A signal as continuous EDF+ (Kemp and Olivan 2003), which more tools open than discontinuous.

It is written a record at a time, which edfio cannot do. A missing sample has the digital minimum,
which no other sample has, and lies under an annotation.
"""

import math
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...quality.arrays import Floats
from .even import Part, Rounder, annotation_text, ascii_text, labels, parts
from .signal import Signal

SUFFIX = ".edf"

_MISSING, _HIGHEST = -32768, 32767
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_TIME_KEEPING_BYTES = 24


class _Scale(NamedTuple):
    physical_min: str
    physical_max: str
    digital_max: int

    @property
    def step(self) -> float:
        return (float(self.physical_max) - float(self.physical_min)) / (self.digital_max - _MISSING)


def write_signal(signal: Signal, path: Path) -> list[str]:
    return [note for part in parts(signal, path) for note in _File(signal, *part).write()]


class _File:
    def __init__(self, signal: Signal, path: Path, part: Part, blocks: Iterable[Floats]) -> None:
        self._signal, self._path, self._part, self._blocks = signal, path, part, blocks
        self._record_length, self._record_s = _record(part.rate_hz())
        self._rate_hz = self._record_length / self._record_s
        self._records = math.ceil(part.length / self._record_length)
        self._start = None
        if signal.origin is not None:
            self._start = datetime.fromtimestamp(signal.origin + part.start_s, UTC)
        self._lag_s = self._start.microsecond / 1e6 if self._start else 0.0
        """The header holds whole seconds, and the rest is added to every time."""
        self._scales = [_scale(part, n) for n in range(len(part.channels))]

    def write(self) -> list[str]:
        part, name = self._part, self._path.name
        names, renamed = labels(part.channels, name, 16)
        steps = np.array([scale.step for scale in self._scales])
        lowest = np.array([float(scale.physical_min) for scale in self._scales])
        rounder = Rounder(lowest - _MISSING * steps, steps, _MISSING)
        longest = max((len(text) for _, text in self._annotations()), default=0)
        words = math.ceil((_TIME_KEEPING_BYTES + longest) / 2)
        annotations = self._annotations()
        due, text = next(annotations, (None, b""))
        with self._path.open("wb") as file:
            file.write(self._header(names, words))
            for number, samples in enumerate(self._in_records()):
                notes = f"+{_decimal(self._lag_s + number * self._record_s)}\x14\x14\0".encode()
                if number == due:
                    notes += text
                    due, text = next(annotations, (None, b""))
                file.write(rounder(samples).T.astype("<i2").tobytes())
                file.write(notes.ljust(2 * words, b"\0"))
        return part.notes(name, self._rate_hz) + renamed + rounder.notes(name, part, 16)

    def _in_records(self) -> Iterator[Floats]:
        length, rest = self._record_length, np.empty((0, len(self._part.channels)))
        for block in self._blocks:
            rest = np.concatenate([rest, block])
            whole = len(rest) - len(rest) % length
            yield from rest[:whole].reshape(-1, length, rest.shape[1])
            rest = rest[whole:]
        if len(rest):
            yield np.pad(rest, ((0, length - len(rest)), (0, 0)), constant_values=np.nan)

    def _annotations(self) -> Iterator[tuple[int, bytes]]:
        """Those of each record that has any, after its number."""

        def each() -> Iterator[tuple[float, float | None, bytes]]:
            for place, length, note in self._part.annotations(self._signal):
                yield place, length, annotation_text(note)
            if padding := -self._part.length % self._record_length:
                yield self._part.length, padding, b"gap end"

        def record(entry: tuple[float, float | None, bytes]) -> int:
            return min(int(entry[0] // self._record_length), self._records - 1)

        for number, entries in groupby(each(), record):
            yield number, b"".join(self._encoded(*entry) for entry in entries)

    def _encoded(self, place: float, length: float | None, text: bytes) -> bytes:
        onset = f"+{_decimal(self._lag_s + place / self._rate_hz)}"
        duration = "" if length is None else f"\x15{_decimal(length / self._rate_hz)}"
        return f"{onset}{duration}\x14".encode() + text + b"\x14\0"

    def _header(self, names: list[str], annotation_words: int) -> bytes:
        start = self._start or datetime(1985, 1, 1)
        date = f"{start.day:02}-{_MONTHS[start.month - 1]}-{start.year}" if self._start else "X"
        unit, length = self._part.form.unit, self._record_length
        signals = [
            (name, "ECG electrodes", unit, low, high, _MISSING, digital_max, "", length, "")
            for name, (low, high, digital_max) in zip(names, self._scales, strict=True)
        ]
        signals += [
            ("EDF Annotations", "", "", -1, 1, _MISSING, _HIGHEST, "", annotation_words, "")
        ]
        fields: list[tuple[object, int]] = [
            (0, 8),
            (f"{ascii_text(self._signal.subject)[:64]} X X X", 80),
            (f"Startdate {date} X X wearwatch", 80),
            (f"{start:%d.%m.%y%H.%M.%S}", 16),
            (256 * (1 + len(signals)), 8),
            ("EDF+C", 44),
            (self._records, 8),
            (_decimal(self._record_s), 8),
            (len(signals), 4),
        ]
        for n, width in enumerate((16, 80, 8, 8, 8, 8, 8, 80, 8, 32)):
            fields += [(signal[n], width) for signal in signals]
        return "".join(str(value).ljust(width) for value, width in fields).encode("ascii")


def _record(rate_hz: float) -> tuple[int, float]:
    """The samples in a record and its seconds, whose eight characters must give this rate."""
    about_whole = [round(seconds * rate_hz) for seconds in range(1, 10)]
    lengths = about_whole + list(range(round(rate_hz), round(2 * rate_hz)))
    records = [(length, round(length / rate_hz, 6)) for length in lengths]
    return min(records, key=lambda pair: round(abs(pair[0] / pair[1] / rate_hz - 1), 12))


def _scale(part: Part, channel: int) -> _Scale:
    """In the device's own steps if they fit, and else in the finest that do."""
    low, high, levels = float(part.low[channel]), float(part.high[channel]), _HIGHEST - _MISSING
    if step := part.step(channel):
        bounds = _decimal(low - step), _decimal(high)
        needed = round((high - low) / step) + 1
        if needed <= levels and max(map(len, bounds)) <= 8:
            return _Scale(*bounds, _MISSING + needed)
    highest = _short(high + 1e-6, ROUND_CEILING)
    margin = max(1e-6, (float(highest) - low) / 1000, abs(low) / 1e6)
    return _Scale(_short(low - margin, ROUND_FLOOR), highest, _HIGHEST)


def _short(value: float, rounding: str) -> str:
    """The nearest number on that side that takes no more than eight characters."""
    spellings = (
        format(Context(digits, rounding).create_decimal(Decimal(value)), style)
        for style in "fE"
        for digits in range(8, 0, -1)
    )
    return next(text for text in spellings if len(text) <= 8)


def _decimal(value: float) -> str:
    return f"{value:z.6f}".rstrip("0").rstrip(".")
