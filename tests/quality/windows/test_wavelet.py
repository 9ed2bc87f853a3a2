import numpy as np
import pytest
import pywt

from wearwatch.quality.windows.wavelet import baseline


@pytest.mark.parametrize("count", [1792, 2001, 3750, 3833, 3834, 3835, 7500])
def test_is_the_inverse_transform_without_details(count):
    x = np.random.default_rng(count).standard_normal(count).cumsum()
    approximation, *details = pywt.wavedec(x, "db4", level=8)
    rebuilt = pywt.waverec([approximation, *map(np.zeros_like, details)], "db4")
    np.testing.assert_allclose(baseline(x), rebuilt[:count], atol=1e-10)
