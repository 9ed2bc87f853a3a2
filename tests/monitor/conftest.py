import html
import re
import time

import pytest

from support.wear import LEADS_TOML, Tape, beat
from wearwatch.monitor.pages import PAGES, draw, draw_frame
from wearwatch.monitor.visit import Visitor, open_visit
from wearwatch.streams.simulator import Event, Scenario
from wearwatch.streams.status import read_status
from wearwatch.streams.store import Writer
from wearwatch.streams.trial import load_trial


@pytest.fixture(scope="session")
def tape():
    """Stable from 20 s; a dropout at 100 s; AL off from 150 s to 180 s."""
    events = (
        Event(kind="dropout", start_s=100, duration_s=3),
        Event(kind="detached", electrode="AL", start_s=150, duration_s=30),
    )
    return Tape.simulated(Scenario(seed=1, worn_s=7200, duration_s=600, events=events))


class Ward:
    """A trial with no processes, whose store a test writes and whose clock it sets."""

    def __init__(self, folder, tape):
        self.folder, self.tape, self.now = folder, tape, float(int(time.time()))
        self.configure("s01")
        self.writer = Writer(self.trial.store_path, sync=False)

    def configure(self, *ids, top="", each=LEADS_TOML):
        tables = "".join(f'[[subjects]]\nid = "{id_}"\n{each}' for id_ in ids)
        path = self.folder / "trial.toml"
        path.write_text(f'name = "pilot"\n{top}\n{tables}', encoding="utf-8")
        self.trial = load_trial(path)

    def wear(self, id_="s01", *, until_s=90, from_s=0, tape=None):
        """The subject has worn so long, up to now. Returns when the wear began."""
        with self.writer.transaction():
            (tape or self.tape).write(self.writer, id_, self.now - until_s, from_s, until_s)
            beat(self.writer, self.now)
        return self.now - until_s

    def add(self, *, alerts=(), deliveries=(), inputs=(), subject="s01"):
        with self.writer.transaction():
            for alert in alerts:
                self.writer.add_alert(alert)
            for delivery in deliveries:
                self.writer.add_delivery(delivery)
            for item in inputs:
                self.writer.add_input(subject, item, self.now)

    def wait(self, seconds, **beating):
        """Time passes with no ECG, while the agents, or those named, go on."""
        self.now += seconds
        with self.writer.transaction():
            beat(self.writer, self.now, **beating)

    def status(self):
        return read_status(self.trial, self.writer, self.now)

    def visit(self, path="", visitor=None, **query):
        (page,) = [page for page in PAGES if page.path == path]
        query = {"subject": "s01"} | query if page.of_subject else query
        query = {key.rstrip("_"): str(value) for key, value in query.items()}
        only = query.get("subject") if page.of_subject else None
        return open_visit(self.trial, path, query, visitor or Visitor(), only=only, now=self.now)

    def html(self, path="", visitor=None, **query):
        (page,) = [page for page in PAGES if page.path == path]
        with self.visit(path, visitor, **query) as visit:
            return draw_frame(visit) + draw(page, visit)

    def text(self, path="", **query):
        return " ".join(html.unescape(re.sub("<[^>]*>", " ", self.html(path, **query))).split())


@pytest.fixture
def ward(tmp_path, tape):
    ward = Ward(tmp_path, tape)
    with ward.writer:
        yield ward
