import numpy as np
import pytest

from wearwatch.quality.fir import convolve


@pytest.mark.parametrize("count", [1, 3, 61, 64])
def test_equals_numpy_and_does_not_depend_on_the_cut(count):
    rng = np.random.default_rng(count)
    x, taps = rng.standard_normal(3000), rng.standard_normal(count)
    whole = convolve(x, taps)
    np.testing.assert_allclose(whole, np.convolve(x, taps, "valid"), atol=1e-12)
    np.testing.assert_array_equal(convolve(x[1001:1100], taps), whole[1001 : 1101 - count])
