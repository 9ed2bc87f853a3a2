"""Signals with no heart in them give few beats, and none is trusted much."""

import numpy as np
import pytest

from support.beats import detect
from support.data import read_wfdb
from wearwatch.quality.beats import BeatDetector
from wearwatch.quality.grid import RATE_HZ

TIMES_S = np.arange(60 * RATE_HZ) / RATE_HZ


@pytest.mark.parametrize("rate_hz", [0.3, 1, 1.2, 2, 3, 7, 10, 17, 50, 60])
@pytest.mark.parametrize("shape", [np.positive, np.sign], ids=["sine", "square"])
def test_a_tone(shape, rate_hz):
    assert len(detect(shape(np.sin(2 * np.pi * rate_hz * TIMES_S + 0.1)))[0]) <= 2


@pytest.mark.parametrize("colour", [np.positive, np.cumsum], ids=["white", "brown"])
def test_random_noise(colour):
    _, confidence = detect(colour(np.random.default_rng(0).standard_normal(len(TIMES_S))))
    assert len(confidence) < 10
    assert not any(confidence > 0.9)


@pytest.mark.parametrize("name", ["em", "ma"])
def test_recorded_noise(name):
    samples, rate_hz = read_wfdb(f"nstdb/{name}", 7 * 60)
    # The network was not fitted to minutes 5 to 7 of `em`.
    _, confidence = detect(samples[5 * 60 * rate_hz :, 0], rate_hz)
    assert len(confidence) < 30
    assert np.sum(confidence > 0.9) <= 2


@pytest.mark.parametrize("value", [0, 300, -1e12, 1e300, np.nan, np.inf])
def test_a_constant(value):
    assert len(BeatDetector().push(np.full(len(TIMES_S), float(value)))[0]) == 0
