"""A real record reaches the page in a real browser, by each of three ways."""

import re
import time

import numpy as np
import pytest
from scipy.signal import resample_poly

from support.browser import open_page
from support.data import annotated_beats, data_path, read_wfdb
from support.live import (
    WEARWATCH,
    Device,
    LiveTrial,
    Process,
    ecg_messages,
    free_port,
    in_real_time,
    wait_for,
)
from support.outlets import plain_outlet

RECORD = "mitdb/122"


def expect_the_annotated_heart_rate(url):
    """The record's rate stays within a few beats a minute of its median over these minutes."""
    annotated = 60 / np.median(np.diff(annotated_beats(RECORD, 120)))
    with open_page(url) as page:

        def stable_page():
            text = page.inner_text("body")
            return (
                text
                if re.search(r"\bstable\b", text, re.I) and re.search(r"\d\s*bpm", text)
                else None
            )

        text = wait_for(stable_page, "a stable electrode and a heart rate")
        page.wait_for_selector("svg path")
    assert float(re.search(r"(\d+)\s*bpm", text)[1]) == pytest.approx(annotated, abs=5)
    assert "s01" in text


def test_from_a_plain_paho_client(tmp_path):
    samples, rate_hz = read_wfdb(RECORD, 200)
    with LiveTrial(tmp_path, '[[subjects]]\nid = "s01"') as trial, Device(trial.port) as device:
        device.listen("s01/quality")
        messages = ecg_messages(samples, rate_hz, time.time() - 20, ["MLII", "V1"], chunk_s=0.4)
        device.send("s01/ecg", b"this is not JSON")
        with in_real_time(messages, lambda message: device.send("s01/ecg", message)):
            expect_the_annotated_heart_rate(trial.url)
            status = wait_for(lambda: (s := trial.status())["subjects"][0]["stale"] is None and s)
    assert status["refused_messages"] == 1
    assert "malformed" in trial.run.output
    assert status["subjects"][0]["leads"][0]["grade"] == "good"
    assert device.heard("quality")[-1]["electrodes"][0]["state"] == "stable"


def test_from_a_plain_pylsl_outlet_at_130_hz_in_microvolts(tmp_path):
    samples, _ = read_wfdb(RECORD, 200)
    microvolts = 1000 * resample_poly(samples[:, :1], 13, 36, padtype="line")
    name = f"strap-{free_port()}"
    subject = f'[[subjects]]\nid = "s01"\nsource = {{ kind = "lsl", name = "{name}" }}'
    with LiveTrial(tmp_path, subject) as trial:
        trial.run.wait_for_output(f"waiting for the LSL stream '{name}'")
        with plain_outlet(name, ["ECG"], "microvolts", 130) as outlet:
            messages = ecg_messages(microvolts, 130, time.time(), ["ECG"], chunk_s=73 / 130)
            with in_real_time(messages, lambda message: outlet.push_chunk(message["samples"])):
                expect_the_annotated_heart_rate(trial.url)
                last = trial.subject()["leads"][0]["last"]
    assert 1000 < last["qrs_uv"] < 2500


def test_from_wearwatch_replay(tmp_path):
    port = free_port()
    command = [WEARWATCH, "replay", data_path(f"{RECORD}.hea"), "--port", port, "--speed", 2]
    with Process(command, tmp_path / "log") as replay:
        replay.wait_for_output(f"http://127.0.0.1:{port}")
        expect_the_annotated_heart_rate(f"http://127.0.0.1:{port}")
