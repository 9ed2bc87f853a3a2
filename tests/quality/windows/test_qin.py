import numpy as np
import pytest
from scipy import signal, stats

from support.spans import drawn_ecg, real_ecg, sine, times, white
from wearwatch.quality.windows import qin
from wearwatch.quality.windows.spectrum import Spectrum


def test_bsqi_is_the_share_of_onsets_with_a_peak_within_150_ms():
    onsets = np.array([5, 500, 1000, 1500, 2000, 3745])
    assert qin.bsqi(onsets, np.array([510, 1037, 1538, 1990, 3000]), 3750) == 3 / 4
    assert qin.bsqi(onsets, onsets[:0], 3750) == 0
    assert qin.bsqi(onsets[:0], onsets, 3750) is None


def test_moments_equal_scipys():
    x, _ = real_ecg()
    assert qin.ssqi(x) == pytest.approx(stats.skew(x))
    assert qin.ksqi(x) == pytest.approx(stats.kurtosis(x, fisher=False))


def test_power_ratios_of_known_tones():
    spectrum = Spectrum(300 + sine(0.3, 3) + sine(10, 2) + sine(25, 1) + sine(50, 5))
    assert qin.psqi(spectrum) == pytest.approx(4 / 5, abs=0.005)
    assert qin.bassqi(spectrum) == pytest.approx(1 - 9 / 14, abs=0.005)


def test_power_ratios_agree_with_scipys_periodogram():
    x, _ = real_ecg()
    hz, density = signal.periodogram(x, 250)
    power = {low: density[(hz >= low) & (hz < 40)].sum() for low in (0, 1, 5, 15)}
    assert qin.psqi(Spectrum(x)) == pytest.approx(1 - power[15] / power[5], abs=0.01)
    assert qin.bassqi(Spectrum(x)) == pytest.approx(power[1] / power[0], abs=0.02)


def test_drift_does_not_leak_into_psqi():
    x, _ = real_ecg()
    assert qin.psqi(Spectrum(x + times())) == pytest.approx(qin.psqi(Spectrum(x)), abs=0.002)


def test_bssqi_of_beats_on_a_known_slope():
    ecg, beats = drawn_ecg()
    # A range of 1.25 mV, less the slope's 0.02 mV from R to S, over 1 mV of drift in 2 s.
    assert qin.bssqi(ecg + 0.5 * times(), beats[2:-2]) == pytest.approx(1.23, rel=0.03)


def test_esqi_counts_from_70_ms_before_r_to_80_ms_after():
    x = np.zeros(3750)
    x[[1000 - 18, 1000 - 17, 1000 + 20, 1000 + 21]] = [1, -2, 2, -1]
    assert qin.esqi(x + 300, np.array([1000])) == pytest.approx(8 / 10)


def test_pursqi_is_one_for_a_sine_and_two_thirds_for_white_noise():
    assert qin.pursqi(sine(7) + 300) == pytest.approx(1, abs=0.002)
    assert qin.pursqi(white(1, 120)) == pytest.approx(2**2 / 6, abs=0.01)


def test_ensqi_takes_a_fifth_of_the_deviation_as_its_tolerance():
    assert qin.ensqi(white(40, 60) + 300) == pytest.approx(2.185, rel=0.01)


def test_pcasqi_equals_the_share_of_the_covariances_eigenvalues():
    x, beats = real_ecg()
    x, beats = x + white(0.1), beats[1:-1]
    values = np.linalg.eigvalsh(np.cov([x[r - 25 : r + 26] for r in beats]))
    assert qin.pcasqi(x, beats) == pytest.approx(values[-5:].sum() / values.sum())
    assert qin.pcasqi(x, beats[:5]) is None
