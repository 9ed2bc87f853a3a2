"""Replay, the outlets and the docs' examples, against a real trial and a plain LSL inlet."""

import json
import re
import socket
import threading
import time
import urllib.request
import uuid
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import numpy as np
import pytest

import wearwatch.api as ww
from support.data import ROOT
from support.filled import T0, chunks_of, record
from support.inlets import described, inlet_of, pull
from support.live import WEARWATCH, LiveTrial, Process, free_port, wait_for, wearwatch
from wearwatch.quality.inputs import Impedance
from wearwatch.streams.lsl.library import load

SUBJECTS = "".join(f'[[subjects]]\nid = "{id_}"\n' for id_ in ("s01", "s02", "quiet", "loud"))
LEADS = 'leads = { z = ["RA", "LL"], a = ["LA", "LL"] }\n'


@pytest.fixture(scope="module")
def phone():
    """A webhook, whose `told` has the text of each notification."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            server.told.append(self.rfile.read(int(self.headers["Content-Length"])).decode())
            self.send_response(200)
            self.end_headers()

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.told = []
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture(scope="module")
def live(tmp_path_factory, phone):
    notify = f'notify = [{{ url = "json://127.0.0.1:{phone.server_port}", kinds = ["off"] }}]\n'
    body = f'lsl = {{ outlets = true }}\n{notify}{SUBJECTS}[[subjects]]\nid = "stored"\n{LEADS}'
    with LiveTrial(tmp_path_factory.mktemp("live"), body) as trial:
        yield trial


def succeed(*args):
    done = wearwatch(*args)
    assert done.returncode == 0, done.stderr


def judged(path, subject, seconds):
    """The trial, once it has results for so many seconds of this subject."""
    trial = ww.open_trial(path)

    def done():
        stored = subject in trial.subjects
        return stored and trial.table("quality", subject=subject).time_s.max() >= seconds - 1

    wait_for(done, f"the results of {subject}")
    return trial


def test_a_stored_trial_played_into_another_exports_the_same(live, night, cli, tmp_path, ecg):
    """With a gap of an hour, which must be neither waited out nor closed up."""
    chunks = chunks_of(ecg[: 20 * 360], 360.0, ("z", "a"), index=0)
    chunks += chunks_of(ecg[-20 * 360 :], 360.0, ("z", "a"), t0=T0 + 3620, index=3620 * 360)
    readings = [
        Impedance(t=T0 + t, electrodes=("RA",), freq_hz=(10.0,), ohm=(1e5 + t,))
        for t in (5, 3000, 3620.25)
    ]
    record(tmp_path / "store", "stored", chunks + readings, night.settings)
    succeed("replay", tmp_path / "store", "--trial", live.path, "--speed", "max")
    judged(live.path, "stored", 3640)
    cli("export", tmp_path / "store", "--out", tmp_path / "a")

    def differing():
        cli("export", live.path, "--out", tmp_path / "b", "--subject", "stored")
        names = ("ecg", "beats", "quality", "windows", "electrodes", "gaps", "alerts", "impedance")
        files = ([tmp_path / side / "stored" / f"{name}.csv" for side in "ab"] for name in names)
        return [a.name for a, b in files if a.read_bytes() != b.read_bytes()]

    wait_for(lambda: not differing() or time.sleep(1), "the same files", 60)


def test_nobody_is_notified_unless_asked(live, phone, tmp_path, ecg):
    """Both replays go on, since an alert that is over before its turn is sent to nobody."""
    np.savetxt(tmp_path / "a.csv", np.tile(ecg[:, 0], 5), "%.3f", header="ecg [mV]", comments="")
    replay = [WEARWATCH, "replay", tmp_path / "a.csv", "--trial", live.path, "--rate", 360]
    replay += ["--speed", 5, "--fault", "detached@20+9m", "--subject"]
    with Process([*replay, "quiet"], tmp_path / "quiet.log"):
        trial = judged(live.path, "quiet", 20)
        wait_for(lambda: "off" in set(trial.table("alert_log", subject="quiet").kind))
        with Process([*replay, "loud", "--notify"], tmp_path / "loud.log"):
            wait_for(lambda: any("loud" in text for text in phone.told), "the notification")
    assert not any("quiet" in text for text in phone.told)


def test_quality_and_states_go_out_as_lsl_streams(live, ecg):
    subject = uuid.uuid4().hex[:8]
    options = {"trial": "pilot", "subject": subject, "broker": f"mqtt://127.0.0.1:{live.port}"}
    with ww.Publisher(**options, rate_hz=360, unit="mV", channels=["II"]) as device:
        began = time.time() - 20
        device.send(ecg[:3600, 0], t=began)
        quality, states = (inlet_of(f"pilot-{subject}-{kind}") for kind in ("quality", "states"))
        judged(live.path, subject, 10)
        for inlet in quality, states:
            inlet.open_stream(60)
        with pytest.raises(ww.InputError, match="since 1970"):
            device.send(ecg[:360, 0], t=1000 * began)
        device.send(ecg[3600:7200, 0])
    rows = judged(live.path, subject, 20).table("quality", subject=subject).set_index("time_s")
    values, stamps = pull(quality, 6)
    seconds = stamps - load(network=False).local_clock() + time.time() - began
    assert seconds == pytest.approx(seconds[0].round() + np.arange(6), abs=0.1)
    assert described(quality, "label") == ["II_score", "II_grade", "II_snr_db", "II_heart_rate_bpm"]
    row = rows.loc[round(seconds[-1])]
    assert values[-1] == [row.score, 2, row.snr_db, row.heart_rate_bpm]
    assert described(states, "label") == ["LL", "RA"]
    assert set(pull(states, 6)[0][-1]) <= {"settling", "stable"}


def test_the_examples_in_the_docs_run(live, cli, monkeypatch):
    text = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    monkeypatch.chdir(live.folder)
    cli(*re.search("`wearwatch (simulate .*?)`", text)[1].split())
    *examples, paho_device, reading = re.findall(r"```python\n(.*?)```", text, re.DOTALL)
    assert len(paho_device.splitlines()) <= 20
    assert "import wearwatch" not in paho_device
    names = {}
    for example in examples:
        exec(example.replace("1883", str(live.port)), names)
    alone = {}
    exec(paho_device.replace("1883", str(live.port)), alone)
    alone.clear()
    judged(live.path, "s01", 30)
    assert len(judged(live.path, "s02", 6).table("beats", subject="s02")) in (7, 8)
    exec(reading, names)
    assert np.array_equal(names["ecg"][["ch1", "ch2"]], names["samples"][2000:4000])
    assert len(names["trial"].table("impedance", subject="s01")) == 2


def test_a_publisher_loses_nothing_when_its_connection_breaks(live, ecg):
    options = {"trial": "pilot", "subject": "cut", "broker": f"mqtt://127.0.0.1:{live.port}"}
    with ww.Publisher(**options, rate_hz=360, unit="mV", channels=["a", "b"]) as device:
        for second in range(10):
            if second == 5:
                device._client.socket().shutdown(socket.SHUT_RDWR)
            device.send(ecg[360 * second :][:360])
    assert np.array_equal(judged(live.path, "cut", 10).recording("cut").samples(), ecg[:3600])


def test_an_inlet_gets_labels_units_every_sample_true_times_and_the_marks(night, tmp_path):
    name = uuid.uuid4().hex[:8]
    (tmp_path / f"{name}.sqlite").write_bytes(night.store.read_bytes())
    args = ("--to", "lsl", "--subject", "s01", "--speed", 20, "--start", 20, "--end", 60)
    with Process(
        [WEARWATCH, "replay", tmp_path / f"{name}.sqlite", *args], tmp_path / "log"
    ) as run:
        events, inlet = inlet_of(f"{name}-s01-events"), inlet_of(f"{name}-s01")
        assert (inlet.info().type(), inlet.info().nominal_srate()) == ("ECG", 360)
        assert (described(inlet, "label"), described(inlet, "unit")) == (
            ["z", "a"],
            ["millivolts"] * 2,
        )
        events.open_stream(60)
        before = load(network=False).local_clock()
        inlet.open_stream(60)
        ((mark,),), (marked,) = pull(events, 1)
        sent = np.r_[20 * 360 : 30 * 360, 45 * 360 : 60 * 360]
        samples, stamps = pull(inlet, len(sent))
        assert np.array_equal(samples, night.samples[sent], equal_nan=True)
        assert stamps - stamps[0] == pytest.approx(sent / 360 - 20, abs=1e-5)
        assert before < stamps[0] < load(network=False).local_clock()
        assert (json.loads(mark)["by"], marked - stamps[0]) == ("kim", pytest.approx(15, abs=1e-5))
        assert run.popen.wait(60) == 0


def test_with_no_destination_it_brings_up_a_monitor_of_its_own(night, tmp_path):
    port, before = free_port(), night.store.read_bytes()
    options = ("--speed", 30, "--loop", "--start", 60, "--port", port)
    with Process([WEARWATCH, "replay", night.path, *options], tmp_path / "log") as run:
        run.wait_for_output("Ctrl-C stops it")
        store = Path(re.search(r"Store: +(.*)", run.output)[1])
        trial = judged(store, "s01", 120)
        alerts = trial.table("alerts", end_s=120).query("kind == 'off'")
        assert alerts.electrode.tolist() == ["RA", "RA"]
        assert trial.table("marks", end_s=120).time_s.tolist() == [40, 100]
        assert trial.table("gaps").empty
        with urllib.request.urlopen(f"http://127.0.0.1:{port}", timeout=60) as page:
            assert page.status == 200
        assert run.stop() == 0
    assert "Traceback" not in run.output
    assert "has stopped" not in run.output
    assert not store.exists()
    assert night.store.read_bytes() == before


def test_an_absent_broker_is_one_line(night):
    done = wearwatch("replay", night.path, "--broker", f"mqtt://127.0.0.1:{free_port()}")
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert "no broker answers" in done.stderr
