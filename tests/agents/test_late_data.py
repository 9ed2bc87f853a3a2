"""The recorder and the processor, joined by hand so that every order and delay can be staged."""

import json
import pickle
import time
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from support.inputs import SUBJECT, analyzed, eventful, recut, stored_tables
from wearwatch.agents.process import follower, run
from wearwatch.agents.process.processor import Processor
from wearwatch.agents.record import Record
from wearwatch.quality.inputs import Chunk
from wearwatch.streams.messages import encode
from wearwatch.streams.reports import Verdicts
from wearwatch.streams.store import Store
from wearwatch.streams.trial import TrialFile

T0 = round(time.time()) - 10_000.25


class Rig:
    def __init__(self, folder):
        self.path = folder / "trial.toml"
        self.path.write_text('name = "pilot"\nbroker = { sync = false }' + SUBJECT)
        self.file = TrialFile(self.path)
        self.record = Record(self.file)
        self.notes, self.published, self.now = {}, [], 100.0
        self.processor = Processor(self.file.trial, self.notes.__setitem__)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.record.close()
        self.processor.close()

    def restart(self):
        self.processor.close()
        self.processor = Processor(self.file.trial, self.notes.__setitem__)

    def tick(self, to_store=(), to_processor=(), seconds=0.5):
        self.now += seconds
        self.record.commit(to_store, time.time())
        self.processor.step(self.file.trial, to_processor, self.now)
        post = self.processor.post
        letters, post.letters = [letter[:2] for letter in post.letters], []
        self.published += letters
        self.record.commit(letters, time.time())
        self.processor.save(self.now)

    def send(self, messages, lag=1):
        """One a tick. The store gets each `lag` ticks after the processor (before, if < 0)."""
        wait = [None] * abs(lag)
        first, second = [*messages, *wait], [*wait, *messages]
        for stored, heard in zip(*((second, first) if lag > 0 else (first, second)), strict=True):
            self.tick([stored] if stored else [], [heard] if heard else [])

    def settled(self, subject="s01"):
        for _ in range(30):
            self.tick(seconds=2)
        with Store.open(self.file.trial.store_path) as store:
            return stored_tables(store, subject)

    def judged_seconds(self):
        batches = (Verdicts.decode(p).results for t, p in self.published if t.endswith("results"))
        return [second for results in batches for second in range(results.start_s, results.end_s)]


@pytest.fixture
def rig(tmp_path):
    with Rig(tmp_path) as rig:
        yield rig


def messages(inputs, subject="s01"):
    return [
        (f"wearwatch/v1/pilot/{subject}/{kind}", payload)
        for item in inputs
        for kind, payload in encode(replace(item, t=T0 + item.t))
    ]


@cache
def undisturbed(duration_s=150):
    return analyzed(eventful(duration_s))


@pytest.mark.parametrize("lag", [-3, 0, 1, 8])
def test_in_order_every_second_is_judged_once(rig, lag):
    rig.send(messages(recut(eventful(), [400])), lag)
    assert rig.settled() == undisturbed()
    assert len(rig.judged_seconds()) <= 150 + 2 * 2  # The seconds before a pause are judged twice.


@settings(max_examples=12)
@given(st.integers(0, 2**32), st.sampled_from([-2, 0, 1, 5]), st.sampled_from([0.02, 0.1, 1]))
def test_twice_shuffled_overlapping_and_restarted_it_stores_the_same(
    tmp_path_factory, seed, lag, share
):
    rng = np.random.default_rng(seed)
    sent = messages(recut(eventful(), [600]))
    sent += messages([item for item in recut(eventful(), [777]) if rng.random() < 0.2])
    delays = rng.integers(1, 120, len(sent)) * (rng.random(len(sent)) < share)
    sent = [sent[n] for n in np.argsort(np.arange(len(sent)) + delays)]
    with Rig(tmp_path_factory.mktemp("rig")) as rig:
        for part in np.split(np.arange(len(sent)), np.sort(rng.integers(0, len(sent), 2))):
            rig.restart()
            rig.send([sent[n] for n in part], lag)
        assert rig.settled() == undisturbed()


def test_a_chunk_that_comes_a_moment_late_needs_no_correction(rig):
    sent = messages([item for item in recut(eventful(), [200]) if isinstance(item, Chunk)][:40])
    sent[20], sent[21] = sent[21], sent[20]
    rig.send(sent)
    assert rig.judged_seconds() == list(range(38))


def test_the_live_view_waits_only_briefly_and_is_corrected_from_close_by(rig):
    sent = messages(recut(eventful(900), [1000]))
    late = next(m for m in sent if json.loads(m[1]).get("t0", 0) >= T0 + 700)
    rig.send([message for message in sent if message is not late])
    assert max(rig.judged_seconds()) > 890
    assert {row.grade for row in rig.settled()["leads"] if row.time_s == 702} == {"missing"}
    rig.published = []
    rig.send([late])
    assert rig.settled() == undisturbed(900)
    assert min(rig.judged_seconds()) > 300
    present = [json.loads(p)["t"] - T0 for topic, p in rig.published if topic.endswith("quality")]
    assert min(present) > 890


def test_a_restart_goes_on_from_its_checkpoint_and_reads_what_it_missed(rig):
    sent = messages(recut(eventful(900), [1000]))
    rig.send(sent[:300])
    rig.tick(to_store=sent[300:400])
    rig.restart()
    rig.published = []
    rig.send(sent[400:])
    assert rig.settled() == undisturbed(900)
    assert min(rig.judged_seconds()) > 450


def test_a_flood_is_read_from_the_store_instead_of_piling_up(rig, monkeypatch):
    monkeypatch.setattr(follower, "_MAX_WAITING_VALUES", 50_000)
    sent = messages(recut(eventful(900), [1000]))
    rig.send(sent[:10])
    rig.tick(to_processor=sent[10:])
    rig.tick(to_store=sent[10:])
    assert rig.settled() == undisturbed(900)


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return open, (str(self.path), "w")


def test_a_checkpoint_that_is_not_ours_is_ignored_and_runs_nothing(rig, tmp_path):
    rig.send(messages(recut(eventful(), [1000])))
    saved = list(tmp_path.rglob("*.run"))
    assert saved
    for path in saved:
        path.write_bytes(pickle.dumps(Trap(tmp_path / "sprung")))
    rig.restart()
    assert rig.settled() == undisturbed()
    assert not (tmp_path / "sprung").exists()


def test_new_limits_apply_to_one_subject_and_the_store_says_which_gave_each_result(rig):
    inputs = recut(eventful(), [2000])
    rig.send(messages(inputs) + messages(inputs, "s02"))
    rig.settled()
    rig.path.write_text(rig.path.read_text() + "alerts = { off_s = 60 }")
    rig.file.refresh()
    rig.published = []
    assert [turn.kind for turn in rig.settled()["turns"]] == ["no_data", "no_data"]
    assert {topic.split("/")[3] for topic, _ in rig.published} == {"s01"}
    with Store.open(rig.file.trial.store_path) as store:
        query = "SELECT DISTINCT subject, body FROM leads JOIN bases ON bases.id = basis"
        used = {
            s: json.loads(body)["settings"]["alerts"]["off_s"]
            for s, body in store.db.execute(query)
        }
    assert used == {"s01": 60, "s02": 1}


def test_one_subject_s_garbage_and_crash_do_not_touch_another(rig, monkeypatch):
    feed = run.Run.feed

    def faulty(self, items):
        return feed(self, items) if self.pipeline.channels != ("bad", "worse") else 1 / 0

    monkeypatch.setattr(run.Run, "feed", faulty)
    inputs = recut(eventful(), [2000])
    bad = [replace(item, channels=("bad", "worse")) for item in inputs if isinstance(item, Chunk)]
    garbage = [("wearwatch/v1/pilot/s01/ecg", b"{"), ("wearwatch/v1/pilot/s01/ECG", b"{}")]
    rig.send(messages(bad, "s02") + garbage + messages(inputs))
    assert "fault in wearwatch" in rig.notes["s02"].text
    assert rig.settled() == undisturbed()
    with Store.open(rig.file.trial.store_path) as store:
        assert sorted(refused.topic[-3:] for refused in store.refusals()) == ["ECG", "ecg"]
        assert len(list(store.chunks(store.streams("s02")[0]))) == len(bad)


def test_a_device_in_1970_is_judged_at_its_true_time(rig):
    inputs = [replace(item, t=item.t - T0) for item in recut(eventful(), [1000])]
    rig.send(messages([item for item in inputs if isinstance(item, Chunk)]))
    assert rig.settled()["beats"] == undisturbed()["beats"]
    with Store.open(rig.file.trial.store_path) as store:
        assert store.streams()[0].origin == pytest.approx(time.time(), abs=300)
