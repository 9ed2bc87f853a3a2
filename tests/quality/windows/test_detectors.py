import numpy as np
import pytest

from support.spans import drawn_ecg, real_ecg, sine, white
from wearwatch.quality.windows.pan_tompkins import PanTompkins, band
from wearwatch.quality.windows.spectrum import Hum, Spectrum
from wearwatch.quality.windows.wqrs import length_transform, onsets, smoothing


def wqrs(x):
    return onsets(*Spectrum(x).steadied(Hum(60)).filtered(smoothing), 60)


def pan_tompkins(x):
    return PanTompkins(*Spectrum(x).steadied().filtered(band)).beats()


@pytest.mark.parametrize("detector", [wqrs, pan_tompkins])
@pytest.mark.parametrize("record", ["mitdb/101", "mitdb/109", "mitdb/119", "mitdb/209"])
def test_finds_the_beats_that_the_cardiologists_marked(detector, record):
    x, beats = real_ecg(record, seconds=90)
    matches = np.abs(detector(x)[:, None] - beats) <= 37
    assert matches.any(axis=0).mean() >= 0.99
    assert matches.any(axis=1).mean() >= 0.99


@pytest.mark.parametrize("detector", [wqrs, pan_tompkins])
def test_scale_sign_and_offset_do_not_matter(detector):
    x, _ = real_ecg()
    np.testing.assert_array_equal(detector(2048 - 700 * x), detector(x))


def test_wqrs_marks_the_onset_and_pan_tompkins_the_peak():
    x, beats = drawn_ecg()
    assert set((beats - wqrs(x)) * 4) <= set(range(20, 60))
    assert np.abs(pan_tompkins(x) - beats).max() <= 1


def test_the_length_of_a_ramp_has_its_closed_form():
    excess = 32 * (np.hypot(np.sqrt(200), 10) - np.sqrt(200))
    np.testing.assert_allclose(length_transform(10.0 * np.arange(100))[32:], excess)


def test_the_band_pass_has_the_gains_of_the_papers_integer_filters():
    for hz in (3, 8, 15, 25):
        z = np.exp(2j * np.pi * hz / 200)
        gain = ((1 - z**-6) / (1 - z**-1) / 6) ** 2 * (z**-16 - (1 - z**-32) / (1 - z**-1) / 32)
        ours = Spectrum(sine(hz)).filtered(band).std() * np.sqrt(2)
        assert ours == pytest.approx(abs(gain), abs=0.012)


def test_pan_tompkins_searches_back_for_a_small_beat():
    x, beats = drawn_ecg()
    x[beats[9] - 100 : beats[9] + 120] *= 0.42
    assert np.abs(pan_tompkins(x + white(0.002)) - beats).max() <= 1


def test_pan_tompkins_ignores_a_peak_in_the_refractory_period():
    x, beats = drawn_ecg()
    x[beats[9] + 35 : beats[9] + 55] += 0.9 * x[beats[9] - 10 : beats[9] + 10]
    assert len(pan_tompkins(x)) == len(beats)
