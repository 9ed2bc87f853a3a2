"""A signal as a WFDB record: a header, its samples, and two files of annotations.

It is written a block at a time, which the wfdb package cannot do.
"""

import math
import struct
from collections.abc import Iterable
from datetime import UTC, datetime
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ...quality.arrays import Floats
from .even import Part, Rounder, annotation_text, ascii_text, labels, parts
from .signal import Signal

SUFFIX = ".hea"

_NORMAL, _NOTE, _SKIP, _CHANNEL, _TEXT = 1, 22, 59, 62, 63
"""The codes of the MIT annotation format. Detectors that do not classify beats call all normal."""


def write_signal(signal: Signal, path: Path) -> list[str]:
    return [note for part in parts(signal, path) for note in _write(signal, *part)]


def _write(signal: Signal, path: Path, part: Part, blocks: Iterable[Floats]) -> list[str]:
    largest = np.maximum(-part.low, part.high)
    steps = np.array([_step(part.step(n), value) for n, value in enumerate(largest)])
    bits = 16 if (largest / steps).max() < 2**15 - 0.5 else 32
    rounder = Rounder(np.zeros(len(steps)), steps, -(2 ** (bits - 1)))
    samples_path, rate_hz = path.with_suffix(".dat"), part.rate_hz()
    firsts, sums = None, np.zeros(len(steps), np.int64)
    with samples_path.open("wb") as file:
        for block in blocks:
            whole = rounder(block).astype(f"<i{bits // 8}")
            firsts = whole[0] if firsts is None else firsts
            sums += whole.sum(axis=0, dtype=np.int64)
            file.write(whole.tobytes())
    names, renamed = labels(part.channels, path.name, 64)
    lines = [f"{path.stem} {len(names)} {rate_hz:.12g} {part.length}{_start(signal, part)}"]
    lines += [
        f"{samples_path.name} {bits} {np.format_float_positional(1 / step, 15, trim='-')}(0)/"
        f"{part.form.unit} {bits} 0 {first} {checksum} 0 {name}"
        for name, step, first, checksum in zip(
            names, steps, () if firsts is None else firsts, sums.astype(np.int16), strict=True
        )
    ]
    lines.append(f"# Subject {ascii_text(signal.subject)}, written by wearwatch")
    path.write_text("\n".join([*lines, ""]), encoding="ascii", newline="\n")
    _annotate(signal, path, part, rate_hz)
    return part.notes(path.name, rate_hz) + renamed + rounder.notes(path.name, part, bits)


def _step(own: float | None, largest: float) -> float:
    """The device's own if 32 bits hold it, and else the finest power of ten that they do."""
    if own and largest / own < 2**31 - 1:
        return own
    return 10.0 ** math.ceil(math.log10(max(largest, 1e-3) / (2**31 - 2)))


def _start(signal: Signal, part: Part) -> str:
    if signal.origin is None:
        return ""
    start = datetime.fromtimestamp(signal.origin + part.start_s, UTC)
    return f" {start.time().isoformat('milliseconds')} {start:%d/%m/%Y}"


def _annotate(signal: Signal, path: Path, part: Part, rate_hz: float) -> None:
    """Beats and other events have a file each, as tools that take beats expect nothing else."""
    with path.with_suffix(".qrs").open("wb") as qrs, path.with_suffix(".evt").open("wb") as evt:
        beats, events = _Annotator(qrs), _Annotator(evt)
        for place, length, note in part.annotations(signal):
            sample = min(round(place), part.length - 1)
            if note.beat_of is not None:
                beats.add(sample, _NORMAL, note.beat_of)
                continue
            lasting = "" if length is None else f" ({round(length / rate_hz, 3):.12g} s)"
            # The wfdb package hides a note at sample 0, taking it for a definition.
            events.add(max(1, sample), _NOTE, 0, annotation_text(note) + lasting.encode())
        beats.end()
        events.end()


class _Annotator:
    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._sample = self._channel = 0

    def add(self, sample: int, code: int, channel: int, text: bytes = b"") -> None:
        interval, self._sample = sample - self._sample, sample
        while interval > 1023:
            skipped = min(interval, 2**31 - 1)
            self._word(_SKIP, 0, struct.pack("<HH", *divmod(skipped, 2**16)))
            interval -= skipped
        self._word(code, interval)
        if channel != self._channel:
            self._word(_CHANNEL, channel)
            self._channel = channel
        if text:
            self._word(_TEXT, len(text), text + b"\0" * (len(text) % 2))

    def end(self) -> None:
        self._word(0, 0)

    def _word(self, code: int, value: int, rest: bytes = b"") -> None:
        self._file.write(struct.pack("<H", code << 10 | value) + rest)
