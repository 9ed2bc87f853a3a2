"""Accuracy floors on real records. They guard against a fault; docs/beats.md has the figures."""

import numpy as np
import pytest
from wfdb.processing import compare_annotations

from support.beats import assert_same_beats, detect
from support.data import annotated_beats, data_path, read_wfdb


def f1_percent(true_s, found_s):
    true_ms, found_ms = (np.rint(1000 * times).astype(int) for times in (true_s, found_s))
    return 200 * compare_annotations(true_ms, found_ms, 100).tp / (len(true_s) + len(found_s))


@pytest.mark.parametrize(
    ("record", "lead", "floor"),
    [
        pytest.param("mitdb/118", 0, 99.9, id="bundle branch block, not fitted to"),
        pytest.param("mitdb/118", 1, 99.8, id="its chest lead, not fitted to"),
        pytest.param("mitdb/104", 0, 99.5, id="paced"),
        pytest.param("mitdb/108", 0, 99.0, id="tall P waves and noise"),
        pytest.param("mitdb/203", 0, 99.2, id="fibrillation and multiform ectopics"),
        pytest.param("nstdb/118e06", 0, 98.5, id="motion at 6 dB, not fitted to"),
        pytest.param("nstdb/118e00", 0, 90.0, id="motion at 0 dB, not fitted to"),
    ],
)
def test_holter_records(record, lead, floor):
    samples, rate_hz = read_wfdb(record)
    assert f1_percent(annotated_beats(record), detect(samples[:, lead], rate_hz)[0]) >= floor


def test_hand_held_dry_electrodes():
    true_s, found_s = [], []
    for number in range(1, 21):
        mv, qrs, mask, _ = np.loadtxt(data_path(f"tele/{number}.dat.gz"), delimiter=",").T
        times_s, _ = detect(mv, 500)
        true_s.extend(100 * number + np.flatnonzero(qrs) / 500)
        found_s.extend(100 * number + times_s[mask[(times_s * 500).astype(int)] == 0])
    assert f1_percent(np.array(true_s), np.array(found_s)) >= 98


def test_running_in_textile_electrodes_gives_a_steady_rhythm():
    counts = np.loadtxt(data_path("ctu-electrodes/02/02_03_beh.csv.gz"), delimiter=";", usecols=1)
    intervals_s = np.diff(detect(counts, 500)[0])
    assert intervals_s.sum() > 0.98 * len(counts) / 500
    assert np.mean(abs(np.diff(intervals_s)) < 0.15 * intervals_s[1:]) > 0.97


def test_confidence_falls_with_noise():
    means = []
    for record in ("mitdb/118", "nstdb/118e06", "nstdb/118e_6"):
        samples, rate_hz = read_wfdb(record, 420)
        times_s, confidence = detect(samples[:, 0], rate_hz)
        means.append(confidence[times_s > 300].mean())
    assert means[0] > 0.99
    assert means[0] > means[1] > means[2] + 0.1


def test_beats_lie_where_the_cardiologists_marked_them():
    samples, rate_hz = read_wfdb("mitdb/122", 300)
    found_s, true_s = detect(samples[:, 0], rate_hz)[0], annotated_beats("mitdb/122", 300)
    assert_same_beats(found_s, true_s, 0.008)
    assert np.std(found_s - true_s) < 0.002
