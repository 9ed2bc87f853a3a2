import numpy as np
import pytest
from msgspec.structs import replace

from support.filled import T0, chunks_of, record
from wearwatch.quality.clock import Clock
from wearwatch.quality.inputs import Chunk, Mark
from wearwatch.streams.errors import UserError
from wearwatch.streams.export.stored import open_stored

LEADS = ("a", "b")


def stored(folder, chunks):
    record(folder / "store", "s01", chunks, judge=False)
    return open_stored(folder / "store")


def samples_of(items):
    return np.concatenate([item.samples for item in items if isinstance(item, Chunk)])


def test_each_sample_comes_once_though_chunks_repeat_in_other_cuts(tmp_path, ecg):
    exact = ecg * np.pi
    chunks = chunks_of(exact, 360.0, LEADS) + chunks_of(exact, 360.0, LEADS, step=777)[10:30]
    order = np.random.default_rng(0).permutation(len(chunks))
    recording = stored(tmp_path, [chunks[n] for n in order])
    assert np.array_equal(samples_of(recording.read()), exact)
    assert recording.duration_s == pytest.approx(120)


def test_times_under_jitter_and_drift_are_the_pipelines_from_wherever_reading_starts(tmp_path, ecg):
    random = np.random.default_rng(1)
    chunks = [
        replace(chunk, t=T0 + (chunk.t - T0) * 1.0005 + random.uniform(0, 0.03))
        for chunk in chunks_of(np.tile(ecg, (12, 1)), 360.0, LEADS, index=0)
    ]
    clock = Clock(chunks[0])
    expected = np.concatenate([clock.place(chunk).times_s for chunk in chunks])
    recording = stored(tmp_path, chunks)
    for start_s in (0, 1300, 700, 5):
        times_s = np.concatenate([piece.times_s for piece in recording.pieces(start_s)])
        assert start_s - 1.1 < times_s[0] <= start_s
        assert np.array_equal(times_s, expected[-len(times_s) :])


def test_gaps_stay_and_observations_come_before_the_chunks_that_hold_them(night):
    items = list(open_stored(night.store, "s01").read())
    assert [(type(item).__name__, item.t) for item in items[:5]] == [
        ("Impedance", 10),
        ("Mounting", 12),
        ("Chunk", 0),
        ("Mark", 35),
        ("Mark", 100),
    ]
    assert (items[2].end, items[5].t, items[5].index) == (30, 45, 45 * 360)


def test_microvolts_become_millivolts_and_counts_stay_counts(night, tmp_path, ecg):
    recording = open_stored(night.store, "s02")
    assert recording.unit == "mV"
    assert samples_of(recording.read()) == pytest.approx(ecg[: 20 * 360, :1], abs=1e-12)
    assert stored(tmp_path, chunks_of(ecg * 200, 360.0, LEADS, unit="counts")).unit == "counts"


def test_what_arrives_after_opening_is_not_read(tmp_path, ecg):
    chunks = chunks_of(ecg, 360.0, LEADS)
    recording = stored(tmp_path, chunks[:10])
    record(tmp_path / "store", "s01", [*chunks[10:], Mark(t=T0 + 1, kind="note")], judge=False)
    assert [item.end for item in recording.read()] == [10]


def test_of_several_devices_the_longest_is_read_unless_channels_choose(tmp_path, ecg):
    stored(tmp_path, chunks_of(ecg[:720], 360.0, ("x", "y")))
    recording = stored(tmp_path, chunks_of(ecg, 360.0, LEADS))
    assert recording.channels == LEADS
    assert "several devices" in recording.warnings[0]
    assert open_stored(tmp_path / "store", channels=["y"]).channels == ("x", "y")


@pytest.mark.parametrize(
    ("subject", "channels", "remedy"),
    [(None, None, "--subject"), ("s09", None, "s01, s02"), ("s01", ["II"], "z,a")],
)
def test_a_wrong_choice_names_the_right_ones(night, subject, channels, remedy):
    with pytest.raises(UserError, match=remedy):
        open_stored(night.store, subject, channels=channels)
