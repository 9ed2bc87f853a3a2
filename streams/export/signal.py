"""An excerpt's samples as a table: a row for each sample, and none in a gap."""

from collections.abc import Iterator

import numpy as np

from ...quality.arrays import Floats
from .excerpt import Excerpt

_BLOCK_VALUES = 1 << 19


def signal_columns(excerpt: Excerpt) -> list[str]:
    """`time_s`, then each channel in mV under its own name, or as `name [counts]`."""
    channels = excerpt.recording.channels if excerpt.recording else ()
    return ["time_s"] + [
        name if unit == "mV" and name != "time_s" else f"{name} [{unit}]"
        for unit in _units(excerpt)
        for name in channels
    ]


def signal_blocks(excerpt: Excerpt) -> Iterator[Floats]:
    """Rows under `signal_columns`, a bounded number at a time. NaN is a missing sample."""
    units = _units(excerpt)
    blocks: list[Floats] = []
    values = 0
    for times_s, chunk, _ in excerpt.pieces():
        width = len(chunk.channels)
        block = np.full((len(times_s), 1 + width * len(units)), np.nan)
        block[:, 0] = times_s.round(6)
        block[:, 1 + width * units.index(chunk.unit) :][:, :width] = chunk.samples
        blocks.append(block)
        values += block.size
        if values >= _BLOCK_VALUES:
            yield np.concatenate(blocks)
            blocks, values = [], 0
    if blocks:
        yield np.concatenate(blocks)


def _units(excerpt: Excerpt) -> list[str]:
    forms = excerpt.recording.forms if excerpt.recording else []
    return [unit for unit in ("mV", "counts") if any(form.unit == unit for form in forms)]
