"""Real outlets. Each sample's value is its number, so that what was lost can be seen."""

import asyncio
import threading
import time
import uuid
from contextlib import contextmanager, suppress

import numpy as np
import pytest

from support.live import wait_for, wearwatch
from support.outlets import plain_outlet, pylsl
from wearwatch.quality.clock import Clock
from wearwatch.quality.inputs import Chunk, Impedance
from wearwatch.streams.sources import Context, LslSource


class Listener:
    def __init__(self):
        self.items, self.notes = [], []

    @property
    def chunks(self):
        return [item for item in list(self.items) if isinstance(item, Chunk)]

    def wait_for_samples(self, count):
        wait_for(lambda: sum(len(chunk.samples) for chunk in self.chunks) >= count, "samples", 60)

    def wait_for_note(self, text):
        wait_for(lambda: self.notes and text in self.notes[-1], text, 60)

    def gaps_s(self):
        clock = Clock(self.chunks[0])
        placed = [clock.place(chunk) for chunk in self.chunks]
        return [p.times_s[0] - p.gap_from_s for p in placed if p.gap_cause]


@contextmanager
def listening(leads=(), **keys):
    listener, loop = Listener(), asyncio.new_event_loop()
    context = Context(
        folder=None, leads=leads, tell=lambda text, _: listener.notes.append(text), bookmark={}
    )

    async def listen():
        with suppress(asyncio.CancelledError):
            async for item in LslSource(**keys).acquire(context):
                listener.items.append(item)
        await loop.shutdown_default_executor()

    task = loop.create_task(listen())
    thread = threading.Thread(target=loop.run_until_complete, args=[task])
    thread.start()
    try:
        yield listener
    finally:
        loop.call_soon_threadsafe(task.cancel)
        thread.join()
        loop.close()


@pytest.fixture
def name():
    return f"test-{uuid.uuid4().hex[:8]}"


def push(outlet, numbers, began, *, late_s=0.0, extra=()):
    assert outlet.wait_for_consumers(60)
    numbers = np.asarray(numbers)
    samples = np.column_stack([numbers, *(np.full(len(numbers), value) for value in extra)])
    outlet.push_chunk(samples.tolist(), (began + numbers / 200 + late_s).tolist())


def test_an_outlet_that_appears_late_pauses_dies_and_restarts(name):
    began, began_wall = pylsl.local_clock() - 20, time.time() - 20
    with listening(name=name) as listener:
        listener.wait_for_note("waiting for")
        with plain_outlet(name, ["I"], "millivolts", 200) as outlet:
            push(outlet, [*range(400), *range(1400, 1800)], began)
            listener.wait_for_samples(800)
            listener.wait_for_note("sends nothing")
        listener.wait_for_note("lost")
        with plain_outlet(name, ["I"], "millivolts", 200, source_id="new each start") as outlet:
            push(outlet, range(2400, 2800), began)
            listener.wait_for_samples(1200)
    values = np.concatenate([chunk.samples[:, 0] for chunk in listener.chunks])
    assert values.tolist() == [*range(400), *range(1400, 1800), *range(2400, 2800)]
    assert listener.gaps_s() == pytest.approx([5, 3], abs=0.05)
    assert listener.chunks[0].t == pytest.approx(began_wall, abs=0.1)


def test_a_lead_of_the_trial_is_taken_whatever_it_is_called(name):
    with (
        plain_outlet(name, ["ECG", "aux", "arm"], "mV", 200) as outlet,
        listening(name=name, leads=("ECG", "arm")) as listener,
    ):
        push(outlet, range(400), pylsl.local_clock() - 2, extra=(1, 2))
        listener.wait_for_samples(400)
    assert listener.chunks[0].channels == ("ECG", "arm")
    assert set(listener.chunks[0].samples[:, 1]) == {2}


def test_stalls_that_catch_up_are_no_gaps(name):
    late_s = np.repeat(np.random.default_rng(0).exponential(0.03, 100), 20)
    with plain_outlet(name, ["I"], "mV", 200) as outlet, listening(name=name) as listener:
        push(outlet, range(2000), pylsl.local_clock() - 10, late_s=late_s - late_s[0] + 0.03)
        listener.wait_for_samples(2000)
    assert listener.gaps_s() == []


def test_a_dead_twin_does_not_hide_the_live_outlet(name):
    with (
        plain_outlet(name, ["I"], "mV", 200) as dead,
        plain_outlet(name, ["I"], "mV", 200) as live,
        listening(name=name) as listener,
    ):
        assert dead.wait_for_consumers(60)
        push(live, range(400), pylsl.local_clock())
        listener.wait_for_samples(400)
    assert listener.notes[-1] == f"receiving the LSL stream '{name}'"


def test_another_person_s_device_of_the_same_name_never_stands_in(name):
    with (
        plain_outlet(name, ["I"], "mV", 200, source_id="theirs") as theirs,
        plain_outlet(name, ["I"], "mV", 200, source_id="ours") as ours,
        listening(name=name) as listener,
    ):
        assert theirs.wait_for_consumers(60)
        push(ours, range(400), pylsl.local_clock())
        listener.wait_for_note("2 devices have that name")
        listener.wait_for_note("sends nothing")
        wait_for(lambda: not theirs.have_consumers())
        told = len(listener.notes)
        wait_for(lambda: len(listener.notes) > told + 8)
        assert not theirs.have_consumers()


def test_one_stream_may_hold_ecg_impedance_and_other_signals(name):
    labels = ["ECG", "accel", "AH+AL@10Hz", "AH+AL@100Hz"]
    with (
        plain_outlet(name, labels, ["microvolts", "g", "kohm", "ohm"], 200) as outlet,
        listening(name=name) as listener,
    ):
        push(outlet, range(400), pylsl.local_clock(), extra=(1, 220, 5000))
        listener.wait_for_samples(400)
        listed = wearwatch("streams").stdout
    assert (listener.chunks[0].channels, listener.chunks[0].unit) == (("ECG",), "uV")
    readings = {
        (i.electrodes, i.freq_hz, i.ohm) for i in listener.items if isinstance(i, Impedance)
    }
    assert readings == {(("AH", "AL"), (10, 100), (220_000, 5000))}
    line = next(line for line in listed.splitlines() if name in line)
    assert "200 Hz" in line
    assert "ECG (microvolts), accel (g)" in line
