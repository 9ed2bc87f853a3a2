import numpy as np
import pytest

from support.spans import drawn_ecg, real_ecg, sine, times, white, zero_phase
from wearwatch.quality.windows.mains import find_mains
from wearwatch.quality.windows.spectrum import Hum, Spectrum


@pytest.mark.parametrize(
    ("kind", "hz", "order"),
    [
        ("lowpass", [30], 3),
        ("highpass", [1], 3),
        ("bandpass", [6, 13], 3),
        ("bandpass", [1, 40], 2),
    ],
)
def test_filters_equal_butterworth_run_forwards_and_backwards(kind, hz, order):
    x, _ = real_ecg(seconds=30)
    [ours] = Spectrum(x).filtered(lambda axis: getattr(axis, kind)(*hz, order))
    theirs = zero_phase(x - x.mean(), np.squeeze(hz), kind, order)
    np.testing.assert_allclose(ours[2000:-2000], theirs[2000:-2000], atol=1e-8)


def test_band_powers_add_up_to_the_variance():
    x, _ = real_ecg()
    spectrum = Spectrum(x)
    assert spectrum.power(0, 7) + spectrum.power(7, 125) == pytest.approx(x.var())


def test_a_sine_has_half_its_squared_amplitude_as_power():
    assert Spectrum(sine(10.3, 2) + 300).power(5, 15) == pytest.approx(2, rel=0.005)


@pytest.mark.parametrize("hz", [49.95, 50.0, 60.04])
@pytest.mark.parametrize("phase", [0.0, 0.8, 1.6])
def test_mains_and_drift_are_removed_up_to_the_very_ends(hz, phase):
    spectrum = Spectrum(sine(hz, phase=phase) + 2 * times()).steadied(Hum(lines_hz=(round(hz),)))
    left = spectrum.filtered(lambda axis: axis.highpass(0.05) * axis.notch())
    assert np.abs(left).max() < 0.05


@pytest.mark.parametrize("hz", [49.8, 50.0, 59.9, 60.2])
def test_faint_mains_is_detected(hz):
    assert find_mains(Spectrum(white(0.02) + sine(hz, 0.01))) == (
        round(hz),
        (round(hz), 2 * round(hz)),
    )


def test_the_mains_of_a_recording_from_boston_is_60_hz():
    assert find_mains(Spectrum(real_ecg("mitdb/209")[0])) == (60, (60, 120))


@pytest.mark.parametrize("seconds", [5, 15])
def test_noise_is_not_taken_for_mains(seconds):
    assert not any(find_mains(Spectrum(white(1, seconds, seed))).lines_hz for seed in range(200))


@pytest.mark.parametrize("rr_s", [0.3, 0.5, 1.0])
def test_the_harmonics_of_a_regular_heart_are_not_taken_for_mains(rr_s):
    assert not find_mains(Spectrum(drawn_ecg(rr_s)[0])).lines_hz
