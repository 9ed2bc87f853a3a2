"""XDF, as LabRecorder writes it: streams of LSL, each on a clock of its own."""

import gzip
import io
import sys
import zlib
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from ....quality.arrays import Floats
from ...channels import names_ecg
from ..base import Hints
from ..contents import Channel, Contents, Probe, Track, reading
from ..decoding import is_gzipped
from ..spool import Run, Spool
from ..timing import rough_step, time_stamps

_SYNC_EVERY_S = 5.0
_LONGEST_CHUNK = 1 << 40


class _Stream:
    """Keeps a stream's samples and stamps out of memory, which pyxdf would fill with them.

    pyxdf is left a stamp every few seconds, and those either side of each leap. What it adds to
    them, to undo the drift and the resets of the sender's clock, is then added to all.
    """

    def __init__(self, values: Any) -> None:
        self.samples = Spool(values.shape[1], values.dtype)
        self.stamps = Spool(1)
        self._no_values = np.empty((0, values.shape[1]), values.dtype)
        self._no_stamps = np.empty(0)
        self._rows: list[int] = []
        self._kept: list[float] = []
        self._last = np.nan

    def take(self, values: Any, stamps: Floats) -> tuple[Any, Floats]:
        first, known = self.samples.rows, len(self._kept)
        self.samples.append(values)
        self.stamps.append(stamps)
        both = np.append(self._last, stamps)
        for n in np.flatnonzero(np.abs(np.diff(both)) > _SYNC_EVERY_S).tolist():
            self._keep(first + n - 1, both[n])
            self._keep(first + n, both[n + 1])
        if not self._kept or abs(both[-1] - self._kept[-1]) > _SYNC_EVERY_S:
            self._keep(self.samples.rows - 1, both[-1])
        self._last = both[-1]
        new = self._kept[known:]
        return self._no_values, np.array(new) if new else self._no_stamps

    def synchronised(self, kept: Floats) -> Iterator[Floats]:
        rows, shifts = np.array(self._rows[: len(kept)]), kept - self._kept[: len(kept)]
        first = 0
        for piece in self.stamps.pieces():
            yield piece[:, 0] + np.interp(first + np.arange(len(piece)), rows, shifts)
            first += len(piece)

    def _keep(self, row: int, stamp: float) -> None:
        if not self._rows or row > self._rows[-1]:
            self._rows.append(row)
            self._kept.append(float(stamp))


def recognises(probe: Probe) -> bool:
    return probe.head.startswith(b"XDF:")


def survey(path: Path, hints: Hints) -> Contents:
    taken: dict[int, _Stream] = {}
    streams, header, damaged = _load(path, taken)
    warnings: list[str] = []
    if damaged or any("footer" not in stream for stream in streams):
        warnings.append("the file is cut off or damaged; what could be read of it is kept")
    found = [(s, n, c) for s in streams for n, c in enumerate(_channels(s, taken, streams))]

    def load(picked: list[int]) -> Track:
        stream = found[picked[0]][0]
        info, columns = stream["info"], [found[n][1] for n in picked]
        own, nominal_hz = taken[info["stream_id"]], float(_text(info, "nominal_srate") or 0)
        step_s = rough_step(next(own.synchronised(stream["time_stamps"])))
        if step_s and step_s > 1e-5:
            timing = time_stamps(own.synchronised(stream["time_stamps"]), 1 / step_s, hints.rate_hz)
            rate_hz, runs, start_s, notes = timing
        else:
            runs, start_s = [Run(0, 0, own.samples.rows)], float(stream["time_stamps"][0])
            rate_hz, notes = nominal_hz or None, ["its stamps do not rise, so any gaps are unknown"]
        if rate_hz and nominal_hz and not hints.rate_hz and abs(rate_hz / nominal_hz - 1) > 0.02:
            notes.append(
                f"it claims {nominal_hz:g} Hz, but is read at the {rate_hz:.5g} Hz of its stamps; "
                "if those are wrong, give --rate HZ"
            )
        warnings.extend(f"stream {_text(info, 'name')}: {note}" for note in notes)
        blocks = own.samples.blocks(runs)
        return Track(
            rate_hz=rate_hz,
            length=runs[-1].end,
            blocks=lambda start: ((index, rows[:, columns]) for index, rows in blocks(start)),
            start_s=start_s,
            started=_started(header),
        )

    return Contents(format="XDF", channels=[c for _, _, c in found], load=load, warnings=warnings)


def _load(path: Path, taken: dict[int, _Stream]) -> tuple[list[Any], Any, bool]:
    import pyxdf

    refusals: list[Exception] = []

    def on_chunk(values: Any, stamps: Floats, header: Any, id_: int) -> tuple[Any, Floats, Any]:
        if isinstance(values, list) or not len(stamps):
            return values, stamps, header
        if id_ not in taken:
            taken[id_] = _Stream(values)
        try:
            return *taken[id_].take(values, stamps), header
        except Exception as error:  # pyxdf would take a full disk for damage, and go on.
            refusals.append(error)
            raise

    with (
        reading(path, "XDF file", "pyxdf.pyxdf") as errors,
        gzip.open(path) if is_gzipped(path) else path.open("rb") as file,
    ):
        whole: Any = io.BufferedReader(_WholeChunks(file))
        streams, header = pyxdf.load_xdf(whole, on_chunk=on_chunk, dejitter_timestamps=False)
    if refusals:
        raise refusals[0]
    return streams, header, bool(errors)


class _WholeChunks(io.RawIOBase):
    """The file without a last chunk that was cut, on which pyxdf may fail or make up samples."""

    def __init__(self, file: Any) -> None:
        self._file = file
        self._end = file.seek(4)
        with suppress(EOFError, zlib.error):
            while (width := file.read(1)) in (b"\1", b"\4", b"\x08"):
                size = int.from_bytes(file.read(width[0]), "little")
                file.seek(file.tell() + min(max(size, 1), _LONGEST_CHUNK) - 1)
                if not file.read(1):
                    break
                self._end = file.tell()
            # pyxdf finds its way past damage further in, to the next boundary chunk.
            if file.read(1 << 16).strip(b"\0"):
                self._end = sys.maxsize
        file.seek(0)

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = 0) -> int:
        return self._file.seek(offset, whence)

    def readinto(self, buffer: Any) -> int:
        return self._file.readinto(memoryview(buffer)[: max(0, self._end - self._file.tell())])


def _channels(stream: Any, taken: dict[int, _Stream], streams: list[Any]) -> list[Channel]:
    info = stream["info"]
    name, labels = _text(info, "name"), _labels(info)
    rate_hz = float(_text(info, "nominal_srate") or 0) or None
    if _text(info, "channel_format") == "string":
        return [Channel(name=name, fault="a stream of text")]
    if info["stream_id"] not in taken:
        return [Channel(name=name, fault="an empty stream")]
    others = [s["info"] for s in streams if s["info"]["stream_id"] in taken]
    uses = Counter(label for other in others for label in _labels(other))
    of_ecg = names_ecg(_text(info, "type")) or (rate_hz is not None and names_ecg(name))
    prefix = f"{name}:" if len(others) > 1 else ""
    channels: list[Channel] = []
    for n, (label, about) in enumerate(zip(labels, _descriptions(info), strict=True), 1):
        # A label that other streams have too says nothing: five straps may all call theirs ECG.
        unique = label if uses[label] == 1 else ""
        own = name if len(labels) == 1 else f"{prefix}{label or f'ch{n}'}"
        kind = _text(about, "type")
        channels.append(
            Channel(
                name=unique or own,
                unit=_text(about, "unit"),
                clock=info["stream_id"],
                rate_hz=rate_hz,
                is_ecg=names_ecg(label) or names_ecg(kind) or (of_ecg and not kind),
                aliases=(name, label),
                doubt=None if rate_hz else "a stream with no steady rate",
            )
        )
    return channels


def _descriptions(info: Any) -> list[Any]:
    count = int(_text(info, "channel_count"))
    listed = []
    with suppress(LookupError, TypeError):
        listed = info["desc"][0]["channels"][0]["channel"]
    return [*listed, *[None] * count][:count]


def _labels(info: Any) -> list[str]:
    return [_text(about, "label") or _text(about, "name") for about in _descriptions(info)]


def _text(node: Any, key: str) -> str:
    value = node.get(key) if isinstance(node, dict) else None
    return value[0].strip() if value and isinstance(value[0], str) else ""


def _started(header: Any) -> datetime | None:
    """When the recorder made the file, which is within a second or so of the first sample."""
    with suppress(ValueError):
        return datetime.fromisoformat(_text((header or {}).get("info"), "datetime"))
    return None
