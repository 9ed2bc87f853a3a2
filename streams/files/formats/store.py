"""One subject of a trial store."""

from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path

from msgspec.structs import replace

from ....quality.arrays import Floats
from ....quality.inputs import Chunk, Input
from ...errors import UserError
from ..base import Hints
from ..contents import Channel, Contents, Probe, Track


def recognises(probe: Probe) -> bool:
    return probe.head.startswith(b"SQLite format 3\0")


def survey(path: Path, hints: Hints) -> Contents:
    from ...export.stored import open_stored

    if hints.rate_hz:
        raise UserError(f"{path} is a trial store, which has the time of each sample; omit --rate")
    stored = open_stored(path, hints.subject, channels=hints.channels)

    def load(picked: list[int]) -> Track:
        names = tuple(stored.channels[n] for n in picked)

        def inputs(start_s: float) -> Iterator[Input]:
            for item in stored.read(start_s):
                if isinstance(item, Chunk):
                    samples, unit = item.samples[:, picked], hints.unit or item.unit
                    item = replace(item, channels=names, samples=samples, unit=unit)
                yield item

        def blocks(start: int) -> Iterator[tuple[int, Floats]]:
            for item in inputs(start / stored.rate_hz):
                if isinstance(item, Chunk):
                    yield item.index or 0, item.samples

        return Track(
            rate_hz=stored.rate_hz,
            length=round(stored.duration_s * stored.rate_hz),
            blocks=blocks,
            started=datetime.fromtimestamp(stored.origin, UTC),
            inputs=inputs,
        )

    channels = [Channel(name=name, unit=stored.unit, is_ecg=True) for name in stored.channels]
    return Contents(format="trial store", channels=channels, load=load, warnings=stored.warnings)
