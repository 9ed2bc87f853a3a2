"""The detector's contract as a stage of the pipeline."""

import copy
import pickle

import numpy as np
import pytest

from support.data import read_wfdb
from wearwatch.quality.beats import DELAY, BeatDetector
from wearwatch.quality.grid import RATE_HZ, to_grid


@pytest.fixture(scope="module")
def signal():
    """Clean ECG, then ECG under heavy motion, with gaps."""
    signal = to_grid(*read_wfdb("nstdb/118e00", 380)).signal[0, 280 * RATE_HZ :]
    signal[2000:2700] = signal[9001] = signal[-DELAY:] = np.nan
    return signal


def push_all(detector, pieces):
    return np.concatenate([np.column_stack(detector.push(piece)) for piece in pieces])


@pytest.mark.parametrize(("seed", "pieces"), [(0, 2), (1, 7), (2, 100), (3, 100), (4, 3000)])
def test_results_do_not_depend_on_how_the_input_is_cut(signal, seed, pieces):
    cuts = np.sort(np.random.default_rng(seed).integers(len(signal), size=pieces - 1))
    whole = push_all(BeatDetector(), [signal])
    assert len(whole) > 60
    np.testing.assert_array_equal(push_all(BeatDetector(), np.split(signal, cuts)), whole)


def test_beats_come_in_time_and_in_order(signal):
    detector, last = BeatDetector(), -1.0
    for pushed in range(1, len(signal) + 1):
        for position, confidence in zip(*detector.push(signal[pushed - 1 : pushed]), strict=True):
            assert max(last, pushed - DELAY) < position < pushed
            assert 0.4 <= confidence <= 1
            last = position
    assert last > len(signal) - DELAY - 2 * RATE_HZ


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda d: pickle.loads(pickle.dumps(d))])
def test_a_copy_carries_on_alike(signal, clone):
    detector = BeatDetector()
    detector.push(signal[:7777])
    twin = clone(detector)
    rest = [signal[7777:]]
    np.testing.assert_array_equal(push_all(detector, rest), push_all(twin, rest))


def test_state_is_small_and_does_not_grow(signal):
    detector = BeatDetector()
    for _ in range(10):
        detector.push(signal)
        assert len(pickle.dumps(detector)) < 16_000


def test_wild_values_do_no_lasting_harm(signal):
    wild = np.random.default_rng(0).choice([0, 1e-300, 1e15, -1e15, 1e300, np.inf, np.nan], 4000)
    detector = BeatDetector()
    assert np.isfinite(push_all(detector, [wild, np.full(800, np.nan)])).all()
    after = push_all(detector, [signal[:5000]])[:, 0] - 4800
    np.testing.assert_allclose(after, push_all(BeatDetector(), [signal[:5000]])[:, 0], atol=0.5)
