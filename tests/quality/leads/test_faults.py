import numpy as np
import pytest

from support.data import data_path
from support.judging import column, judge, noise, real, span, synthetic
from support.spans import times

COUNT_MV = 0.004


def in_counts(signal, dither=0):
    return np.rint(signal / COUNT_MV) + np.random.default_rng(0).integers(
        -dither, dither + 1, len(signal)
    )


@pytest.mark.parametrize("calibrated", [True, False])
@pytest.mark.parametrize("dither", [0, 1, 2])
@pytest.mark.parametrize(("kind", "level_mv"), [("rail", 6), ("rail", -6), ("flat", -0.3)])
def test_a_dead_lead_is_flagged_and_poor_within_the_second(kind, level_mv, dither, calibrated):
    signal = real()
    signal[span(15.5, 30)] = level_mv
    judged = judge(
        in_counts(signal, dither) * (COUNT_MV if calibrated else 1), calibrated=calibrated
    )
    flags = getattr(judged, kind)[0]
    assert flags[span(15.6, 29.9)].all()
    assert not (judged.rail | judged.flat)[0, span(0, 15.2)].any()
    assert not (judged.rail | judged.flat)[0, span(30.3, 40)].any()
    assert {(row.grade, row.reason, row.snr_db) for (row,) in judged.rows[16:30]} == {
        ("poor", kind, None)
    }
    assert judged.rows[15][0][2:4] == (0, "poor")
    assert set(column(judged, "grade")[:13] + column(judged, "grade")[33:]) == {"good"}


@pytest.mark.parametrize("dither", [0, 1])
def test_a_recording_that_starts_flat_is_flat_from_its_first_second(dither):
    signal = np.concatenate([np.full(45 * 250, -0.3), real(seconds=15)])
    judged = judge(in_counts(signal, dither), calibrated=False)
    assert set(column(judged, "reason")[:45]) == {"flat"}
    assert set(column(judged, "grade")[46:]) == {"good"}


def test_a_brief_rail_is_flagged():
    signal = real(seconds=20)
    signal[span(10.3, 10.6)] = 6
    assert judge(signal).rail[0, span(10.35, 10.55)].all()


def test_a_rail_stays_a_rail_for_minutes_and_across_a_dropout():
    signal = np.concatenate([real(seconds=10), np.full(200 * 250, 6.0)])
    signal[span(100, 110)] = np.nan
    reasons = column(judge(in_counts(signal, 1), calibrated=False), "reason")
    assert reasons[10:] == ["rail"] * 90 + ["dropout"] * 10 + ["rail"] * 100


def test_a_noise_lead_on_a_dithering_rail_is_flagged():
    quiet = noise("white", 40, 0.01)
    quiet[span(20, 40)] = 6
    judged = judge(in_counts(real()), in_counts(quiet, 1), calibrated=False)
    assert judged.rail[1, span(20.1, 40)].all()
    assert not judged.rail[0].any()


@pytest.mark.parametrize(
    "make",
    [
        pytest.param(lambda: np.minimum(real(), 0.6), id="R peaks on the rail"),
        pytest.param(lambda: np.rint(real() / 0.08) * 0.08, id="coarse ADC"),
        pytest.param(lambda: synthetic(40, bpm=30), id="noiseless at 30 bpm"),
        pytest.param(lambda: synthetic(40, bpm=40), id="noiseless at 40 bpm"),
        pytest.param(lambda: np.maximum(synthetic(40), 0), id="resting at its lowest value"),
        pytest.param(lambda: synthetic(40, 50) + 0.5 * np.sin(0.94 * times(40)), id="wander"),
    ],
)
@pytest.mark.parametrize("calibrated", [True, False])
def test_live_signals_are_neither_rail_nor_flat(make, calibrated):
    judged = judge(make(), calibrated=calibrated)
    assert not (judged.rail | judged.flat).any()
    assert "poor" not in column(judged, "grade")


def test_a_small_ecg_after_huge_hum_is_not_flat():
    signal = real(seconds=50)
    signal[span(0, 30)] += 400 * np.sin(2 * np.pi * 50 * times(30))
    judged = judge(signal * 1000, calibrated=False)
    assert not (judged.rail | judged.flat)[0, span(33, 50)].any()
    assert set(column(judged, "grade")[38:]) == {"good"}


def test_the_real_rails_and_flat_line_of_a_handheld_recording():
    signal = np.loadtxt(data_path("tele/1.dat.gz"), delimiter=",", usecols=0)
    judged = judge(signal, rate_hz=500)
    assert judged.flat[0, span(1, 3.5)].all()
    assert judged.rail[0, span(3.85, 4.3)].all()
    assert not (judged.rail | judged.flat)[0, span(7, 31)].any()
