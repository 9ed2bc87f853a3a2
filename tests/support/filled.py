"""Trial stores, filled as the agents would fill them, with no broker and no processes."""

import msgspec
import numpy as np

from wearwatch.quality.inputs import Chunk
from wearwatch.quality.pipeline import analyze
from wearwatch.quality.settings import Settings
from wearwatch.streams.reports import Verdicts
from wearwatch.streams.store import Writer

T0 = 1_766_200_000.25


def chunks_of(samples, rate_hz, channels, *, t0=T0, step=None, unit="mV", **fields):
    """A device's chunks, of a second each unless `step` gives their length in samples."""
    step = step or round(rate_hz)
    samples = np.asarray(samples, float)
    whole = Chunk(t=t0, rate_hz=rate_hz, unit=unit, channels=channels, samples=samples, **fields)
    return [whole.part(start, start + step) for start in range(0, len(samples), step)]


def record(path, subject, items, settings=None, *, judge=True):
    """Stores one device's chunks and any observations, and with `judge` their results."""
    settings, items = settings or Settings(), list(items)
    chunks = sorted((item for item in items if isinstance(item, Chunk)), key=lambda c: c.t)
    now = max(item.t for item in items) + 1
    basis = msgspec.json.encode({"version": "test", "settings": settings}).decode()
    with Writer(path, sync=False) as writer, writer.transaction():
        for item in items:
            writer.add_input(subject, item, now)
        seen = [item for item in items if not isinstance(item, Chunk)]
        for stamp, results in enumerate(analyze(seen + chunks, settings) if judge else (), 1):
            head = {"channels": chunks[0].channels, "origin": chunks[0].t, "basis": basis}
            writer.add_verdicts(subject, Verdicts(**head, stamp=stamp, results=results), now)
