"""Signals whose heart and noise are known apart, as the window measures receive them."""

import numpy as np
from scipy.signal import butter, sosfiltfilt

from support.data import annotated_beats, read_wfdb
from wearwatch.quality.grid import RATE_HZ, to_grid
from wearwatch.quality.leads.rows import Judged, LeadSecond


def times(seconds=15):
    return np.arange(round(seconds * RATE_HZ)) / RATE_HZ


def sine(hz, amplitude=1.0, seconds=15, phase=0.7):
    return amplitude * np.sin(2 * np.pi * hz * times(seconds) + phase)


def white(rms, seconds=15, seed=0):
    return np.random.default_rng(seed).normal(0, rms, len(times(seconds)))


def zero_phase(x, hz, kind, order=3):
    return sosfiltfilt(butter(order, hz, kind, fs=RATE_HZ, output="sos"), x)


def drawn_ecg(rr_s=1.0, seconds=15, s_mv=0.25):
    """Gaussian P, R, S and T waves with R at 1 mV, and the ticks of the R peaks."""
    beats = np.arange(round(0.5 * RATE_HZ), (seconds - 0.3) * RATE_HZ, round(rr_s * RATE_HZ))
    lag_s = times(seconds)[:, None] - beats / RATE_HZ
    waves = ((0.12, -0.17, 0.018), (1.0, 0.0, 0.009), (-s_mv, 0.04, 0.008), (0.3, 0.26, 0.035))
    ecg = sum(mv * np.exp(-0.5 * ((lag_s - at) / width) ** 2) for mv, at, width in waves)
    return ecg.sum(axis=1), beats.astype(np.int64)


def real_ecg(record="mitdb/101", start_s=15, seconds=15):
    """The first lead on the grid, and the ticks of the beats that the cardiologists marked."""
    end_s = start_s + seconds
    samples, rate_hz = read_wfdb(record, end_s)
    signal = to_grid(samples[:, :1], rate_hz).signal[0, start_s * RATE_HZ :]
    beats = np.rint((annotated_beats(record, end_s) - start_s) * RATE_HZ).astype(np.int64)
    return signal, beats[(beats >= 0) & (beats < len(signal))]


def ideal_judged(channels, hearts, noises, beats, poor=None):
    """What a perfect lead stage would give out. `poor` maps the first lead's seconds to reasons."""
    hearts, noises = np.array(hearts), np.array(noises)
    residual = zero_phase(np.nan_to_num(noises), (0.5, 40), "bandpass")
    rows = []
    for second in range(hearts.shape[1] // RATE_HZ):
        reason = (poor or {}).get(second)
        row = LeadSecond("", second, 1.0, "good", None, None, None, None, None, None)
        rows.append([row._replace(channel=channel) for channel in channels])
        rows[-1][0] = rows[-1][0]._replace(grade="poor" if reason else "good", reason=reason)
    return Judged(
        first_s=0,
        rows=rows,
        beats_s=[np.asarray(ticks) / RATE_HZ for ticks in beats],
        signal=hearts + noises,
        band=hearts + residual,
        residual=residual,
        rail=np.zeros(hearts.shape, bool),
        flat=np.zeros(hearts.shape, bool),
    )


def seconds_of(judged, start_s, stop_s):
    part = slice(start_s * RATE_HZ, stop_s * RATE_HZ)
    arrays = (judged.signal, judged.band, judged.residual, judged.rail, judged.flat)
    beats_s = [beats[(beats >= start_s) & (beats < stop_s)] for beats in judged.beats_s]
    return Judged(start_s, judged.rows[start_s:stop_s], beats_s, *(a[:, part] for a in arrays))
