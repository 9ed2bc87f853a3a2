"""Lays a signal out for formats that hold whole numbers at one fixed rate: EDF+ and WFDB.

Every sample is kept, in its order, and a gap takes as many places as it lasted. A first pass finds
what a header must say, so that the second can write in bounded memory.
"""

import heapq
import math
import re
import unicodedata
from array import array
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from pathlib import Path

import numpy as np

from ...quality.arrays import Floats
from .signal import Annotation, Signal
from .stored import Form, Piece

_LONGEST_GAP_S = 86400
_ON_TIME_S = 0.05
_KNOT_S = 5
_FINEST = 10**6
"""A device's own step is looked for among the multiples of 1 / this."""
_BLOCK_VALUES = 1 << 18
_TEXT_BYTES = 200


class Part:
    """What goes into one file. Another follows if the sampling changes, or after a day's gap."""

    def __init__(self, first: Piece) -> None:
        self.start_s = self.end_s = first.chunk.t
        self.form = Form(first.chunk.rate_hz, first.chunk.unit)
        self.length = 0
        """In samples, gaps included."""
        self.channels = first.chunk.channels
        self.low = np.full(len(self.channels), np.inf)
        self.high = -self.low
        self._first_index = first.chunk.index or 0
        self._steps = np.zeros(len(self.channels), np.int64)
        self._stepped = np.ones(len(self.channels), np.bool_)
        self._knots_s, self._knots = array("d"), array("d")
        self._absences: list[Annotation] = []
        self._last_absence: dict[str, int] = {}

    def survey(self, piece: Piece) -> None:
        times_s, chunk, cause = piece
        place = self._place(piece)
        if place > self.length:
            self._knot(self.end_s, self.length)
            self._absences.append(Annotation(self.end_s, chunk.t - self.end_s, f"gap {cause}"))
        if not self._knots or place > self.length or chunk.t > self._knots_s[-1] + _KNOT_S:
            self._knot(chunk.t, place)
        self.length, self.end_s = place + len(times_s), float(times_s[-1]) + 1 / chunk.rate_hz
        columns = np.ascontiguousarray(chunk.samples.T)
        self.low = np.fmin(self.low, np.fmin.reduce(columns, axis=1))
        self.high = np.fmax(self.high, np.fmax.reduce(columns, axis=1))
        missing = np.isnan(columns)
        if self._stepped.any():
            fine = np.where(missing, 0, columns) * _FINEST
            whole = np.rint(fine)
            self._stepped &= ((abs(fine - whole) < 1e-4) & (abs(fine) < 2**53)).all(axis=1)
            whole[~self._stepped] = 0
            self._steps = np.gcd(self._steps, np.gcd.reduce(whole.astype(np.int64), axis=1))
        for n in np.flatnonzero(missing.any(axis=1)):
            self._note_missing(self.channels[n], times_s[missing[n]], 1 / chunk.rate_hz)

    def close(self) -> None:
        self._knot(self.end_s, self.length)
        empty = self.low > self.high
        self.low[empty] = self.high[empty] = 0

    def step(self, channel: int) -> float | None:
        """What all of a channel's values are multiples of, if there is such a decimal."""
        return (int(self._steps[channel]) or _FINEST) / _FINEST if self._stepped[channel] else None

    def rate_hz(self) -> float:
        """The nominal rate or, if the device's clock drifted from it, the mean true one."""
        if self._stray_s(self.form.rate_hz) <= _ON_TIME_S:
            return self.form.rate_hz
        return round(self.length / (self.end_s - self.start_s), 6)

    def notes(self, name: str, rate_hz: float) -> list[str]:
        """What a reader should know of the times in a file with this rate."""
        notes = [f"{name} starts at time_s {self.start_s:.3f}"] if abs(self.start_s) > 1e-3 else []
        if abs(rate_hz / self.form.rate_hz - 1) > 1e-6 or self._stray_s(rate_hz) > _ON_TIME_S:
            notes.append(
                f"the device's clock drifted, so {name} has its mean rate of {rate_hz:.4f} Hz; "
                f"its times differ from time_s by up to {self._stray_s(rate_hz):.2f} s"
            )
        return notes

    def blocks(self, pieces: Iterable[Piece]) -> Iterator[Floats]:
        """All `length` samples, with NaN in the gaps."""
        done, most = 0, _BLOCK_VALUES // len(self.channels)
        for piece in pieces:
            place = self._place(piece)
            for start in range(done, place, most):
                yield np.full((min(most, place - start), len(self.channels)), np.nan)
            yield piece.chunk.samples
            done = place + len(piece.times_s)

    def annotations(self, signal: Signal) -> Iterator[tuple[float, float | None, Annotation]]:
        """Each that meets this part, after its place and its length, both in samples."""
        knots_s, knots = np.array(self._knots_s), np.array(self._knots)
        absences = sorted(self._absences, key=lambda note: note.time_s)
        for note in heapq.merge(absences, signal.annotations(), key=lambda note: note.time_s):
            end_s = note.time_s + (note.duration_s or 0)
            if note.time_s > self.end_s:
                return
            if end_s > self.start_s or note.time_s >= self.start_s:
                place, end = np.interp([note.time_s, end_s], knots_s, knots).tolist()
                yield place, None if note.duration_s is None else end - place, note

    def _place(self, piece: Piece) -> int:
        return (piece.chunk.index or 0) - self._first_index

    def _knot(self, time_s: float, place: int) -> None:
        self._knots_s.append(time_s)
        self._knots.append(place)

    def _stray_s(self, rate_hz: float) -> float:
        return float(abs(np.array(self._knots) / rate_hz + self.start_s - self._knots_s).max())

    def _note_missing(self, channel: str, times_s: Floats, period_s: float) -> None:
        """Missing samples under a second apart share an annotation, to bound their number."""
        for run in np.split(times_s, np.flatnonzero(np.diff(times_s) > 1) + 1):
            start_s, end_s = float(run[0]), float(run[-1]) + period_s
            place = self._last_absence.get(channel)
            last = None if place is None else self._absences[place]
            if place is not None and last and start_s - last.time_s - (last.duration_s or 0) < 1:
                self._absences[place] = last._replace(duration_s=end_s - last.time_s)
            else:
                self._last_absence[channel] = len(self._absences)
                self._absences.append(Annotation(start_s, end_s - start_s, f"missing {channel}"))


def parts(signal: Signal, path: Path) -> Iterator[tuple[Path, Part, Iterator[Floats]]]:
    """Each file to write: `path`, then any others with _2, _3 and so on; and its samples."""
    found: list[Part] = []
    for number, piece in _numbered(signal.pieces()):
        if number > len(found):
            found.append(Part(piece))
        found[-1].survey(piece)
    for number, pieces in groupby(_numbered(signal.pieces()), key=lambda pair: pair[0]):
        part = found[number - 1]
        part.close()
        name = path if number == 1 else path.with_stem(f"{path.stem}_{number}")
        yield name, part, part.blocks(piece for _, piece in pieces)


class Rounder:
    """Makes whole numbers of samples, and keeps count of what that loses."""

    def __init__(self, zero: Floats, steps: Floats, missing: int) -> None:
        """A number n stands for `zero` + n × `steps`."""
        self._zero, self._steps, self._missing = zero, steps, missing
        self._worst = np.zeros(len(steps))

    def __call__(self, samples: Floats) -> Floats:
        exact = (samples - self._zero) / self._steps
        whole = np.rint(exact)
        self._worst = np.fmax(self._worst, np.fmax.reduce(abs(exact - whole), axis=0))
        return np.where(np.isnan(whole), self._missing, whole)

    def notes(self, name: str, part: Part, bits: int) -> list[str]:
        scale, unit = (1000, "µV") if part.form.unit == "mV" else (1, part.form.unit)
        rounded = [
            f"{channel} to steps of {scale * step:.3g} {unit}"
            for channel, step, worst in zip(part.channels, self._steps, self._worst, strict=True)
            if worst > 1e-3
        ]
        loss = f"the {bits} bits of {name} round {', '.join(rounded)}; csv and parquet are exact"
        return [loss] if rounded else []


def labels(channels: Sequence[str], name: str, longest: int) -> tuple[list[str], list[str]]:
    """Distinct names in plain ASCII, and a note of those that had to change."""
    found: list[str] = []
    for n, channel in enumerate(channels, 1):
        label = ascii_text(channel)[:longest].strip()
        while not label or label in found or label == "EDF Annotations":
            label, n = f"{label[: longest - 4]}_{n}", n + 1
        found.append(label)
    changes = [f"{old} is {new}" for old, new in zip(channels, found, strict=True) if old != new]
    return found, [f"in {name}, {', '.join(changes)}"] if changes else []


def ascii_text(text: str) -> str:
    letters = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return re.sub(r"[^ -~]", "_", "".join(letters))


def annotation_text(note: Annotation) -> bytes:
    """UTF-8 of bounded length, without the control characters that would end it."""
    text = re.sub(r"[\x00-\x1f]", " ", note.text).encode(errors="replace")
    return text[:_TEXT_BYTES].decode(errors="ignore").encode()


def _numbered(pieces: Iterable[Piece]) -> Iterator[tuple[int, Piece]]:
    number, form, end_s = 0, None, -math.inf
    for piece in pieces:
        chunk = piece.chunk
        own = Form(chunk.rate_hz, chunk.unit)
        if form is None or not form.is_like(own) or chunk.t - end_s > _LONGEST_GAP_S:
            number, form = number + 1, own
        end_s = chunk.end
        yield number, piece
