import numpy as np
import pytest

from support.spans import white
from wearwatch.quality.windows import joutsen, pan_tompkins, stretches

NOISE = white(1, 8)
BEATS = np.array([0, 3, 10, 300, 700, 1100, 1500, 1979, 1980, 1999])


def test_cut_takes_only_whole_beats():
    plain = [NOISE[r - 10 : r + 21] for r in BEATS[2:-2]]
    np.testing.assert_array_equal(stretches.cut(NOISE, BEATS, 10, 20), plain)


def test_near_reaches_to_the_ends():
    after = np.arange(len(NOISE))[:, None] - BEATS
    plain = ((after >= -10) & (after <= 20)).any(axis=1)
    np.testing.assert_array_equal(stretches.near(BEATS, 10, 20, len(NOISE)), plain)


def test_trailing_sums_equal_a_convolution():
    plain = np.convolve(NOISE, np.ones(33))[: len(NOISE)]
    np.testing.assert_allclose(stretches.trailing_sums(NOISE, 33), plain, atol=1e-12)


def test_tops_search_a_whole_window_even_at_the_ends():
    firsts = np.clip(BEATS - 18, 0, len(NOISE) - 37)
    plain = [first + NOISE[first : first + 37].argmax() for first in firsts]
    assert pan_tompkins.tops(NOISE, BEATS).tolist() == plain


def test_noise_rms_equals_its_plain_form():
    after = np.arange(len(NOISE)) - BEATS[:, None]
    flanks = (after >= -250) & (after < 250) & (abs(after) > 12)
    plain = np.median([np.sqrt(np.mean(NOISE[own] ** 2)) for own in flanks])
    assert joutsen.noise_rms(NOISE, BEATS) == pytest.approx(plain)
