"""Signals for the lead stage, and a short way to run it."""

from functools import cache

import numpy as np

from wearwatch.quality.grid import AHEAD, RATE_HZ, Frames, to_grid
from wearwatch.quality.leads import LeadJudge
from wearwatch.quality.montage import Montage

from .beats import gaussian_ecg
from .data import read_wfdb
from .spans import zero_phase

ONE_LEAD = Montage.of(["ecg"])
TWO_LEADS = Montage.of(
    ["ch1", "ch2"], {"ch1": ("C", "AH"), "ch2": ("AL", "AH")}, noise_leads=["ch2"]
)


def synthetic(seconds, bpm=70):
    """Identical beats with no noise, the first at 0.4 s, and exactly zero between them."""
    return gaussian_ecg(np.arange(0.4 - 60 / bpm, seconds + 1, 60 / bpm), seconds).round(6)


@cache
def _on_grid(record, seconds):
    return to_grid(*read_wfdb(record, seconds)).signal[0]


def real(record="mitdb/101", seconds=40, start_s=0):
    """The first channel of a record, on the grid."""
    return _on_grid(record, start_s + seconds)[start_s * RATE_HZ :].copy()


def offline_band(signal):
    """0.5–40 Hz by Butterworth filters run both ways over the whole signal."""
    return zero_phase(zero_phase(signal, 0.5, "highpass", 2), 40, "lowpass", 5)


def noise(kind, seconds, rms_mv, seed=0):
    """White noise, or NSTDB's `em`, `ma` or `bw`, with this RMS in the band."""
    if kind == "white":
        signal = np.random.default_rng(seed).standard_normal(seconds * RATE_HZ)
    else:
        signal = real(f"nstdb/{kind}", seconds, 60 * seed)
    return (signal - signal[0]) * rms_mv / offline_band(signal).std()


def frames_of(*leads, rate_hz=RATE_HZ):
    """The leads on the grid, followed by the NaN that ends a recording."""
    frames = to_grid(np.column_stack(leads).astype(float), rate_hz)
    after = ((0, 0), (0, AHEAD))
    return Frames(np.pad(frames.signal, after, constant_values=np.nan), np.pad(frames.held, after))


def judge(*leads, rate_hz=RATE_HZ, calibrated=True):
    """Judges one lead, or an ECG lead and its noise lead."""
    montage = ONE_LEAD if len(leads) == 1 else TWO_LEADS
    return LeadJudge(montage, calibrated=calibrated).push(frames_of(*leads, rate_hz=rate_hz))


def column(judged, field, lead=0):
    return [getattr(rows[lead], field) for rows in judged.rows]


def share(values, *wanted):
    return sum(value in wanted for value in values) / len(values)


def span(start_s, end_s):
    return slice(round(start_s * RATE_HZ), round(end_s * RATE_HZ))
