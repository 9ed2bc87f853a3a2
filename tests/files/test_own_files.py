"""Our own trial stores and exports."""

from datetime import UTC, datetime

import numpy as np
import pytest

from support.filled import T0, chunks_of, record
from support.recordings import RATE_HZ, ecg, millivolts, opened
from wearwatch.quality.inputs import Impedance
from wearwatch.streams.errors import UserError
from wearwatch.streams.export.trial import export_trial

CHANNELS = ("ECG", "back")


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    path = tmp_path_factory.mktemp("trial") / "pilot.sqlite"
    chunks = chunks_of(ecg() * 1000, RATE_HZ, CHANNELS, unit="uV")
    reading = Impedance(t=T0 + 3, electrodes=("AH",), freq_hz=(10.0,), ohm=(2e5,))
    record(path, "s01", [*chunks[:8], *chunks[12:], reading], judge=False)
    record(
        path, "s02", chunks_of((ecg() * 200).round(), RATE_HZ, CHANNELS, unit="counts"), judge=False
    )
    return path


def exported(store, out, format_, subject):
    folder = next(export_trial(store, out, format_=format_, subjects=[subject])).folder
    return folder / f"ecg.{'hea' if format_ == 'wfdb' else format_}"


@pytest.mark.parametrize("format_", ["csv", "edf", "wfdb", "parquet"])
def test_an_export_opens_with_its_channels_unit_start_and_gap(store, format_, tmp_path):
    recording = opened(exported(store, tmp_path, format_, "s01"))
    assert (recording.channels, recording.rate_hz) == (CHANNELS, RATE_HZ)
    assert (recording.unit, recording.warnings) == ("mV", [])
    assert abs((recording.started - datetime.fromtimestamp(T0, UTC)).total_seconds()) < 1e-3
    assert list(recording.gaps()) == [(8, 12)]
    assert np.nanmax(np.abs(millivolts(recording) - ecg())) < 1e-4
    assert not any(np.isnan(chunk.samples).any() for chunk in recording.read())
    counts = opened(exported(store, tmp_path, format_, "s02"))
    assert (counts.channels, counts.unit, counts.warnings) == (CHANNELS, "counts", [])


def test_a_store_gives_one_subject_with_the_observations(store):
    recording = opened(store, subject="s01", channels=["back"])
    assert (recording.format, recording.channels) == ("trial store", ("back",))
    assert list(recording.gaps()) == [(8, 12)]
    assert np.nanmax(np.abs(millivolts(recording) - ecg()[:, 1:])) < 1e-9
    assert [item.t for item in recording.read() if isinstance(item, Impedance)] == [3]
    with pytest.raises(UserError, match="--subject"):
        opened(store)
