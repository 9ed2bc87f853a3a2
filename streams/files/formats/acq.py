"""Biopac's AcqKnowledge files, old, new and compressed."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import UserError
from ..base import Hints
from ..contents import Channel, Contents, Probe, Track, cut_off, reading
from ..spool import Spool, place

_WHAT = "AcqKnowledge file"
_REVISIONS = range(30, 256)


def recognises(probe: Probe) -> bool:
    """The format has no mark of its own, only the number of its revision."""
    revisions = (int.from_bytes(probe.head[2:6], order) for order in ("big", "little"))
    return not probe.text and (
        probe.path.suffix.lower() == ".acq"
        or (any(n in _REVISIONS for n in revisions) and probe.head[:2] == b"\0\0")
    )


def survey(path: Path, hints: Hints) -> Contents:
    try:
        from bioread.reader import Reader
    except ImportError:
        raise UserError(
            f"{path} is a Biopac file, which needs bioread; install 'wearwatch[acq]'"
        ) from None

    with reading(path, _WHAT, "bioread"):
        about: Any = Reader.read_headers(str(path)).datafile
        if about is None:
            raise ValueError("its headers cannot be read")
    warnings: list[str] = []

    def load(picked: list[int]) -> Track:
        own = [about.channels[n] for n in picked]
        rate_hz = own[0].samples_per_second
        gains, offsets = np.array([(c.raw_scale_factor, c.raw_offset) for c in own]).T
        spool = Spool(len(own), np.result_type(*(c.dtype.newbyteorder("=") for c in own)))
        with reading(path, _WHAT, "bioread"), path.open("rb") as file:
            for columns in _raw(Reader.read_headers(file), picked, path.stat().st_size):
                length = min(map(len, columns))
                spool.append(np.column_stack([column[:length] for column in columns]))
        if spool.rows < (stated := min(c.point_count for c in own)):
            warnings.append(cut_off(spool.rows / rate_hz, stated / rate_hz))
        starts = _segments(about, own[0], spool.rows)
        if any(start_s is None for _, start_s in starts[1:]):
            warnings.append(f"its {len(starts)} segments have no times, so they are joined")
        runs = place(starts, spool.rows, rate_hz)
        blocks = spool.blocks(runs)
        return Track(
            rate_hz=rate_hz,
            length=runs[-1].end,
            blocks=lambda start: ((index, raw * gains + offsets) for index, raw in blocks(start)),
            started=datetime.fromtimestamp(starts[0][1], UTC) if starts[0][1] else None,
        )

    channels = [
        Channel(name=c.name, unit=c.units, clock=c.frequency_divider, rate_hz=c.samples_per_second)
        for c in about.channels
    ]
    return Contents(format="AcqKnowledge", channels=channels, load=load, warnings=warnings)


def _raw(reader: Any, picked: list[int], size: int) -> Iterator[list[Any]]:
    if reader.is_compressed:
        import bioread

        if not reader.channel_compression_headers:
            raise ValueError("it is compressed and cut off")
        reader.acq_file.seek(0)
        whole: Any = bioread.read(reader.acq_file, picked)
        yield [whole.channels[n].raw_data for n in picked]
    elif reader.data_start_offset + reader.data_length <= size:
        yield from ([buffers[n].buffer for n in picked] for buffers in reader.stream(picked))
    else:
        with suppress(ValueError):  # The piece in which the file ends is lost, so they are small.
            for buffers in reader.stream(picked, 1 << 10):
                yield [buffers[n].buffer for n in picked]


def _segments(about: Any, channel: Any, rows: int) -> list[tuple[int, float | None]]:
    """The row and the Unix time at which each stretch of acquisition starts."""
    starts: dict[int, float | None] = {0: None}
    for marker in about.event_markers or ():
        if marker.type_code == "apnd" or (not marker.type_code and marker.text[:8] == "Segment "):
            # It lies before the first sample if the start of the recording was cut away.
            signed = (marker.sample_index + 2**31) % 2**32 - 2**31
            row, made = signed // channel.frequency_divider, marker.date_created_utc
            if row < rows:
                lag_s = max(0, -row) / channel.samples_per_second
                starts[max(0, row)] = (
                    made.timestamp() + lag_s if made and made.year > 1970 else None
                )
    return sorted(starts.items())
