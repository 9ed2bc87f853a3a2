import numpy as np
import pytest
import pywt

from support.spans import real_ecg
from wearwatch.quality.windows.wavelet import baseline


def plain_baseline(x):
    approximation, *details = pywt.wavedec(x, "db4", level=8)
    return pywt.waverec([approximation, *map(np.zeros_like, details)], "db4")[: len(x)]


@pytest.mark.parametrize("seconds", [8, 15, 31])
def test_is_the_inverse_transform_without_details(seconds):
    x, _ = real_ecg(seconds=seconds)
    np.testing.assert_allclose(baseline(x), plain_baseline(x), atol=1e-12)


@pytest.mark.parametrize("count", [1792, 2001, 3750, 3833, 3834, 3835, 7500])
def test_equals_the_plain_form_at_odd_and_even_lengths(count):
    x = np.random.default_rng(count).standard_normal(count).cumsum()
    np.testing.assert_allclose(baseline(x), plain_baseline(x), atol=1e-12)
