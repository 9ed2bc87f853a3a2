"""Stores as a running trial would leave them, with no agents: a judged tape, played in a loop."""

import math
import threading
import time
from collections import defaultdict
from contextlib import contextmanager
from itertools import pairwise

from msgspec.structs import replace

from wearwatch.quality.inputs import Chunk
from wearwatch.quality.pipeline import Pipeline
from wearwatch.quality.results import Results
from wearwatch.quality.settings import Settings
from wearwatch.streams.reports import Alert, Heartbeat, Verdicts
from wearwatch.streams.simulator import LEADS, NOISE_LEAD, Simulation
from wearwatch.streams.store import Writer
from wearwatch.streams.store.tables import RESULT_TABLES

AGENTS = ("acquire", "alert", "process", "record")
LEADS_TOML = 'leads = { ch1 = ["C", "AH"], ch2 = ["AL", "AH"] }\nnoise_lead = "ch2"\n'
_TIMES = ("time_s", "since_s", "end_s")


class Tape:
    """Inputs whose times count from zero, and what the pipeline makes of them, by the second."""

    def __init__(self, inputs, settings):
        first = next(item for item in inputs if isinstance(item, Chunk))
        pipeline = Pipeline(first, settings)
        judged = [pipeline.feed(inputs), pipeline.finish()]
        self.channels, self.length_s = first.channels, judged[-1].end_s
        self._seconds = defaultdict(lambda: defaultdict(list))
        for item in inputs:
            for part in _by_the_second(item) if isinstance(item, Chunk) else [item]:
                self._seconds[int(part.t + 1e-6)]["inputs"].append(part)
        for table in RESULT_TABLES:
            for row in (row for results in judged for row in getattr(results, table.name)):
                self._seconds[int(row.time_s) + table.lag_s][table.name].append(row)

    @classmethod
    def simulated(cls, scenario):
        settings = Settings(leads=LEADS, noise_leads=(NOISE_LEAD,))
        return cls(list(Simulation(scenario).read()), settings)

    def write(self, writer, subject, origin, start_s, end_s, now=None):
        """These seconds of a wear that began at `origin`, as if the last had come at `now`."""
        now = now or origin + end_s
        rows = defaultdict(list)
        for second in range(start_s, end_s):
            shift_s = second - second % self.length_s
            own = self._seconds[second % self.length_s]
            for item in own["inputs"]:
                item = replace(item, t=item.t + origin + shift_s)
                item = replace(item, index=None) if isinstance(item, Chunk) else item
                writer.add_input(subject, item, now - (end_s - second - 1))
            for table in RESULT_TABLES:
                rows[table.name] += [_shifted(row, shift_s) for row in own[table.name]]
        results = Results(start_s=start_s, end_s=end_s, **rows)
        verdicts = Verdicts(
            channels=self.channels, origin=origin, stamp=end_s, basis="{}", results=results
        )
        writer.add_verdicts(subject, verdicts, now)


def _by_the_second(chunk):
    seconds = range(math.floor(chunk.t), math.ceil(chunk.end - 1e-6) + 1)
    edges = [max(0, round((second - chunk.t) * chunk.rate_hz)) for second in seconds]
    return [chunk.part(start, stop) for start, stop in pairwise(edges) if start < stop]


def _shifted(row, seconds):
    return row._replace(**{n: getattr(row, n) + seconds for n in _TIMES if n in row._fields})


def beat(writer, now, agents=AGENTS):
    figures = {
        "record": {"disk_free_bytes": 41e9, "store_bytes": 2.1e9, "disk_left_h": 310.0},
        "acquire": {"backlog_messages": 0.0},
    }
    for agent in agents:
        writer.add_heartbeat(Heartbeat(agent=agent, figures=figures.get(agent, {})), now)


def an_alert(id_, subject, t, **fields):
    usual = {
        "version": 1,
        "kind": "off",
        "electrode": "AL",
        "state": "firing",
        "message": "Electrode AL is off.",
        "advice": "Put the electrode back on the skin, and check its cable.",
        "change": "raised",
    }
    return Alert(
        id=id_, subject=subject, **{"since": t, "raised": t, "changed": t} | usual | fields
    )


@contextmanager
def playing(path, tapes):
    """Goes on writing each subject's tape as the seconds pass, with every agent's heartbeat."""
    stop = threading.Event()

    def play():
        with Writer(path, sync=False) as writer:
            while not stop.wait(0.25):
                with writer.transaction():
                    now = time.time()
                    beat(writer, now)
                    for subject, tape in tapes.items():
                        (stream,) = writer.streams(subject)
                        done_s = round(stream.judged_end - stream.origin)
                        if (due_s := int(now - stream.origin)) > done_s:
                            tape.write(writer, subject, stream.origin, done_s, due_s, now)

    thread = threading.Thread(target=play)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()
