"""What the broker has acknowledged reaches the store exactly once, whatever dies."""

import json
import os
import resource
import signal
import time

import numpy as np
import pytest
from msgspec.structs import replace

from support.inputs import SUBJECT, analyzed, eventful, recut, stored_tables
from support.live import Device, LiveTrial, alive, descendants, listening, wait_for, wearwatch
from wearwatch.quality.inputs import Chunk
from wearwatch.streams.messages import encode
from wearwatch.streams.store.upkeep import faults


def messages(inputs, t0, subject="s01"):
    return [
        (f"{subject}/{kind}", payload)
        for item in inputs
        for kind, payload in encode(replace(item, t=t0 + item.t))
    ]


def samples(chunks):
    arrays = [chunk.samples for chunk in chunks if isinstance(chunk, Chunk)]
    return np.concatenate([np.empty((0, 2)), *arrays])


def stored_samples(trial, subject="s01"):
    with trial.store() as store:
        return samples(c for stream in store.streams(subject) for c in store.chunks(stream))


def expect_an_undisturbed_run(trial, inputs):
    expected = analyzed(inputs)

    def stored():
        with trial.store() as store:
            return stored_tables(store)

    wait_for(lambda: len(stored_samples(trial)) >= len(samples(inputs)), "all samples")
    assert np.array_equal(stored_samples(trial), samples(inputs))
    wait_for(lambda: stored() == expected, "the results of an undisturbed run")


def test_twice_out_of_order_and_hours_late_with_each_agent_killed(any_trial):
    inputs = recut(eventful(), [20])  # More messages than Mosquitto keeps by default.
    sent = messages(inputs, time.time() - 3 * 3600)
    rng = np.random.default_rng(0)
    order = np.argsort(
        np.arange(len(sent)) + rng.integers(300, size=len(sent)) * (rng.random(len(sent)) < 0.05)
    )
    sent = [sent[n] for n in order] + sent[::50]
    with Device(any_trial.port) as device:
        device.listen("+/alerts")
        for n, message in enumerate(sent):
            if victim := {50: "process", 100: "alert", 150: "acquire", 1300: "record"}.get(n):
                os.kill(any_trial.pid(victim), signal.SIGKILL)
            if n == 200:
                os.kill(any_trial.pid("record"), signal.SIGSTOP)
            device.send(*message)
        expect_an_undisturbed_run(any_trial, inputs)
    # The electrode that came off three hours ago is history.
    assert {alert["kind"] for alert in device.heard("alerts")} <= {"no_data", "system"}


def test_a_broker_that_goes_away_keeps_its_queue_and_is_subscribed_to_again(any_trial):
    inputs = recut(eventful(), [400])
    sent = messages(inputs, time.time() - 150)
    wait_for(lambda: not any_trial.status()["problems"], "all agents")
    os.kill(recorder := any_trial.pid("record"), signal.SIGSTOP)
    with Device(any_trial.port) as device:
        for message in sent[:60]:
            device.send(*message)
    if broker := getattr(any_trial, "mosquitto", None):
        broker.process.stop()  # Killed, it would lose what came since its last autosave.
        broker.start()
    else:
        os.kill(server := any_trial.pid("nats"), signal.SIGKILL)
        wait_for(lambda: not alive(server))
    os.kill(recorder, signal.SIGKILL)
    wait_for(lambda: listening(any_trial.port), "the broker")
    with Device(any_trial.port) as device:
        for message in sent[60:]:
            device.send(*message)
    expect_an_undisturbed_run(any_trial, inputs)


def test_the_first_instant_an_unlisted_subject_and_kill_9_of_everything(tmp_path):
    inputs = recut(eventful(), [400])
    t0 = time.time() - 85
    before = inputs[: next(n for n, item in enumerate(inputs) if item.t >= 90)]
    trial = LiveTrial(tmp_path, SUBJECT).start(wait=False)
    with trial:
        while not listening(trial.port):
            assert trial.run.popen.poll() is None
        with Device(trial.port) as device:
            for message in messages(before[:9], t0, "stranger") + messages(before, t0):
                device.send(*message)
        trial.run.wait_for_output("Electrode AL is off")
        second = wearwatch("run", trial.path)
        assert (second.returncode, second.stderr.count("\n")) == (2, 1)
        assert "already running" in second.stderr
        trial.run.wait_for_output("Ctrl-C")

        for pid in [trial.run.popen.pid, *descendants(trial.run.popen.pid)]:
            os.kill(pid, signal.SIGKILL)
        trial.run.popen.wait()
        trial.start()
        with Device(trial.port) as device:
            for message in messages(inputs[len(before) :], t0):
                device.send(*message)
        expect_an_undisturbed_run(trial, inputs)
        assert np.array_equal(stored_samples(trial, "stranger"), samples(before[:9]))
        with trial.store() as store:
            wait_for(lambda: any(alert.kind == "off" for alert in store.alerts(open_=False)))
            alerts = store.alerts(open_=False) + store.alerts(open_=True)
        assert [alert.electrode for alert in alerts if alert.kind == "off"] == ["AL"]

        # A supervisor that is killed alone takes its children with it.
        children = descendants(trial.run.popen.pid)
        trial.run.popen.kill()
        wait_for(lambda: not any(map(alive, children)), "the children's end")


def test_what_hangs_is_reported_and_restarted(tmp_path):
    with LiveTrial(tmp_path, SUBJECT) as trial:
        wait_for(lambda: wearwatch("health", trial.path).returncode == 0, "health")
        os.kill(hung := trial.pid("process"), signal.SIGSTOP)
        wait_for(lambda: "process agent stopped" in wearwatch("health", trial.path).stdout)
        assert wearwatch("health", trial.path, "--part", "record").returncode == 0
        wait_for(lambda: not alive(hung), "the kill")
        wait_for(lambda: wearwatch("health", trial.path).returncode == 0, "health again")
    assert "process hangs" in trial.run.output


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux")
def test_a_store_that_cannot_grow_acknowledges_nothing_and_recovers(tmp_path):
    """A limit on the size of the recorder's files stands in for a full disk."""
    inputs = recut(eventful(), [400])
    sent = messages(inputs, time.time() - 150)
    with LiveTrial(tmp_path, SUBJECT) as trial, Device(trial.port) as device:
        device.listen("_trial/alerts")
        wait_for(lambda: not trial.status()["problems"], "all agents")
        recorder, unlimited = trial.pid("record"), resource.RLIM_INFINITY
        resource.prlimit(recorder, resource.RLIMIT_FSIZE, (20_000, unlimited))
        for message in sent:
            device.send(*message)
        wait_for(lambda: any("cannot be written" in a["message"] for a in device.heard("alerts")))
        assert len(stored_samples(trial)) == 0
        os.kill(recorder, signal.SIGKILL)
        expect_an_undisturbed_run(trial, inputs)
        with trial.store() as store:
            assert list(faults(store)) == []
    settings = json.loads((trial.store_path.parent / "work" / "broker.conf").read_text())
    assert settings["jetstream"]["sync_interval"] == "always"
