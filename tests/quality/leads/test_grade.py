import json

import numpy as np
import pytest
from scipy.signal import resample_poly, sawtooth, square

from benchmarks import datasets, grade
from support.data import data_path
from support.judging import column, judge, noise, real, share, span, synthetic
from support.spans import times
from wearwatch.quality.leads.features import NAMES
from wearwatch.quality.leads.score import FAIR, FITTED, GOOD, fitted


def grades(*leads, **options):
    return column(judge(*leads, **options), "grade")


def assert_poor(found):
    assert "good" not in found
    assert share(found, "poor") >= 0.97


@pytest.mark.parametrize("kind", ["white", "em", "ma", "bw"])
@pytest.mark.parametrize("rms_mv", [0.02, 1])
def test_noise_with_no_heart_is_never_good(kind, rms_mv):
    judged = judge(noise(kind, 300, rms_mv))
    assert_poor(column(judged, "grade"))
    assert share(column(judged, "heart_rate_bpm"), None) >= 0.99


@pytest.mark.parametrize("wave", [np.sin, square, sawtooth])
@pytest.mark.parametrize("noise_mv", [0, 0.05])
def test_a_wave_of_any_frequency_is_never_good(wave, noise_mv):
    t = np.arange(24_000) / 2000
    hiss = np.random.default_rng(0).normal(0, noise_mv, len(t))
    for hz in [*np.geomspace(0.2, 110, 24), 1, 2, 10, 50, 60]:
        assert_poor(grades(wave(2 * np.pi * hz * t + 1) + hiss, rate_hz=2000))


@pytest.mark.parametrize(
    ("record", "start_s"),
    [("201", 0), ("119", 0), ("106", 240), ("109", 0), ("118", 0), ("102", 0), ("223", 570)],
    ids=["fibrillation", "bigeminy", "ectopic", "left block", "right block", "paced", "runs"],
)
def test_a_sick_heart_on_a_good_electrode_is_good_signal(record, start_s):
    found = grades(real(f"mitdb/{record}", 60, start_s))
    assert share(found, "good") >= 0.9
    assert share(found, "poor") <= 0.02


@pytest.mark.parametrize(
    ("gain", "offset_mv"), [(1, 0), (-1, 0), (1, 300), (0.1 / 1.5, 0), (20, -5)]
)
def test_polarity_offset_and_size_do_not_matter(gain, offset_mv):
    assert set(grades(real() * gain + offset_mv)) == {"good"}


@pytest.mark.parametrize("gain", [1e-6, 1, 700, 1e7])
def test_counts_of_any_size_are_good(gain):
    assert set(grades((real() + 3) * gain, calibrated=False)) == {"good"}


@pytest.mark.parametrize("rate_hz", [100, 130, 200, 512, 2000])
def test_any_rate_is_good(rate_hz):
    signal = resample_poly(real(seconds=20), rate_hz, 250, padtype="line")
    assert set(grades(signal, rate_hz=rate_hz)) == {"good"}


@pytest.mark.parametrize("bpm", [30, 40, 60, 100, 150, 180, 220])
@pytest.mark.parametrize("noise_mv", [0, 0.015])
def test_synthetic_ecg_at_any_heart_rate_is_good(bpm, noise_mv):
    found = grades(synthetic(30, bpm) + noise("white", 30, noise_mv))
    assert found[0] != "poor"
    assert set(found[1:]) == {"good"}


def test_ten_seconds_are_judged_from_the_first_to_the_last():
    found = np.array(
        [
            grades(real(f"mitdb/{record}", 60)[round(start_s * 250) :][:2500])
            for record in ("101", "109", "112", "115", "119", "122", "205", "230")
            for start_s in (0, 10.2, 20.4, 30.6, 40.8)
        ]
    )
    assert found.shape == (40, 10)
    assert (found != "poor").all()
    assert (found == "good").mean(axis=0).min() >= 0.9


def test_a_dropout_is_missing_and_spoils_nothing_around_it():
    signal = real()
    signal[span(15.3, 24.8)] = np.nan
    judged = judge(signal)
    assert column(judged, "grade") == ["good"] * 15 + ["missing"] * 10 + ["good"] * 15
    for (row,) in judged.rows[15:25]:
        assert (row.score, row.snr_db, row.heart_rate_bpm) == (None, None, None)
        assert row.reason == "dropout"


def test_a_few_lost_samples_change_nothing():
    signal = real()
    signal[np.random.default_rng(0).random(len(signal)) < 0.02] = np.nan
    assert share(grades(signal), "good") >= 0.95
    assert set(grades(signal)) <= {"good", "fair"}


def test_good_again_within_seconds_of_a_huge_artefact():
    signal = real()
    signal[span(15, 18)] += noise("em", 3, 50)
    found = grades(signal)
    assert set(found[15:18]) == {"poor"}
    assert set(found[24:]) == {"good"}


@pytest.mark.parametrize(
    ("reason", "make"),
    [
        ("movement", lambda: noise("em", 40, 0.5)),
        ("movement", lambda: np.sin(2 * np.pi * 2 * times(40))),
        ("muscle", lambda: noise("white", 40, 0.3)),
        ("muscle", lambda: noise("ma", 10, 0.3, seed=0).take(np.arange(10_000), mode="wrap")),
        ("mains", lambda: np.sin(2 * np.pi * 50 * times(40))),
        ("mains", lambda: 8 * np.sin(2 * np.pi * 60.2 * times(40))),
        ("wander", lambda: 3 * np.sin(2 * np.pi * 0.25 * times(40))),
    ],
)
def test_each_disturbance_is_named(reason, make):
    judged = judge(real() + make() * np.clip(times(40) - 10, 0, 1))
    reasons = column(judged, "reason")
    assert set(reasons[:8]) == {None}
    assert share(reasons[12:], reason) >= 0.7


def test_noise_alone_is_named_as_no_heartbeat():
    assert share(column(judge(noise("white", 60, 0.1)), "reason"), "no_heartbeat") >= 0.9


@pytest.mark.parametrize("kind", ["white", "em"])
def test_more_noise_gives_a_lower_score_and_the_grade_follows_it(kind):
    runs = [judge(real() + noise(kind, 40, rms_mv)) for rms_mv in (0, 0.05, 0.1, 0.2, 0.4, 0.8)]
    means = [np.mean(column(judged, "score")) for judged in runs]
    assert means == sorted(means, reverse=True)
    for (row,) in (rows for judged in runs for rows in judged.rows):
        assert row.grade == (
            "good" if row.score >= GOOD else "fair" if row.score >= FAIR else "poor"
        )
        assert (row.reason is None) == (row.grade == "good")


@pytest.mark.parametrize(("rms_mv", "expected"), [(0.001, "good"), (0.05, "good"), (0.8, "poor")])
@pytest.mark.parametrize("calibrated", [True, False])
def test_a_noise_lead_is_judged_against_the_qrs_of_the_lead_it_serves(rms_mv, expected, calibrated):
    quiet = np.rint(noise("white", 40, rms_mv) / 0.002) * 0.002
    judged = judge(real(), quiet, calibrated=calibrated)
    assert set(column(judged, "grade", lead=1)) == {expected}
    assert set(column(judged, "grade")) == {"good"}
    assert not judged.flat.any()
    assert not len(judged.beats_s[1])


@pytest.mark.parametrize(("calibrated", "expected"), [(True, "good"), (False, "fair")])
def test_a_noise_lead_is_not_poor_when_no_lead_has_a_heartbeat(calibrated, expected):
    judged = judge(np.zeros(5000), noise("white", 20, 0.01), calibrated=calibrated)
    assert set(column(judged, "grade", lead=1)) == {expected}


def test_the_fitted_numbers_belong_to_these_features_and_none_rewards_trouble():
    assert tuple(json.loads(FITTED.read_text())["weights"]) == NAMES
    assert fitted().weights.min() >= 0
    assert fitted().gains.min() >= 0


@pytest.mark.parametrize(
    ("load", "names", "auroc", "balanced"),
    [
        (datasets.tele, [str(n) for n in range(1, 126, 4)], 0.94, 0.87),
        (
            datasets.ctu,
            [f"0{p}_0{n}_{a}" for p in "24" for n in "123" for a in ("beh", "klud", "ruky")],
            0.94,
            0.85,
        ),
    ],
    ids=["tele", "ctu"],
)
def test_accuracy_floors(load, names, auroc, balanced):
    data_path("tele"), data_path("ctu-electrodes")
    records = list(load(data_path("."), names))
    found = grade.accuracy(records, map(grade.wearwatch, records))
    assert len(records) == len(names)
    assert found.auroc >= auroc
    assert found.balanced >= balanced
