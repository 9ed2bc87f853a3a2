"""EDF, EDF+ and BDF (Kemp and others 1992; Kemp and Olivan 2003).

edfio would hold a whole BDF file in memory and does not tell when each record began. So it is given
a few records at a time, and their onsets are read here.
"""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np

from ....quality.arrays import Floats
from ..base import Hints
from ..contents import Channel, Contents, Probe, Track, cut_off, reading
from ..spool import blocks_of, place

_PIECE_BYTES = 1 << 19
_ONSET = re.compile(rb"([-+]\d+\.?\d*)\x14\x14")


def recognises(probe: Probe) -> bool:
    head = probe.head
    dated = re.fullmatch(rb"[ \d]\d\D[ \d]\d\D.{10} *\d+[ \0]*", head[168:192], re.DOTALL)
    return head.startswith(b"\xffBIOSEMI") or (head.startswith(b"0       ") and bool(dated))


def survey(path: Path, hints: Hints) -> Contents:
    with reading(path, "EDF file"):
        file = _File(path)
        first = file.parse(0, min(1, file.records))
        signals = file.signals(first)
        ours = first.local_recording_identification.endswith(" wearwatch")
        channels = [_channel(signal, file.record_s, ours) for signal in signals]
    warnings: list[str] = []
    if file.stated_records > file.records or file.spare_bytes:
        stated_s = file.stated_records * file.record_s if file.stated_records > file.records else 0
        warnings.append(cut_off(file.records * file.record_s, stated_s))

    def load(picked: list[int]) -> Track:
        per_record: int = signals[picked[0]].samples_per_data_record
        rate_hz = round(per_record / file.record_s, 9)

        def read(start: int, stop: int) -> Floats:
            record = start // per_record
            with reading(path, "EDF file"):
                found = file.signals(file.parse(record, -(-stop // per_record) - record))
                samples = np.column_stack([_values(found[n], ours) for n in picked])
            return samples[start - record * per_record :][: stop - start]

        starts = [(record * per_record, t) for record, t in file.starts(0.5 / rate_hz, warnings)]
        runs = place(starts, file.records * per_record, rate_hz)
        started = file.started(first)
        return Track(
            rate_hz=rate_hz,
            length=runs[-1].end,
            blocks=blocks_of(runs, read, per_record * max(1, _PIECE_BYTES // file.record_bytes)),
            started=started.replace(tzinfo=UTC) if started and ours else started,
        )

    return Contents(format=file.format, channels=channels, load=load, warnings=warnings)


class _File:
    def __init__(self, path: Path) -> None:
        self._path = path
        with path.open("rb") as file:
            fixed = file.read(256).replace(b"\0", b" ")
            count = int(fixed[252:256])
            each = file.read(256 * count).replace(b"\0", b" ")
        # Against the standard, some programs write a µ in UTF-8, or numbers with a decimal comma.
        each = re.sub(rb"(\xc2\xb5|\xce\xbc)V", b"uV ", each)
        numbers = slice(104 * count, 136 * count)
        each = each[: numbers.start] + each[numbers].replace(b",", b".") + each[numbers.stop :]
        self._header = fixed[:244] + fixed[244:].replace(b",", b".") + each
        self._is_bdf = fixed[0] == 0xFF
        plus = re.match(rb"[EB]DF(\+[CD])", fixed[192:236])
        self.format = ("BDF" if self._is_bdf else "EDF") + (plus[1].decode() if plus else "")
        self.record_s = float(self._header[244:252])
        self.stated_records = int(fixed[236:244])
        lengths = (int(each[216 * count + 8 * n :][:8]) for n in range(count))
        offsets = [0, *accumulate(length * (3 if self._is_bdf else 2) for length in lengths)]
        self.record_bytes = offsets[-1]
        size = path.stat().st_size - len(self._header)
        self.records, self.spare_bytes = divmod(size, self.record_bytes)
        notes = (n for n in range(count) if each[16 * n + 1 :].startswith(b"DF Annotations"))
        self._notes_at = next((offsets[n] for n in notes), None)

    def parse(self, record: int, count: int) -> Any:
        """These records, as a file of their own."""
        import edfio

        with self._path.open("rb") as file:
            file.seek(len(self._header) + record * self.record_bytes)
            data = file.read(count * self.record_bytes)
        header = self._header[:236] + f"{count:<8}".encode() + self._header[244:]
        read = edfio.read_bdf if self._is_bdf else edfio.read_edf
        return read(header + data, header_encoding="latin-1")

    def signals(self, parsed: Any) -> list[Any]:
        return [signal for signal in parsed.signals if signal.label[1:] != "DF Annotations"]

    def started(self, first: Any) -> datetime | None:
        with suppress(Exception), reading(self._path, "EDF file"):  # It may have been anonymised.
            if first.startdatetime >= datetime(1985, 1, 1) + timedelta(days=1):
                return first.startdatetime
        return None

    def starts(self, slack_s: float, warnings: list[str]) -> list[tuple[int, float | None]]:
        """The number and the onset of each record that does not follow on from the one before."""
        ends = [onset for _, onset in self._onsets([0, max(0, self.records - 1)])]
        span_s = (self.records - 1) * self.record_s
        # Some files that are marked continuous are not.
        even = len(ends) < 2 or abs(ends[1] - ends[0] - span_s) < self.record_s
        if even and not self.format.endswith("+D"):
            return [(0, None)]
        starts: list[tuple[int, float | None]] = []
        zero_s, timed, backwards = -np.inf, 0, 0
        for record, onset_s in self._onsets(range(self.records)):
            step_s = onset_s - record * self.record_s - zero_s
            timed, backwards = timed + 1, backwards + (step_s < -slack_s)
            if step_s > slack_s:
                starts.append(
                    (record if starts else 0, onset_s - (0 if starts else record * self.record_s))
                )
                zero_s = onset_s - record * self.record_s
        if untimed := self.records - timed + backwards:
            warnings.append(f"{untimed} record(s) have no time or too early a one, and follow on")
        return starts or [(0, None)]

    def _onsets(self, records: Iterable[int]) -> Iterator[tuple[int, float]]:
        if self._notes_at is None:
            return
        with self._path.open("rb", buffering=0) as file:
            for record in records:
                file.seek(len(self._header) + record * self.record_bytes + self._notes_at)
                if match := _ONSET.match(file.read(40)):
                    yield record, float(match[1])


def _channel(signal: Any, record_s: float, ours: bool) -> Channel:
    scaled = signal.physical_min != signal.physical_max and signal.digital_min != signal.digital_max
    return Channel(
        name=signal.label,
        unit=signal.physical_dimension if scaled else "counts",
        clock=signal.samples_per_data_record,
        rate_hz=signal.samples_per_data_record / record_s if record_s else 0.0,
        is_ecg=ours,
    )


def _values(signal: Any, ours: bool) -> Floats:
    """EDF has no mark for a missing sample. Our export gives them the lowest value."""
    return (
        np.where(signal.digital == signal.digital_min, np.nan, signal.data) if ours else signal.data
    )
