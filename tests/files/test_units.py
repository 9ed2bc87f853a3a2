import numpy as np
import pytest

from support.recordings import RATE_HZ, ecg, millivolts, opened, warned, write_csv, write_edf
from wearwatch.streams.channels import distinct_names, pick_channels


def saved(tmp_path, factor, unit):
    return write_csv(tmp_path / "a.csv", ecg()[:, :1] * factor, f"time_s,ecg [{unit}]")


@pytest.mark.parametrize(("factor", "unit"), [(1e-3, "V"), (1e3, "µV"), (1e3, "microvolts")])
def test_a_stated_unit_is_applied(factor, unit, tmp_path):
    recording = opened(saved(tmp_path, factor, unit))
    assert np.allclose(millivolts(recording), ecg()[:, :1])
    assert recording.warnings == []


@pytest.mark.parametrize(
    ("factor", "stated", "true"),
    [(1e3, "V", "uV"), (1e3, "mV", "uV"), (1, "V", "mV"), (1e-3, "mV", "V")],
)
def test_a_unit_that_the_amplitudes_belie_is_dropped_and_the_true_one_named(
    factor, stated, true, tmp_path
):
    path = saved(tmp_path, factor, stated)
    assert opened(path).unit == "counts"
    assert warned(opened(path), f"give --unit {true}")
    assert np.allclose(millivolts(opened(path, unit=true)), ecg()[:, :1])


def test_microvolts_labelled_as_volts_are_caught_in_a_binary_format_too(tmp_path):
    path = write_edf(tmp_path / "a.edf", [("ECG", "V", RATE_HZ, ecg()[:, 0] * 1000)])
    assert warned(opened(path), "give --unit uV")


def test_the_users_own_unit_is_kept_but_doubted(tmp_path):
    recording = opened(saved(tmp_path, 1e3, "uV"), unit="V")
    assert recording.unit == "V"
    assert warned(recording, "which no ECG does")


def test_a_unit_is_never_guessed(tmp_path):
    recording = opened(write_csv(tmp_path / "a.csv", header="time_s,a,b"))
    assert recording.unit == "counts"
    assert warned(recording, "the unit is not stated")


def test_channels_in_different_units_come_in_one(tmp_path):
    path = write_csv(tmp_path / "a.csv", ecg() * [1e3, 1e-3], "time_s,a [uV],b [V]")
    assert np.allclose(millivolts(opened(path)), ecg())


def test_an_offset_or_a_flat_line_does_not_belie_the_unit(tmp_path):
    assert opened(write_csv(tmp_path / "a.csv", ecg() * [1, 0] + 300)).warnings == []


def test_one_wild_channel_does_not_cost_the_others_their_unit(tmp_path):
    recording = opened(write_csv(tmp_path / "a.csv", ecg() * [1, 2000]))
    assert recording.unit == "mV"
    assert warned(recording, "V1 swings")


@pytest.mark.parametrize(
    ("names", "picked"),
    [
        (["EEG", "EKG 1", "ECG_Status", "aVF"], [1, 3]),
        (["ch1", "Timestamp", "ch2", "AccX"], [0, 2]),
    ],
)
def test_the_channels_named_as_ecg_are_taken_or_else_all_signals(names, picked):
    assert pick_channels(names, None, (), "it") == picked


def test_no_two_channels_share_a_name():
    assert distinct_names(["a", "a_3", "a", None]) == ["a", "a_3", "a_3_3", "ch4"]
