"""Labelled clips that widen what the grade is fitted on: sick hearts, known noise, no heart."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.random import Generator
from scipy import signal as waves

from wearwatch.quality.arrays import Bools, Floats
from wearwatch.quality.grid import RATE_HZ, to_grid

from . import datasets
from .beats_hearts import invented, log_uniform
from .datasets import Record, Segments

USABLE_DB, UNUSABLE_DB = 22.0, 8.0
"""Seconds with added noise are labelled by their SNR, and not at all between these two."""

_CLIP_S = 16
_TICKS = _CLIP_S * RATE_HZ
_BAND = waves.butter(2, (0.5, 40), "bandpass", fs=RATE_HZ, output="sos")


def cases(folder: Path, rng: Generator) -> dict[str, list[Record]]:
    """Groups of records by name, the two labelled sets among them."""
    tele, ctu = list(datasets.tele(folder)), list(datasets.ctu(folder))
    hearts = list(datasets.mitdb(folder))
    noises = [
        channel
        for name in ("em", "ma", "bw")
        for channel in to_grid(*datasets.noise(folder, name)).signal
    ]
    return {
        "tele": tele,
        "ctu": ctu,
        "short": [_shortened(rng, record) for record in tele + 2 * ctu],
        "mitdb": [clip for record in hearts for clip in _anywhere(rng, record, 24)],
        "erratic": [clip for record in hearts for clip in _erratic(rng, record)],
        "noisy": [_noisy(rng, c, noises) for record in hearts for c in _anywhere(rng, record, 16)],
        "invented": list(_invented(rng, 200)),
        "heartless": [_heartless(rng, n, noises) for n in range(300)],
    }


def _labelled(name: str, signal: Floats, unusable: Bools, known: Bools | None = None) -> Record:
    seconds = np.arange(len(unusable)) if known is None else np.flatnonzero(known)
    segments = Segments(seconds, 1, unusable[seconds])
    return Record(name, name, signal, RATE_HZ, calibrated=True, segments=segments)


def _shortened(rng: Generator, record: Record) -> Record:
    """Ten seconds from anywhere, so that the start of a recording is no sign of trouble."""
    assert record.segments
    starts, length_s = record.segments.start_s, record.segments.length_s
    start_s = rng.choice(starts[: -10 // length_s])
    inside = (starts >= start_s) & (starts < start_s + 10)
    signal = record.signal[round(start_s * record.rate_hz) :][: round(10 * record.rate_hz)]
    segments = Segments(starts[inside] - start_s, length_s, record.segments.unusable[inside])
    return replace(record, signal=signal, segments=segments, beats_s=None, unscored=None)


def _anywhere(rng: Generator, record: Record, count: int) -> Iterator[Record]:
    return _clips(record, rng.uniform(0, len(record.signal) / record.rate_hz - _CLIP_S, count))


def _erratic(rng: Generator, record: Record) -> Iterator[Record]:
    """Stretches around two early beats in a row, which chance alone would seldom pick."""
    assert record.beats_s is not None
    intervals_s = np.diff(record.beats_s)
    early = intervals_s < 0.75 * np.median(intervals_s)
    starts_s = np.unique(record.beats_s[2:][early[:-1] & early[1:]] // 8) * 8 - 7
    return _clips(record, rng.permutation(starts_s)[:12])


def _clips(record: Record, starts_s: Floats) -> Iterator[Record]:
    """Stretches of a gel lead, taken as usable whatever the heart does, flutter aside."""
    assert record.beats_s is not None and record.unscored is not None
    length = round(_CLIP_S * record.rate_hz)
    for start in np.rint(starts_s * record.rate_hz).astype(int):
        if not 0 <= start < len(record.signal) - length or record.unscored[start:][:length].any():
            continue
        signal = to_grid(record.signal[start : start + length, None], record.rate_hz).signal[0]
        beats_s = record.beats_s - start / record.rate_hz
        clip = _labelled(record.person, signal, np.zeros(_CLIP_S, bool))
        yield replace(clip, beats_s=beats_s[(beats_s > 0.1) & (beats_s < _CLIP_S - 0.1)])


def _noisy(rng: Generator, clip: Record, noises: Sequence[Floats]) -> Record:
    assert clip.beats_s is not None
    noise = _stretch(rng, noises) if rng.random() < 0.85 else rng.standard_normal(_TICKS)
    around = np.rint(clip.beats_s * RATE_HZ).astype(int)[:, None] + np.arange(-12, 13)
    qrs = np.median(np.ptp(waves.sosfiltfilt(_BAND, clip.signal)[around], axis=1))
    noise *= qrs / 10 ** (rng.uniform(-6, 30) / 20) / waves.sosfiltfilt(_BAND, noise).std()
    if rng.random() < 0.4:
        start = rng.integers(_TICKS - 4 * RATE_HZ)
        inside = np.minimum(np.arange(_TICKS) - start, start + 5 * RATE_HZ - np.arange(_TICKS))
        noise *= np.clip(inside / 50, 0, 1)
    rms = waves.sosfiltfilt(_BAND, noise).reshape(_CLIP_S, RATE_HZ).std(axis=1)
    snr_db = 20 * np.log10(qrs / (rms + 1e-9))
    # The seconds beside a burst could fairly be called either.
    worst_db = np.minimum.reduce([snr_db, np.roll(snr_db, 1), np.roll(snr_db, -1)])
    unusable = snr_db < UNUSABLE_DB
    return _labelled(clip.person, clip.signal + noise, unusable, unusable | (worst_db > USABLE_DB))


def _invented(rng: Generator, count: int) -> Iterator[Record]:
    """Made-up hearts of every rate and shape, with little or no noise and no long pause."""
    while count:
        clip = invented(rng)
        if np.diff(clip.beats, prepend=0).max() < 2.5 * RATE_HZ:
            count -= 1
            signal = clip.signal[:_TICKS] + rng.normal(0, log_uniform(rng, 1e-4, 0.03), _TICKS)
            yield _labelled(f"invented {count}", signal, np.zeros(_CLIP_S, bool))


def _heartless(rng: Generator, number: int, noises: Sequence[Floats]) -> Record:
    signal = rng.standard_normal(_TICKS)
    if number % 3 == 0:
        phase = 2 * np.pi * log_uniform(rng, 0.3, 45) * np.arange(_TICKS) / RATE_HZ
        shape = (np.sin, np.sin, waves.square, waves.sawtooth)[rng.integers(4)]
        signal = shape(phase + rng.uniform(0, 7)) + log_uniform(rng, 1e-4, 0.1) * signal
    elif number % 10:
        signal = _stretch(rng, noises)
    return _labelled(f"heartless {number}", signal, np.ones(_CLIP_S, bool))


def _stretch(rng: Generator, noises: Sequence[Floats]) -> Floats:
    noise = noises[rng.integers(len(noises))]
    start = rng.integers(len(noise) - _TICKS)
    return noise[start : start + _TICKS] - noise[start]
