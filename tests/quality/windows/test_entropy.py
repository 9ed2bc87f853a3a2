import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.spans import real_ecg, white
from wearwatch.quality.windows.entropy import sample_entropy


def plain_sample_entropy(x, tolerance):
    close = np.abs(x[:, None] - x) < tolerance
    pairs = np.triu(close[:-2, :-2] & close[1:-1, 1:-1], 1)
    triples = (pairs & close[2:, 2:]).sum()
    return math.log(pairs.sum() / triples) if triples else None


def test_equals_the_plain_count_on_a_real_window():
    x, _ = real_ecg()
    assert sample_entropy(x, 0.2 * x.std()) == plain_sample_entropy(x, 0.2 * x.std())


@given(st.integers(0, 2**32), st.sampled_from([0.5, 1.0, 2.0, 50.0]))
def test_equals_the_plain_count_with_ties_and_around_every_word_boundary(seed, tolerance):
    rng = np.random.default_rng(seed)
    for count in (4, 5, 63, 64, 65, 66, 125, 126, 127, 128, 300):
        x = rng.integers(0, 6, count).astype(float)
        assert sample_entropy(x, tolerance) == plain_sample_entropy(x, tolerance)


def test_gaussian_noise_has_its_closed_form():
    assert sample_entropy(white(1, 60), 0.2) == pytest.approx(-math.log(math.erf(0.1)), rel=0.01)


def test_is_unknown_without_a_tolerance_or_a_match():
    assert sample_entropy(np.ones(100), 0.0) is None
    assert sample_entropy(np.arange(100.0), 0.5) is None


@pytest.mark.parametrize("spike", [1e7, -1e300])
def test_equals_the_plain_count_when_a_spike_dwarfs_the_rest(spike):
    x = white(1, 2)
    x[100] = spike
    assert sample_entropy(x, 0.3) == plain_sample_entropy(x, 0.3)
