import numpy as np
import pytest

from wearwatch.quality.grid import RATE_HZ, Bridge, to_grid


@pytest.mark.parametrize("rate_hz", [100, 130.2, 200, 250, 360, 512, 2000])
def test_a_tone_on_a_large_offset_comes_out_as_it_went_in(rate_hz):
    def tone(times_s):
        return 300 + np.sin(2 * np.pi * 30 * times_s)

    frames = to_grid(tone(np.arange(round(10 * rate_hz)) / rate_hz)[:, None], rate_hz)
    expected = tone(np.arange(10 * RATE_HZ) / RATE_HZ)
    assert len(frames) == 10 * RATE_HZ
    np.testing.assert_allclose(frames.signal[0, 50:-50], expected[50:-50], atol=0.003)


def test_what_the_grid_cannot_hold_does_not_fold_into_the_ecg_band():
    hum = np.sin(2 * np.pi * 240 * np.arange(20_000) / 2000)
    assert np.abs(to_grid(hum[:, None], 2000).signal[0, 50:-50]).max() < 0.002


def test_a_gap_stays_its_own_size_and_a_constant_stays_exact():
    samples = np.full((2000, 1), 4.321)
    samples[400:600] = np.nan
    frames = to_grid(samples, 200)
    assert np.flatnonzero(np.isnan(frames.signal[0])).tolist() == list(range(500, 750))
    assert set(frames.signal[~np.isnan(frames.signal)]) == {4.321}
    assert frames.held[0, :490].all()


def test_the_bridge_crosses_a_gap_without_a_step():
    signal = np.array([np.nan, 300, 301, np.nan, np.nan, -50, -48])
    assert Bridge().push(signal).tolist() == [0, 0, 1, 1, 1, 1, 3]
