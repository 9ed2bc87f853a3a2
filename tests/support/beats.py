"""Runs the beat detector on whole signals, and makes signals whose beats are known exactly."""

import numpy as np

from wearwatch.quality.beats import DELAY, BeatDetector
from wearwatch.quality.grid import RATE_HZ, to_grid


def detect(samples, rate_hz=RATE_HZ):
    """The times in seconds of one lead's beats, and their confidences."""
    signal = to_grid(samples[:, None], rate_hz).signal[0]
    ticks, confidence = BeatDetector().push(np.append(signal, np.full(DELAY, np.nan)))
    return ticks / RATE_HZ, confidence


def gaussian_ecg(beats_s, seconds, rate_hz=RATE_HZ, *, t_mv=0.3, s_mv=0.2, width_s=0.01):
    """P, Q, R, S and T waves around each of `beats_s`. R is 1 mV; P and T follow the rate."""
    pace = min(1.0, np.median(np.diff(beats_s))) ** 0.5
    waves = [
        (0.15, -0.18 * pace, 0.025 * pace),
        (-0.1, -3 * width_s, width_s),
        (1.0, 0.0, width_s),
        (-s_mv, 3 * width_s, width_s),
        (t_mv, 0.28 * pace, 0.05 * pace),
    ]
    since_s = np.arange(round(seconds * rate_hz))[:, None] / rate_hz - beats_s
    return sum(
        mv * np.exp(-0.5 * np.minimum(((since_s - at_s) / sd_s) ** 2, 100)).sum(axis=1)
        for mv, at_s, sd_s in waves
    )


def assert_same_beats(found_s, true_s, within_s):
    """Every beat is found, each close to its time, and nothing else is."""
    assert len(true_s) > 0
    np.testing.assert_allclose(found_s, true_s, rtol=0, atol=within_s)
