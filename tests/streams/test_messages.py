import json
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support.inputs import chunk_of
from wearwatch.quality.inputs import Impedance
from wearwatch.streams.messages import MAX_MESSAGE_BYTES, MalformedError, decode, encode
from wearwatch.streams.reports import Verdicts
from wearwatch.streams.topics import INPUT_KINDS, is_name

ECG = {"t0": 1766200000.0, "rate": 200, "unit": "mV", "channels": ["ch1", "ch2"]}
ECG["samples"] = [[0.11, 0.01], [0.12, 0.0]]
SWEEP = {"t": 1766200000.0, "electrodes": ["AH", "AL"], "freq_hz": [1, 10], "ohm": [2.4e5, 2.2e5]}
ANY_JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner, max_size=3)
    ),
    max_leaves=8,
)


def ecg(**changes):
    return decode("ecg", json.dumps(ECG | changes).encode())


def test_the_documented_messages():
    chunk = ecg(firmware="extra keys are the device's business")
    assert (chunk.t, chunk.rate_hz, chunk.channels) == (1766200000, 200, ("ch1", "ch2"))
    assert chunk.samples.tolist() == ECG["samples"]
    reading = decode("impedance", json.dumps(SWEEP | {"phase_deg": [-3, -25]}).encode())
    assert reading == Impedance(
        t=1766200000,
        electrodes=("AH", "AL"),
        freq_hz=(1, 10),
        ohm=(2.4e5, 2.2e5),
        phase_deg=(-3, -25),
    )


def test_a_missing_sample_may_be_null_or_nan():
    samples = ecg(samples=[[None, 1], [float("nan"), 2]]).samples
    assert np.isnan(samples).tolist() == [[True, False], [True, False]]


def test_one_channel_may_be_a_flat_list_in_any_spelling_of_the_unit():
    chunk = ecg(channels=["x"], samples=[100, 200], unit="µV")
    assert chunk.millivolts().tolist() == [[0.1], [0.2]]


@pytest.mark.parametrize("flags", [["ch2"], [False, True], [0, 1], {"ch1": False, "ch2": True}])
def test_lead_off_flags_in_each_form(flags):
    assert ecg(lead_off=flags).lead_off == ("ch2",)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"t0": 1766200000000}, "not in seconds"),
        ({"rate": 0}, "rate"),
        ({"unit": "furlong"}, "furlong"),
        ({"channels": ["a", "a"]}, "same name"),
        ({"channels": [str(n) for n in range(33)]}, "channels"),
        ({"samples": []}, "samples"),
        ({"samples": [[1, 2], [3]]}, "2 values"),
        ({"samples": [[1, 2, 3], [4, 5, 6]]}, "2 values"),
        ({"samples": [[1, "2"]]}, "samples"),
        ({"samples": [[1e300, 0]]}, "beyond"),
        ({"lead_off": [True]}, "lead_off"),
    ],
)
def test_a_malformed_chunk_names_its_fault(changes, cause):
    with pytest.raises(MalformedError, match=cause):
        ecg(**changes)


def test_a_message_beyond_the_limit_is_refused_unread():
    with pytest.raises(MalformedError, match="larger"):
        decode("ecg", bytes(MAX_MESSAGE_BYTES + 1))


@settings(max_examples=400)
@given(
    st.sampled_from([*ECG, "boot", "index", "battery", "lead_off", *SWEEP, "phase_deg"]), ANY_JSON
)
def test_any_value_under_any_key_is_sound_or_refused(key, value):
    with suppress(MalformedError):
        chunk = ecg(**{key: value})
        assert chunk.samples.shape[1:] == (len(chunk.channels),)
        assert np.isfinite(chunk.end)
    with suppress(MalformedError):
        reading = decode("impedance", json.dumps(SWEEP | {key: value}).encode())
        assert len(reading.ohm) == len(reading.freq_hz) > 0


@settings(max_examples=200)
@given(st.binary(max_size=40) | st.just(b"[" * 100_000 + b"NaN"), st.sampled_from(INPUT_KINDS))
def test_any_bytes_are_refused(payload, kind):
    with pytest.raises(MalformedError):
        decode(kind, payload)
    with pytest.raises(MalformedError):
        Verdicts.decode(payload)


def test_what_agents_send_comes_back_exactly_and_fits_a_small_broker():
    samples = np.random.default_rng(0).normal(size=(20_000, 12))
    samples[5, 5] = np.nan
    payloads = [payload for _, payload in encode(chunk_of(samples, 2000, t=1e9, index=7))]
    parts = [decode("ecg", payload) for payload in payloads]
    assert max(map(len, payloads)) < 2**20
    assert np.array_equal(np.concatenate([p.samples for p in parts]), samples, equal_nan=True)
    assert parts[1].index == 7 + len(parts[0].samples)


@pytest.mark.parametrize(
    "name", ["", "..", "a/b", "a+", "#", "a b", "_trial", "a\n", "a\\b", "x" * 65]
)
def test_a_name_cannot_leave_its_topic_or_folder(name):
    assert not is_name(name)
