"""The compiled network against its plain form."""

import numpy as np
from scipy.signal import lfilter

from benchmarks.beats_network import forward
from support.data import read_wfdb
from wearwatch.quality.beats.band import Band
from wearwatch.quality.beats.network import FRAME, Network, weights
from wearwatch.quality.grid import to_grid


class PlainLayers:
    xp = np

    def dense(self, name, x, width, *, bias=True):
        return x @ weights()[name] + (weights()[f"{name}_bias"] if bias else 0)

    def past(self, name, x, lags):
        return np.hstack([np.pad(x, ((lag, 0), (0, 0)))[: len(x)] for lag in lags])

    def mean(self, name, x, keep):
        return lfilter([1 - keep], [1, -keep], x, axis=0)

    def rectify(self, x):
        return x.clip(0)

    def fixed(self, x):
        return x


def test_both_give_the_same_verdicts():
    signal = to_grid(*read_wfdb("nstdb/118e00", 380)).signal[0, -1500 * FRAME :]
    signal[2000:2700] = np.nan
    filtered = Band().push(signal)
    expected = forward(PlainLayers(), filtered)[1]
    assert np.ptp(expected[:, 0]) > 10
    np.testing.assert_allclose(Network().push(filtered), expected, atol=1e-3)
