import numpy as np
import pytest
from scipy.signal import lombscargle

from support.data import annotated_beats
from wearwatch.quality.windows import hrv


def modulated_beats(mean_s=0.8):
    """Intervals that swing by 20 ms at 0.02 Hz, 40 ms at 0.1 Hz and 30 ms at 0.27 Hz."""
    beats_s = np.arange(0, 300, mean_s)
    swings = ((0.02, 0.02), (0.1, 0.04), (0.27, 0.03))
    return beats_s, mean_s + sum(s * np.sin(2 * np.pi * hz * beats_s) for hz, s in swings)


def test_time_domain_worked_by_hand():
    found = hrv.time_domain(np.array([0.8, 0.85, 0.75, np.nan, 1.0, 0.9]))
    rmssd_ms = np.sqrt((50**2 + 100**2 + 100**2) / 3)
    assert found == pytest.approx((860, np.sqrt(37000 / 4), rmssd_ms, 2, 40))


def test_two_intervals_are_too_few():
    assert hrv.time_domain(np.array([0.8, np.nan, 0.9])) is None


@pytest.mark.parametrize("mean_s", [0.5, 0.8, 1.5])
def test_each_swing_gives_half_its_square_to_its_band(mean_s):
    found = hrv.frequency_domain(*modulated_beats(mean_s))
    assert found == pytest.approx((800, 450, 1450, 800 / 450, 1250 / 1450), rel=0.02)


def test_intervals_left_out_barely_change_the_powers():
    beats_s, rr_s = modulated_beats()
    rr_s[100:140] = rr_s[300:310] = np.nan
    assert hrv.frequency_domain(beats_s, rr_s)[:3] == pytest.approx((800, 450, 1450), rel=0.05)


def test_the_spectrum_equals_scipys_on_real_beats():
    beats_s = annotated_beats("mitdb/101", 300)
    rr_s = np.diff(beats_s)
    power = lombscargle(beats_s[1:], 1000 * (rr_s - rr_s.mean()), 2 * np.pi * hrv.FREQ_HZ)
    np.testing.assert_allclose(hrv.spectrum(beats_s[1:], rr_s), 2 * rr_s.mean() * power, rtol=1e-6)


def test_under_four_minutes_give_no_spectrum():
    beats_s, rr_s = modulated_beats()
    rr_s[:80] = np.nan
    assert hrv.frequency_domain(beats_s, rr_s) is None


def test_a_fixed_rhythm_has_no_ratios():
    beats_s = np.arange(0, 300, 0.8)
    assert hrv.frequency_domain(beats_s[1:], np.diff(beats_s)) == (0, 0, 0, None, None)
