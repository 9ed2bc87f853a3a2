import numpy as np
import pytest

from support.spans import drawn_ecg, real_ecg, sine, times, white
from wearwatch.quality.windows import joutsen
from wearwatch.quality.windows.spectrum import Hum, Spectrum

NO_BEATS = np.empty(0, np.int64)


def test_the_snrs_parts_follow_equation_1():
    ecg, beats = real_ecg()
    noise = white(0.05) * np.linspace(1, 3, len(ecg))
    beats = beats[(beats > 250) & (beats < 3500)]
    around = [np.r_[noise[r - 250 : r - 12], noise[r + 13 : r + 250]] for r in beats]
    rms = np.median([np.sqrt(np.mean(part**2)) for part in around])
    assert joutsen.noise_rms(noise, beats) == pytest.approx(rms)
    qrs = np.median([np.ptp(ecg[r - 12 : r + 13]) for r in beats])
    assert joutsen.qrs_range(ecg, beats) == pytest.approx(qrs)


def test_noise_that_hides_the_beats_still_counts():
    noise = sine(2, np.sqrt(2)) * np.where(times() < 4, 0.01, 1)
    assert joutsen.noise_rms(noise, np.array([200, 450, 700])) == pytest.approx(1, rel=0.05)


def test_noise_level_leaves_out_drift_and_named_lines():
    lines_hz = (10, 20, 50, 100)
    x = 300 + 0.1 * times() + sine(4, 0.1) + sum(sine(hz, 0.5) for hz in lines_hz)
    [noise] = Spectrum(x).steadied(Hum(50, lines_hz)).filtered(joutsen.recorded_band)
    assert joutsen.noise_level(noise, NO_BEATS) == pytest.approx((0.2, 0.1**2 / 2), rel=0.03)


def test_white_noise_has_the_power_of_its_100_hz():
    [noise] = Spectrum(white(1, 100)).steadied().filtered(joutsen.recorded_band)
    assert joutsen.noise_level(noise, NO_BEATS).power == pytest.approx(0.77, abs=0.03)


def test_what_is_left_of_the_beats_is_not_noise():
    noise, beats = sine(20, 0.01), np.arange(100, 3700, 200)
    noise[beats] = 1
    assert joutsen.noise_level(noise, beats).peak_to_peak == pytest.approx(0.02, rel=0.01)


@pytest.mark.parametrize("sign", [1, -1])
def test_distortion_of_pulses_behind_a_known_high_pass(sign):
    beats, tau_s = np.arange(250, 3500, 500), 0.2
    lag_s = times()[:, None] - beats / 250
    steps = [np.exp(-(lag_s - at).clip(0) / tau_s) * (lag_s > at) for at in (-0.022, 0.018)]
    undershoot = (1 - np.exp(-0.04 / tau_s)) * np.exp(-0.002 / tau_s)
    slope = undershoot * (1 - np.exp(-0.1 / tau_s)) / 0.1
    ecg = 300 + sign * (steps[0] - steps[1]).sum(axis=1)
    assert joutsen.distortion(ecg, beats) == pytest.approx((undershoot, slope), rel=0.002)


def test_a_beat_with_no_s_wave_has_no_undershoot():
    assert joutsen.distortion(*drawn_ecg(s_mv=0)).undershoot < 0.002
