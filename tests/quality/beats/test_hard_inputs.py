"""Inputs that break other detectors, on real and on made-up ECG."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy.signal import resample_poly

from support.beats import assert_same_beats, detect, gaussian_ecg
from support.data import annotated_beats, read_wfdb

RATE_HZ = 360
SECONDS = 30
TIMES_S = np.arange(SECONDS * RATE_HZ) / RATE_HZ


@dataclass
class Ecg:
    mv: np.ndarray
    beats_s: np.ndarray
    within_s: float


def white(sd_mv, count=TIMES_S.size):
    return np.random.default_rng(0).normal(0, sd_mv, count)


def regular(bpm, seconds=SECONDS):
    return np.arange(0.3, seconds - 0.1, 60 / bpm)


def outside(times_s, start_s, end_s):
    return times_s[(times_s < start_s) | (times_s > end_s)]


@pytest.fixture(scope="module", params=["mitdb/101", "mitdb/115", "plain", "noisy"])
def ecg(request):
    if "/" in request.param:
        samples, _ = read_wfdb(request.param, SECONDS)
        return Ecg(samples[:, 0], annotated_beats(request.param, SECONDS), 0.008)
    beats_s = regular(71)
    noise = white(0.03) * (request.param == "noisy")
    return Ecg(gaussian_ecg(beats_s, SECONDS, RATE_HZ) + noise, beats_s, 0.003)


CHANGES = {
    "as recorded": lambda mv: mv,
    "inverted": lambda mv: -mv,
    "300 mV offset": lambda mv: mv + 300,
    "0.1 mV QRS": lambda mv: 0.1 * mv / np.ptp(mv) + white(0.003),
    "50 Hz": lambda mv: mv + np.sin(2 * np.pi * 50 * TIMES_S + 1),
    "60 Hz": lambda mv: mv + np.sin(2 * np.pi * 60 * TIMES_S + 1),
    "wander": lambda mv: mv + 3 * np.sin(2 * np.pi * 0.4 * TIMES_S),
    "12-bit counts": lambda mv: np.rint(2048 + 600 * mv),
    "24-bit counts": lambda mv: np.rint(8e6 + 5e4 * mv),
    "volts": lambda mv: mv / 1000,
}


@pytest.mark.parametrize("change", CHANGES)
def test_beats_stay_on_the_r_peak(ecg, change):
    found_s, confidence = detect(CHANGES[change](ecg.mv), RATE_HZ)
    assert_same_beats(found_s, ecg.beats_s, ecg.within_s)
    assert np.median(confidence) > 0.95


@pytest.mark.parametrize("rate_hz", [100, 130, 200, 512, 1000, 2000])
def test_any_sampling_rate(ecg, rate_hz):
    samples = resample_poly(ecg.mv, rate_hz, RATE_HZ, padtype="line")
    assert_same_beats(detect(samples, rate_hz)[0], ecg.beats_s, ecg.within_s)


@pytest.mark.parametrize("start_s", [0, 3.3, 7.1, 12.5, 19])
def test_ten_seconds_are_judged_from_first_to_last(ecg, start_s):
    found_s, _ = detect(ecg.mv[round(start_s * RATE_HZ) :][: 10 * RATE_HZ], RATE_HZ)
    true_s = ecg.beats_s - start_s
    found_s, true_s = (t[(t > 0.04) & (t < 9.96)] for t in (found_s, true_s))
    assert_same_beats(found_s, true_s, ecg.within_s)


@pytest.mark.parametrize("level_mv", [0, 5, np.nan])
def test_a_long_flat_start(ecg, level_mv):
    found_s, _ = detect(np.append(np.full(45 * RATE_HZ, level_mv), ecg.mv), RATE_HZ)
    assert_same_beats(found_s - 45, ecg.beats_s, ecg.within_s)


@pytest.mark.parametrize("length_s", [0.02, 1, 8])
def test_a_gap_costs_only_its_own_beats(ecg, length_s):
    end_s = 10 + length_s
    mv = np.where(TIMES_S < 10, ecg.mv, np.where(end_s < TIMES_S, ecg.mv + 40, np.nan))
    found_s, _ = detect(mv, RATE_HZ)
    assert len(outside(found_s, 10, end_s)) == len(found_s)
    found_s, true_s = (outside(t, 9.95, end_s + 0.04) for t in (found_s, ecg.beats_s))
    assert_same_beats(found_s, true_s, ecg.within_s)


@pytest.mark.parametrize("size_mv", [20, 1000, 1e9])
@pytest.mark.parametrize("kind", ["noise", "pulse", "swing"])
def test_recovery_within_a_second_of_a_huge_artefact(ecg, size_mv, kind):
    artefact = {"noise": white(1), "pulse": 1, "swing": np.sin(2 * np.pi * 3 * TIMES_S)}[kind]
    found_s, _ = detect(ecg.mv + size_mv * artefact * (abs(TIMES_S - 11) < 1), RATE_HZ)
    found_s, true_s = (outside(t, 9.5, 13) for t in (found_s, ecg.beats_s))
    assert_same_beats(found_s, true_s, ecg.within_s)


@pytest.mark.parametrize("gain", [0.1, 10])
def test_a_sudden_change_of_size(ecg, gain):
    mv = (ecg.mv - np.median(ecg.mv)) * np.where(TIMES_S < 15, 1, gain)
    found_s, true_s = (outside(t, 14.8, 17) for t in (detect(mv, RATE_HZ)[0], ecg.beats_s))
    assert_same_beats(found_s, true_s, ecg.within_s)


@pytest.mark.parametrize("times_r", [1.2, 2, -1.5])
def test_t_waves_taller_than_r(ecg, times_r):
    since_s = TIMES_S[:, None] - ecg.beats_s - 0.28
    waves = np.exp(-0.5 * np.minimum((since_s / 0.045) ** 2, 100)).sum(axis=1)
    mv = ecg.mv + times_r * (ecg.mv.max() - np.median(ecg.mv)) * waves
    assert_same_beats(detect(mv, RATE_HZ)[0], ecg.beats_s, ecg.within_s)


@pytest.mark.parametrize("noise_mv", [0, 0.05])
@pytest.mark.parametrize("bpm", [30, 40, 60, 100, 150, 180, 200, 220])
def test_any_heart_rate(bpm, noise_mv):
    mv = gaussian_ecg(regular(bpm), SECONDS, RATE_HZ) + white(noise_mv)
    assert_same_beats(detect(mv, RATE_HZ)[0], regular(bpm), 0.004)


@pytest.mark.parametrize("bpm", [30, 120, 220])
def test_real_beats_at_any_heart_rate(bpm):
    mv = read_wfdb("mitdb/115", 130)[0][:, 0]
    period = round(60 / bpm * RATE_HZ)
    before, after = min(90, period // 3), min(160, period - period // 3)
    pieces = []
    for peak in np.rint(annotated_beats("mitdb/115", 129)[1:41] * RATE_HZ).astype(int):
        piece = mv[peak - before : peak + after]
        piece = piece - np.linspace(piece[0], piece[-1], len(piece))
        pieces.append(np.pad(piece, (0, period - len(piece))))
    true_s = (before + period * np.arange(len(pieces))) / RATE_HZ
    assert_same_beats(detect(np.concatenate(pieces), RATE_HZ)[0], true_s, 0.008)


def test_a_pause_is_not_filled_in():
    beats_s = outside(regular(60), 12, 17)
    mv = gaussian_ecg(beats_s, SECONDS, RATE_HZ) + white(0.03)
    assert_same_beats(detect(mv, RATE_HZ)[0], beats_s, 0.004)


@pytest.mark.parametrize("width_s", [0.006, 0.01, 0.02])
def test_peaks_are_timed_between_ticks(width_s):
    beats_s = np.cumsum(np.random.default_rng(1).uniform(0.7, 0.9, 30))
    found_s, _ = detect(gaussian_ecg(beats_s, 28, 1000, width_s=width_s), 1000)
    assert_same_beats(found_s, beats_s, 0.002)
    assert np.std(found_s - beats_s) < 0.0002


def test_beats_do_not_hop_between_an_r_and_an_s_of_one_size():
    beats_s = regular(71)
    depth = 0.5 + 0.5 * np.sin(2 * np.pi * 0.25 * TIMES_S)
    shallow, deep = (gaussian_ecg(beats_s, SECONDS, RATE_HZ, s_mv=mv) for mv in (0.8, 1.25))
    found_s, _ = detect(shallow + depth * (deep - shallow), RATE_HZ)
    assert_same_beats(found_s, beats_s, 0.035)
    assert np.ptp(found_s - beats_s) < 0.003
