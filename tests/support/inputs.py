"""Recordings to feed the pipeline, and its results in a form that can be compared."""

from functools import cache

import numpy as np

from wearwatch.quality.inputs import Chunk
from wearwatch.quality.pipeline import analyze
from wearwatch.quality.settings import Settings
from wearwatch.streams.simulator import LEADS, NOISE_LEAD, Event, Scenario, Simulation
from wearwatch.streams.store.tables import RESULT_TABLES

SETTINGS = Settings(leads=LEADS, noise_leads=(NOISE_LEAD,))
SUBJECT = """
[[subjects]]
id = "s01"
source = { kind = "mqtt" }
leads = { ch1 = ["C", "AH"], ch2 = ["AL", "AH"] }
noise_lead = "ch2"
"""


@cache
def eventful(duration_s=150, rate_hz=200.0):
    """Simulated inputs with movement, a dropout and a detached electrode."""
    events = (
        Event(kind="movement", start_s=30, duration_s=12, strength=3),
        Event(kind="dropout", start_s=52, duration_s=13),
        Event(kind="detached", electrode="AL", start_s=80, duration_s=15),
    )
    scenario = Scenario(duration_s=duration_s, worn_s=7200, events=events, rate_hz=rate_hz)
    return tuple(Simulation(scenario).read())


def recut(inputs, sizes):
    """The same inputs in chunks of these sizes, taken in turn, in the order of their times."""
    pieces, turn = [], 0
    for item in inputs:
        start = 0
        while isinstance(item, Chunk) and start < len(item.samples):
            size, turn = sizes[turn % len(sizes)], turn + 1
            pieces.append(item.part(start, start + size))
            start += size
    others = [item for item in inputs if not isinstance(item, Chunk)]
    return sorted(pieces + others, key=lambda item: item.end if isinstance(item, Chunk) else item.t)


def chunk_of(samples, rate_hz=200.0, t=0.0, **fields):
    samples = np.asarray(samples, float).reshape(len(samples), -1)
    channels = tuple(f"ch{n + 1}" for n in range(samples.shape[1]))
    fields = {"unit": "mV", "channels": channels} | fields
    return Chunk(t=t, rate_hz=rate_hz, samples=samples, **fields)


def tables(batches):
    """The rows of all batches, by table."""
    batches = list(batches)
    return {
        table.name: in_order(row for b in batches for row in getattr(b, table.name))
        for table in RESULT_TABLES
    }


def analyzed(inputs, settings=SETTINGS):
    return tables(analyze(inputs, settings))


def stored_tables(store, subject="s01"):
    """The same for what a store holds of a subject's one device."""
    return {
        table.name: in_order(r for s in store.streams(subject) for r in store.rows(table, s))
        for table in RESULT_TABLES
    }


def in_order(rows):
    return sorted(rows, key=lambda row: (row.time_s, row[0]))
