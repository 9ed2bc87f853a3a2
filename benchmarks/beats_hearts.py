"""Hearts to fit the beat detector on: real leads played at other rates, and made-up ones."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from wearwatch.quality.arrays import Bools, Floats
from wearwatch.quality.beats.band import LAG, Band
from wearwatch.quality.grid import RATE_HZ

TICKS = 6144
"""The length of a clip: about 25 s."""

_CENTRE = 100
_WAVE_S = np.arange(-_CENTRE, 240) / RATE_HZ


@dataclass(slots=True)
class Clip:
    """A signal on the grid with its beats, in ticks, and the ticks that have no labels."""

    signal: Floats
    beats: Floats
    unknown: Bools


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return low * (high / low) ** rng.random()


def replayed(rng: Generator, source: Clip) -> Clip:
    """A stretch of `source`, whose signal is (lead, tick), seen from a random direction."""
    start = rng.integers(max(1, len(source.unknown) - TICKS * 3 // 4))
    leads = source.signal[:, start : start + 4 * TICKS]
    length = leads.shape[1]
    beats = source.beats[(source.beats >= start) & (source.beats < start + length)] - start
    signal = leads[0]
    if len(leads) > 1 and rng.random() < 0.5:
        angle = rng.uniform(0, np.pi)
        signal = np.cos(angle) * leads[0] + np.sin(angle) * leads[1]

    old, new = np.array([0.0, length]), np.array([0.0, length])
    if len(beats) > 3 and rng.random() < 0.35:
        old, new = _retime(rng, beats)
    new = new * log_uniform(rng, 0.72, 1.4)
    ticks = np.arange(TICKS)
    at = np.interp(ticks, new, old)
    unknown = source.unknown[start + np.minimum(at.astype(int), length - 1)]
    unknown |= abs(ticks - new[-1]) < 25
    beats = np.interp(beats[(beats > old[0]) & (beats < old[-1])], old, new)
    return Clip(np.interp(at, np.arange(length), signal), beats[beats < TICKS], unknown)


def _retime(rng: Generator, beats: Floats) -> tuple[Floats, Floats]:
    """Knots of a time warp that changes the intervals and leaves each QRS as it is."""
    intervals = np.diff(beats)
    if rng.random() < 0.6:
        after, before = np.minimum(22, 0.4 * intervals), np.minimum(16, 0.4 * intervals)
        wanted = np.maximum(intervals * rng.uniform(0.42, 0.9), np.minimum(intervals, 80))
    else:
        after, before = 0.58 * intervals, 0.3 * intervals
        pauses = (rng.random(len(intervals)) < 0.1) * rng.uniform(0, 900, len(intervals))
        wanted = intervals * rng.uniform(1, 2) + pauses
    moved = np.concatenate([[0], np.cumsum(wanted)])
    old, new = (np.column_stack([b[:-1] + after, b[1:] - before]).ravel() for b in (beats, moved))
    return old, new - new[0]


def invented(rng: Generator) -> Clip:
    """Sums of Gaussians, with ectopic, wide and paced beats, blocks, pauses and fibrillation."""
    interval_s = 60 / log_uniform(rng, 27, 235)
    times_s, ectopic = _rhythm(rng, interval_s)
    ticks = np.rint(times_s * RATE_HZ).astype(int)
    fibrillating = np.std(np.diff(times_s)) > 0.15 * interval_s and rng.random() < 0.4
    blocked = interval_s > 0.9 and rng.random() < 0.3

    signal = np.zeros(TICKS)
    usual = _complex(rng, interval_s, wide=interval_s > 0.35 and rng.random() < 0.4)
    odd = _complex(rng, interval_s, wide=rng.random() < 0.85) * log_uniform(rng, 0.5, 3.5)
    _stamp(rng, signal, usual, ticks[~ectopic])
    _stamp(rng, signal, odd, ticks[ectopic])

    lead_s = rng.uniform(0.12, 0.3) * min(1, interval_s) ** 0.6
    p_wave = rng.uniform(-0.15, 0.35) * _bump(-lead_s, rng.uniform(0.016, 0.035))
    if fibrillating:
        phase = np.cumsum(rng.uniform(4, 8) + rng.normal(0, rng.uniform(0, 8), TICKS)) / RATE_HZ
        waves = np.sin(2 * np.pi * phase) + rng.uniform(0, 0.4) * np.sin(4 * np.pi * phase)
        signal += rng.uniform(0.02, 0.15) * waves
    elif blocked:
        _stamp(rng, signal, p_wave, np.arange(rng.integers(200), TICKS, rng.integers(130, 260)))
    else:
        _stamp(rng, signal, p_wave, ticks[~ectopic])
    return Clip(signal, ticks[(ticks >= 0) & (ticks < TICKS)].astype(float), np.zeros(TICKS, bool))


def _rhythm(rng: Generator, interval_s: float) -> tuple[Floats, Bools]:
    """The times of beats, and which are ectopic."""
    count = int(2 * TICKS / RATE_HZ / interval_s) + 4
    index = np.arange(count)
    jitter = rng.uniform(0.12, 0.3) if rng.random() < 0.15 else log_uniform(rng, 0.002, 0.05)
    breathing = rng.uniform(0, 0.12) * min(1, interval_s) * np.sin(index * rng.uniform(0.5, 1.6))
    trend = rng.normal(0, 0.15) * index / count
    intervals = interval_s * np.exp(rng.normal(0, jitter, count) + breathing + trend)
    ectopic = np.zeros(count, bool)
    if interval_s > 0.42 and rng.random() < 0.4:
        period = rng.integers(2, 9)
        ectopic = index % period == 0 if rng.random() < 0.5 else rng.random(count) < 1 / period
        early = rng.uniform(0.1, 0.5) * intervals * ectopic
        intervals += rng.uniform(0.3, 1) * np.roll(early, 1) * ~ectopic - early
    if rng.random() < 0.1:
        intervals += (rng.random(count) < 0.1) * rng.uniform(0.5, 4, count)
    return np.cumsum(np.maximum(intervals, 0.25)) - rng.uniform(1, 2) * interval_s, ectopic


def _complex(rng: Generator, interval_s: float, *, wide: bool) -> Floats:
    """One QRS of height 1 with its T wave."""
    width_s = rng.uniform(0.016, 0.042) if wide else rng.uniform(0.005, 0.015)
    wave = _bump(0, width_s)
    for side, depth in ((-1, 0.4), (1, 1.0)):
        offset_s = side * min(0.065, width_s * rng.uniform(1.6, 3.5))
        wave -= depth * rng.random() ** 1.5 * _bump(offset_s, width_s * rng.uniform(0.7, 1.4))
    if wide and rng.random() < 0.4:
        wave = 0.2 * wave + np.clip(1 - abs(_WAVE_S) / (2.4 * width_s), 0, 1)
    if rng.random() < 0.2:
        wave += rng.uniform(0.2, 0.8) * _bump(rng.uniform(-0.06, 0.07), rng.uniform(0.006, 0.016))
    wave /= abs(wave).max()
    if paced := wide and rng.random() < 0.35:
        spike = _bump(-width_s * rng.uniform(2, 3.6), log_uniform(rng, 0.0015, 0.006))
        spike -= rng.random() * np.roll(spike, rng.integers(1, 4))
        wave += rng.choice([-1, 1]) * log_uniform(rng, 0.3, 3) * spike

    pace = min(1.2, interval_s) ** 0.5
    t_s = rng.uniform(0.2, 0.36) * pace + 2 * width_s * wide
    t_width_s = max(rng.uniform(0.028, 0.075) * pace ** rng.random(), 1.7 * width_s)
    height = rng.uniform(0.8, 2.5) if not wide and rng.random() < 0.25 else rng.uniform(0, 0.7)
    sign = -1 if rng.random() < (0.8 if wide else 0.35) else 1
    skew = np.where(t_s > _WAVE_S, rng.uniform(1, 1.5), 1)
    wave += sign * height * _bump(t_s, t_width_s * skew) + rng.normal(0, 0.06) * _bump(0.13, 0.05)
    if paced:
        # As in the public labels, the beat is on the pacing spike if that dominates.
        wave = np.roll(wave, _CENTRE + LAG - abs(Band().push(wave)[: _CENTRE + LAG + 10]).argmax())
    return wave * rng.choice([-1, 1], p=[0.3, 0.7])


def _bump(centre_s: float, width_s: float | Floats) -> Floats:
    return np.exp(-0.5 * np.minimum(((_WAVE_S - centre_s) / width_s) ** 2, 60))


def _stamp(rng: Generator, signal: Floats, wave: Floats, ticks: np.ndarray) -> None:
    """Adds `wave` at each tick, its height varying as with breathing."""
    ticks = ticks[ticks < TICKS + _CENTRE]
    heights = np.exp(rng.normal(0, 0.25 * rng.random() ** 2, len(ticks)))
    at = ticks[:, None] + np.rint(_WAVE_S * RATE_HZ).astype(int)
    inside = (at >= 0) & (at < TICKS)
    signal += np.bincount(at[inside], (heights[:, None] * wave)[inside], TICKS)
