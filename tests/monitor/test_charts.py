import re
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from support.data import annotated_beats, read_wfdb
from support.wear import Tape
from wearwatch.monitor.charts.axes import SIZE, Scale, boxes_path, clock_ticks, line_path
from wearwatch.monitor.charts.ecg import band, strips
from wearwatch.monitor.charts.trends import state_bands
from wearwatch.quality.inputs import Chunk
from wearwatch.quality.settings import Settings
from wearwatch.streams.phrases import scaled_text, share_text
from wearwatch.streams.store import history


def runs_of(path):
    """The points of each unbroken part of a line."""
    parts = (re.findall(r"-?\d+", part) for part in path.split("M")[1:])
    return [np.array(numbers, int).reshape(-1, 2).cumsum(axis=0) for numbers in parts]


@pytest.mark.parametrize("columns", [1000, 100])
def test_real_r_peaks_are_drawn_at_their_times_however_thinned(ward, columns):
    samples, rate_hz = read_wfdb("mitdb/101", 40)
    chunk = Chunk(t=0.0, rate_hz=rate_hz, unit="mV", channels=("II",), samples=samples[:, :1])
    began = ward.wear(until_s=40, tape=Tape([chunk], Settings()))
    axis, (stream,) = Scale(began + 20, began + 30), ward.writer.streams()
    (strip,) = strips(ward.writer, stream, axis, filtered=False, columns=columns)
    (points,) = runs_of(strip.path)
    beats = [t for t in annotated_beats("mitdb/101", 30) if t > 20]
    assert strip.beats == pytest.approx(axis.places(np.add(beats, began)), abs=0.3)
    for at in strip.beats:
        near = points[abs(points[:, 0] - at * SIZE / 100) < 6, 1]
        assert near.min() < 0.35 * SIZE


def test_the_trace_is_broken_at_a_gap(ward):
    began, (stream,) = ward.wear(until_s=120), ward.writer.streams()
    strip, _ = strips(ward.writer, stream, Scale(began + 95, began + 105), filtered=True)
    before, after = runs_of(strip.path)
    assert (before[-1, 0], after[0, 0]) == pytest.approx((0.5 * SIZE, 0.8 * SIZE), abs=3)


@pytest.mark.parametrize("mains_hz", [50, 60])
def test_the_filter_takes_out_wander_and_mains_and_leaves_the_beats(mains_hz):
    samples, rate_hz = read_wfdb("mitdb/101", 16)
    ecg, t = samples[:, 0], np.arange(len(samples)) / rate_hz
    spoilt = ecg + 300 + 2 * np.sin(2 * np.pi * 0.1 * t) + np.sin(2 * np.pi * mains_hz * t)
    middle = slice(3 * rate_hz, -3 * rate_hz)
    assert np.abs(band(spoilt, rate_hz) - band(ecg, rate_hz))[middle].max() < 0.03
    assert np.corrcoef(band(spoilt, rate_hz)[middle], ecg[middle])[0, 1] > 0.9


@pytest.mark.parametrize("length_s", [600, 3 * 3600, 48 * 3600])
def test_a_dropout_of_seconds_stays_visible_on_any_axis(ward, length_s):
    began, (stream,) = ward.wear(until_s=140), ward.writer.streams()
    axis = Scale(ward.now - length_s, ward.now)
    held = history.states(ward.writer, stream, axis.low, axis.high)["C"]["no_data"]
    assert 2 <= sum(end - start for start, end in held) <= 10
    assert abs(held[-1][0] - began - 100) <= history.step_s(axis.low, axis.high) + 2
    with ward.visit("timeline") as visit:
        assert state_bands(visit, visit.status.subjects[0], axis)["C"]["no_data"].startswith("M")


def test_a_silence_that_lasts_is_drawn_as_no_data(ward):
    ward.wear()
    ward.wait(90)
    with ward.visit("timeline") as visit:
        bands = state_bands(visit, visit.status.subjects[0], Scale(ward.now - 180, ward.now))
    assert bands["C"]["no_data"].endswith("M1000 0H2000v2000H1000z")


def test_boxes_that_touch_become_one_and_those_outside_are_left_out():
    path = boxes_path(Scale(0, 10), [(2, 3), (1, 2), (9, 12), (15, 16)], 0, 50)
    assert path == "M200 1000H600v1000H200zM1800 1000H2000v1000H1800z"


def test_a_line_of_nothing_is_empty():
    assert line_path(np.array([1.0]), np.array([np.nan])) == ""


def test_ticks_fall_on_round_values_and_round_local_times():
    assert [tick.text for tick in Scale(8e3, 3e6, log=True).ticks(str)] == [
        *("10000.0", "100000.0", "1000000.0")
    ]
    zone = ZoneInfo("Asia/Kathmandu")
    day = Scale(1_766_232_000, 1_766_232_000 + 86400)
    ticks = clock_ticks(day, lambda t: datetime.fromtimestamp(t, zone))
    assert [tick.text for tick in ticks] == ["18:00", "Sun 21", "06:00", "12:00"]


def test_numbers_are_rounded_honestly():
    assert [share_text(s) for s in (0.9999, 1.0, 0.29, None)] == ["99 %", "100 %", "29 %", "–"]
    assert [scaled_text(v, "Ω") for v in (999_600, 0, 47.04)] == ["1 MΩ", "0 Ω", "47 Ω"]
