"""A lead against its reference, on real ECG with real electrode motion."""

import json
import math
from functools import cache
from itertools import pairwise

import numpy as np
import pytest
from pytest import approx
from scipy.signal import resample_poly

from support.data import annotated_beats, data_path
from support.live import wearwatch
from support.studies import HEARTS, RATE_HZ, ecg, motion, saved, write_csv
from wearwatch.cli.compare import compare as command
from wearwatch.quality.compare import Lead, compare
from wearwatch.quality.compare.align import align
from wearwatch.quality.inputs import Chunk
from wearwatch.streams.errors import UserError

SECONDS = 300


def lead(samples, rate_hz=RATE_HZ, unit="mV"):
    chunk = Chunk(t=0, rate_hz=rate_hz, unit=unit, channels=("x",), samples=samples[:, None])
    return Lead.read([chunk], ("x",), unit)[0]


@cache
def clean(record="115", seconds=SECONDS):
    return lead(ecg(record, seconds))


def only_beats(beats_s, seconds):
    return Lead(np.zeros(250 * seconds), np.asarray(beats_s), np.ones(seconds, bool))


@pytest.mark.parametrize("gain", [0.2, -3])
def test_a_scaled_copy_correlates_at_1_and_scores_as_the_reference_does(gain):
    found = compare(lead(gain * ecg("115", SECONDS) + 40), clean(), one_clock=True).figures
    itself = compare(clean(), clean(), one_clock=True).figures
    assert (found.same_heart, found.inverted, found.gain) == (
        True,
        gain < 0,
        approx(abs(gain), 1e-3),
    )
    for name in ("waveform", "unfiltered", "rr", "hrv_spectrum"):
        assert getattr(found, f"{name}_correlation") == approx(1, abs=1e-4)
    assert found.noise_score <= itself.noise_score == found.reference_noise_score
    assert (found.missed_beats, found.extra_beats) == (0, 0)
    assert found.reference_beats == approx(len(annotated_beats("mitdb/115", SECONDS)), abs=2)


def test_added_motion_makes_every_figure_worse():
    noisy = (lead(ecg("115", SECONDS) + motion(SECONDS, mv)) for mv in (0, 0.5, 2.5))
    for less, more in pairwise(compare(one, clean(), one_clock=True).figures for one in noisy):
        for name in ("waveform", "unfiltered", "rr", "hrv_spectrum"):
            assert getattr(more, f"{name}_correlation") < getattr(less, f"{name}_correlation")
        assert more.noise_score > less.noise_score
        assert more.rr_upper_limit_ms - more.rr_bias_ms > less.rr_upper_limit_ms - less.rr_bias_ms
        assert more.missed_beats + more.extra_beats >= less.missed_beats + less.extra_beats
    assert more.missed_beats > 0 and more.extra_beats > 0


def test_another_device_with_its_own_rate_gain_polarity_start_and_clock():
    # It samples at 130 Hz and says 129.8, so by its clock a second lasts longer.
    counts = np.rint(2048 - 700 * resample_poly(ecg("115", SECONDS)[23 * RATE_HZ :], 13, 18))
    found = compare(lead(counts, 129.8, "counts"), clean(), one_clock=False).figures
    assert (found.same_heart, found.inverted) == (True, True)
    assert found.offset_s == approx(23, abs=0.003)
    assert found.drift_ppm == approx(1e6 * (130 / 129.8 - 1), abs=10)
    assert found.gain == approx(700, rel=0.03)
    assert min(found.waveform_correlation, found.rr_correlation) > 0.995
    assert (found.missed_beats, found.extra_beats, found.rr_bias_ms) == (0, 0, approx(0, abs=0.1))


@pytest.mark.parametrize(("late_s", "ppm"), [(2.7, 0), (0, 300)])
def test_one_file_may_hold_two_clocks(late_s, ppm):
    drifting = lead(ecg("115", SECONDS)[round(late_s * RATE_HZ) :], RATE_HZ / (1 + ppm / 1e6))
    found = compare(drifting, clean(), one_clock=True).figures
    assert (found.offset_s, found.drift_ppm) == (approx(late_s, abs=0.003), approx(ppm, abs=10))
    assert found.waveform_correlation > 0.995


def test_a_clock_that_wanders_for_hours_is_followed_across_a_noisy_stretch():
    rng = np.random.default_rng(0)
    true_s = np.cumsum(rng.choice(np.diff(annotated_beats("mitdb/115")), 20_000))
    own_s = 1.0002 * (true_s - 500) + 0.6 * np.sin(true_s / 3000)
    seen_s = np.where((true_s > 9000) & (true_s < 9300), own_s + rng.uniform(0, 0.4, 20_000), own_s)
    seconds = math.ceil(true_s[-1])
    match = align(
        only_beats(seen_s[own_s > 0], seconds), only_beats(true_s, seconds), one_clock=False
    )
    assert match.same_heart
    assert np.abs(match.alignment.to_reference(own_s) - true_s)[own_s > 0].max() < 0.01


@pytest.mark.parametrize("record", [name for name in HEARTS if name != "115"])
def test_it_says_when_they_cannot_be_the_same_heart(record):
    apart = compare(clean(record, 60), clean(), one_clock=False)
    assert (apart.figures.same_heart, apart.figures.rr_correlation) == (False, None)
    assert "cannot be the same heart" in apart.notes[0]
    together = compare(clean(record, 60), clean(), one_clock=True).figures
    assert together.same_heart is False and abs(together.waveform_correlation) < 0.2


def test_two_pacemakers_are_not_taken_for_one_heart():
    paced = [only_beats(np.arange(start_s, 119, 0.857), 120) for start_s in (0.2, 0.5)]
    assert align(*paced, one_clock=False).same_heart is None


def test_beats_and_limits_of_agreement_against_a_count_by_hand():
    true_s = clean().beats_s
    jitter_s = np.random.default_rng(0).normal(0, 0.003, len(true_s))

    def against(beats_s):
        own = Lead(clean().signal, np.sort(beats_s), clean().usable)
        return compare(own, clean(), one_clock=True)

    found, steps_ms = against(true_s + jitter_s).figures, 1000 * np.diff(jitter_s)
    assert found.rr_bias_ms == approx(steps_ms.mean(), abs=0.05)
    assert found.rr_upper_limit_ms == approx(steps_ms.mean() + 1.96 * steps_ms.std(ddof=1), 0.01)
    by_hand = np.corrcoef(np.diff(true_s), np.diff(true_s + jitter_s))[0, 1]
    assert found.rr_correlation == approx(by_hand, abs=1e-4)
    extra_s = [true_s[100] + 0.05, true_s[200] + 0.4]
    found = against([*np.delete(true_s, [20, 50, 51]), *extra_s]).figures
    assert (found.missed_beats, found.extra_beats) == (3, 2)


def test_a_dropout_is_not_held_against_the_lead():
    holed = ecg("115", SECONDS).copy()
    holed[100 * RATE_HZ : 130 * RATE_HZ] = np.nan
    found = compare(lead(holed), clean(), one_clock=True).figures
    assert found.compared_s == approx(SECONDS - 30, abs=3)
    assert found.missed_beats == 0 and found.rr_correlation > 0.999


@pytest.mark.parametrize("samples", [np.zeros(3600), np.full(3600, np.nan), np.ones(30)])
@pytest.mark.parametrize("one_clock", [True, False])
def test_a_dead_lead_is_a_result(samples, one_clock):
    for pair in ((lead(samples), clean()), (clean(), lead(samples))):
        found = compare(*pair, one_clock=one_clock)
        assert found.figures.same_heart is None and found.notes
        assert not found.figures.waveform_correlation
        json.dumps(found.figures._asdict(), allow_nan=False)


def test_the_command_prints_json_and_writes_the_plots(tmp_path):
    path, out = data_path("mitdb/115.hea"), tmp_path / "pair.html"
    write_csv(tmp_path / "dry.csv", dry=ecg("115", SECONDS) + motion(SECONDS, 0.5))
    done = wearwatch(
        *("compare", tmp_path / "dry.csv", "--rate", RATE_HZ, "--unit", "mV", "--test", "dry"),
        *("--reference-file", path, "--reference", "MLII", "--json", "--out", out),
    )
    found = json.loads(done.stdout)
    assert found["same_heart"] and found["offset_s"] == approx(0, abs=0.003)
    assert 0.4 < found["waveform_correlation"] < 0.9 and 0 < found["rr_correlation"] < 1
    assert found["noise_score"] > found["reference_noise_score"]
    assert found["sqi"]["ksqi"]["test"]["median"] < found["sqi"]["ksqi"]["reference"]["median"]
    assert found["sqi"]["ksqi"]["reference"]["windows"] == SECONDS // 15
    assert "agreement-bland-altman.pdf" in [row["file"] for row in saved(out, "contents")]


def test_the_command_takes_the_channels_as_they_are_named(tmp_path, capsys):
    write_csv(tmp_path / "both.csv", gel=ecg("115"), dry=-ecg("115") / 4)
    command(tmp_path / "both.csv", "dry", "gel", rate=RATE_HZ, unit="mV")
    assert "0.25, inverted" in capsys.readouterr().out
    with pytest.raises(UserError, match=r"gel, dry"):
        command(tmp_path / "both.csv", "dry", "wet", rate=RATE_HZ)
    with pytest.raises(UserError, match="--reference-rate"):
        command(tmp_path / "both.csv", "dry", "gel", tmp_path / "both.csv", rate=RATE_HZ)
