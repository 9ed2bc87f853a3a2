import copy
import math
import pickle
import subprocess
import sys
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support.data import ROOT
from support.spans import drawn_ecg, ideal_judged, real_ecg, seconds_of, sine, times, white
from wearwatch.quality.montage import Montage
from wearwatch.quality.windows import MEASURES, Measure, WindowMeter

ONE = Montage.of(["ecg"])
TWO = Montage.of(["ch1", "ch2"], {"ch1": ("C", "AH"), "ch2": ("AL", "AH")}, noise_leads=["ch2"])
NAMES = [measure.name for measure in MEASURES]


def measure(judged, montage=ONE, calibrated=True):
    windows = WindowMeter(montage, calibrated=calibrated).push(judged)
    return [dict(zip(NAMES, w.values, strict=True), note=w.note, time_s=w.time_s) for w in windows]


def one_lead(noise, poor=None, rr_s=1.0):
    ecg, beats = drawn_ecg(rr_s, seconds=len(noise) // 250)
    return ideal_judged(["ecg"], [ecg], [noise], [beats], poor)


def two_leads(first, second, poor=None):
    ecg, beats = drawn_ecg(seconds=len(first) // 250)
    return ideal_judged(TWO.channels, [ecg, 0 * ecg], [first, second], [beats, []], poor)


def db(ratio):
    return pytest.approx(20 * np.log10(ratio), abs=0.3)


def test_real_ecg_with_mains_fills_every_column():
    ecg, beats = real_ecg(seconds=270)
    noise = white(0.01, 270) + sine(50, 0.1, 270)
    windows = measure(ideal_judged(["ecg"], [ecg], [noise], [beats]))
    assert [window["time_s"] for window in windows] == list(range(0, 270, 15))
    assert windows[-1].pop("note") is None
    assert {type(windows[-1][name]) for name in NAMES} == {float}
    assert windows[-4]["lf_ms2"] is None
    assert windows[-4]["note"] == "HRV spectrum needs 4 clean min"


def test_noise_is_measured_without_the_heart_and_in_microvolts():
    [window] = measure(one_lead(300 + sine(60, 0.5) + sine(9, 0.05) + sine(3, 0.08)))
    expected = {
        "mains_hz": 60,
        "mains_uv": 500 / np.sqrt(2),
        "tremor_uv": 50 / np.sqrt(2),
        "st_wander_uv": 80 / np.sqrt(2),
        "rhythm_wander_uv": 80 / np.sqrt(2),
        "st_longest_quiet_s": 15,
        "rhythm_quiet_5s_count": 3,
        "rhythm_quiet_2s_count": 7,
        "artefact_energy_uv2": 80**2 / 2,
        "noise_power_uv2": (50**2 + 80**2) / 2,
    }
    assert {name: window[name] for name in expected} == pytest.approx(expected, rel=0.06)


def test_the_snr_takes_its_noise_from_the_noise_lead():
    ecg, noise = measure(two_leads(white(0.001), sine(5, 0.1 * np.sqrt(2))), TWO)
    assert (ecg["snr_db"], ecg["snr_two_lead"], ecg["snr_qrs_held"]) == (db(1.25 / 0.1), 1, 0)
    assert noise["snr_db"] is noise["ksqi"] is noise["mean_rr_ms"] is None
    assert noise["artefact_energy_uv2"] == pytest.approx(100**2, rel=0.01)
    assert "noise lead" in noise["note"]


def test_noise_that_the_noise_lead_cannot_see_shows_in_the_single_lead_snr():
    ecg, _ = measure(two_leads(sine(2, 0.3 * np.sqrt(2)), sine(5, 0.01 * np.sqrt(2))), TWO)
    assert (ecg["snr_db"], ecg["snr_single_lead_db"]) == (db(1.25 / 0.01), db(1.25 / 0.3))


@pytest.mark.parametrize("second", [0.0, np.nan])
def test_a_dead_noise_lead_does_not_flatter_the_snr(second):
    ecg, _ = measure(two_leads(sine(5, 0.02 * np.sqrt(2)), np.full(3750, second)), TWO)
    assert (ecg["snr_db"], ecg["snr_two_lead"]) == (db(1.25 / 0.02), 0)


def test_under_movement_the_last_qrs_at_rest_stands_in():
    noise = sine(2, 3 * np.sqrt(2), 30) * (times(30) >= 15) + white(0.001, 30)
    _, moving = measure(one_lead(noise, poor=dict.fromkeys(range(15, 30), "movement")))
    assert (moving["snr_db"], moving["snr_qrs_held"]) == (db(1.25 / 3), 1)


def test_a_quiet_lead_without_a_heart_has_no_snr():
    _, off = measure(one_lead(white(0.001, 30), poor=dict.fromkeys(range(15, 30), "no_heartbeat")))
    assert off["snr_db"] is None


def test_the_difference_of_two_leads_is_the_noise_scores_reference():
    artefact = 0.8 * np.roll(drawn_ecg()[0], 125)
    judged = two_leads(artefact, artefact)
    judged.beats_s[0] = np.empty(0)
    assert measure(judged, TWO)[0]["noise_score"] == pytest.approx(1, abs=0.07)
    # Noise at the noise lead's own electrode is no fault of the other lead.
    assert measure(two_leads(white(0.001), artefact), TWO)[0]["noise_score"] == 0


@pytest.mark.parametrize("spoilt_s", [7, 14, 15])
@pytest.mark.parametrize("cause", ["gap", "poor"])
def test_hrv_leaves_out_intervals_that_touch_gaps_or_poor_signal(spoilt_s, cause):
    judged = one_lead(white(0.01, 30), poor={spoilt_s: "movement"} if cause == "poor" else None)
    if cause == "gap":
        judged.signal[0, spoilt_s * 250 + 120 : spoilt_s * 250 + 130] = np.nan
    judged.beats_s[0] = np.delete(judged.beats_s[0], spoilt_s)
    for window in measure(judged):
        assert (window["mean_rr_ms"], window["sdnn_ms"], window["nn50"]) == (1000, 0, 0)


def test_an_interval_across_two_windows_counts_in_the_second():
    judged = one_lead(white(0.01, 30))
    judged.beats_s[0][15:] += 0.3
    assert [window["mean_rr_ms"] for window in measure(judged)] == pytest.approx([1000, 1020])


def test_a_window_with_a_gap_is_measured_on_its_longest_stretch():
    judged = one_lead(white(0.01))
    judged.signal[0, 500:875] = np.nan
    [window] = measure(judged)
    assert window["missing_share"] == 0.1
    assert window["note"].startswith("measured on 11 s without a gap")
    assert window["ksqi"] == pytest.approx(measure(one_lead(white(0.01)))[0]["ksqi"], rel=0.03)


def test_a_lead_partly_on_a_rail_has_no_noise_figures():
    judged = one_lead(white(0.01))
    judged.rail[0, :750] = judged.flat[0, 750:1125] = True
    [window] = measure(judged)
    assert (window["rail_share"], window["flat_share"]) == (0.2, 0.1)
    assert window["snr_db"] is window["tp_snr_db"] is window["st_longest_quiet_s"] is None
    assert "rail or flat line" in window["note"]
    assert "T-P" not in window["note"]


def test_counts_give_the_same_ratios_and_no_microvolts():
    ecg, beats = real_ecg()
    noise = white(0.01) + sine(50, 0.1)
    [millivolts] = measure(ideal_judged(["ecg"], [ecg], [noise], [beats]))
    judged = ideal_judged(["ecg"], [683 * ecg], [683 * noise + 2048], [beats])
    [counts] = measure(judged, calibrated=False)
    for name, unit, source, *_ in MEASURES:
        scaled = "µV" in unit or "Maneski" in source
        assert counts[name] == (None if scaled else pytest.approx(millivolts[name])), name


ODD_SIGNALS = {
    "missing": np.full(3750, np.nan),
    "every other missing": np.where(np.arange(3750) % 2, np.nan, 1.0),
    "zero": np.zeros(3750),
    "constant": np.full(3750, 0.1),
    "ramp": times(),
    "step": 1.0 * (times() > 7),
    "spike": 1.0 * (np.arange(3750) == 3749),
    "square": np.sign(sine(1)),
    "sine": sine(50),
    "alternating": (-1.0) ** np.arange(3750),
    "huge": white(1e12),
    "overflowing": white(1e200),
    "tiny": white(1e-200),
}


@pytest.mark.parametrize("name", ODD_SIGNALS)
@pytest.mark.parametrize("beats", [[], [0], [0, 1, 3749], range(0, 3750, 9), range(3, 3750, 700)])
def test_any_signal_gives_finite_values_or_a_reason(name, beats):
    x = ODD_SIGNALS[name]
    judged = ideal_judged(TWO.channels, np.zeros((2, 3750)), [x, x[::-1]], [list(beats), []])
    for window in WindowMeter(TWO, calibrated=True).push(judged):
        assert all(v is None or (type(v) is float and math.isfinite(v)) for v in window.values)
        assert window.note


@pytest.fixture(scope="module")
def long_wear():
    ecg, beats = real_ecg("mitdb/119", seconds=330)
    noise = white(0.02, 330) + sine(2, 1, 330) * (np.abs(times(330) - 50) < 15)
    poor = dict.fromkeys(range(35, 65), "movement")
    judged = ideal_judged(TWO.channels, [ecg, 0 * ecg], [noise, noise], [beats, []], poor)
    judged.signal[:, 25_100:25_300] = np.nan
    return judged, WindowMeter(TWO, calibrated=True).push(judged)


@settings(max_examples=8)
@given(st.lists(st.integers(0, 330), min_size=3, max_size=60))
def test_results_do_not_depend_on_the_cuts_or_on_being_saved(long_wear, cuts):
    judged, expected = long_wear
    meter, windows = WindowMeter(TWO, calibrated=True), []
    for start_s, stop_s in pairwise([0, *sorted(cuts), 330]):
        windows += meter.push(seconds_of(judged, start_s, stop_s))
        meter = pickle.loads(pickle.dumps(copy.deepcopy(meter)))
    assert windows == expected


def test_the_state_does_not_grow(long_wear):
    meter, sizes = WindowMeter(TWO, calibrated=True), []
    for lap in range(3):
        meter.push(long_wear[0].shifted(330 * lap))
        sizes.append(len(pickle.dumps(meter)))
    assert sizes[2] <= sizes[1] < 10_000


def test_time_may_leap_within_a_gap():
    gap = one_lead(np.full(30 * 250, np.nan))
    gap.beats_s[0] = np.empty(0)
    meter = WindowMeter(ONE, calibrated=True)
    windows = meter.push(seconds_of(gap, 0, 20)) + meter.push(seconds_of(gap, 20, 30).shifted(900))
    assert [window.time_s for window in windows] == [0, 915]


def test_good_ranges():
    assert Measure("x", "", "", "", (0.5, 0.8)).is_good(0.9) is False
    assert Measure("x", "", "", "", (1, None), unsigned=True).is_good(-2) is True
    assert Measure("x", "", "", "").is_good(1) is None


def test_the_columns_load_without_numpy():
    code = "import sys, wearwatch.quality.windows; print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


def test_the_manual_names_every_measure():
    page = (ROOT / "docs" / "measures.md").read_text("utf-8")
    assert len(set(NAMES)) == len(NAMES)
    assert [name for name in NAMES if f"`{name}`" not in page] == []
