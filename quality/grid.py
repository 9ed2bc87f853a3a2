"""Puts samples of any rate on one grid, so that every later stage works at a single rate."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numba import njit

from .arrays import Bools, Floats

RATE_HZ = 250
"""Ticks a second. It leaves room for the widest band measured, which ends at 100 Hz."""

AHEAD = 460
"""Ticks past a second's end that its verdict may use. With the resampler's reach, under 2 s."""

_LOBES = 12
_PHASES = 512


@dataclass(frozen=True, slots=True)
class Frames:
    """Consecutive ticks of all leads. Arrays are (lead, tick)."""

    signal: Floats
    """Unfiltered, in mV (counts if the device has no scale). NaN where samples are missing."""
    held: Bools
    """Where the device repeated its last value exactly, as it does on a rail or a flat line."""

    def __len__(self) -> int:
        return self.signal.shape[1]

    def between(self, start: int, stop: int) -> "Frames":
        return Frames(self.signal[:, start:stop], self.held[:, start:stop])


class Grid:
    """A streaming windowed-sinc resampler. Tick k lies k / RATE_HZ seconds after time zero."""

    def __init__(self, leads: int) -> None:
        self._times = np.empty(0)
        self._samples = np.empty((leads, 0))
        self.ticks = 0
        """How many ticks have been given out or skipped."""

    def push(self, times_s: Floats, samples: Floats, rate_hz: float) -> Frames:
        """Takes (sample, lead) values at rising times, and returns the ticks now complete.

        Samples must follow each other without a hole: pass a gap as NaN.
        """
        taps = _taps(rate_hz)
        reach = taps.shape[1] // 2
        times = np.concatenate([self._times, times_s])
        values = np.ascontiguousarray(np.concatenate([self._samples, samples.T], axis=1))
        count = 0
        if len(times) > reach:
            count = max(0, math.ceil(times[-reach] * RATE_HZ - 1e-6) - self.ticks)
        signal = np.empty((len(values), count))
        held = np.empty((len(values), count), np.bool_)
        _resample(times, values, taps, self.ticks, signal, held)
        self.ticks += count
        keep = 2 * reach + 2
        self._times, self._samples = times[-keep:].copy(), values[:, -keep:].copy()
        return Frames(signal, held)

    def skip(self, seconds: int) -> None:
        """Leaps ahead in the middle of a gap."""
        self.ticks += seconds * RATE_HZ
        self._times = self._times + seconds


def to_grid(samples: Floats, rate_hz: float) -> Frames:
    """Resamples a whole recording of (sample, lead) values, as the pipeline would."""
    count, leads = samples.shape
    padded = np.concatenate([samples, np.full((math.ceil(rate_hz), leads), np.nan)])
    frames = Grid(leads).push(np.arange(len(padded)) / rate_hz, padded, rate_hz)
    ticks = math.ceil(count / rate_hz * RATE_HZ - 1e-6)
    return Frames(frames.signal[:, :ticks].copy(), frames.held[:, :ticks].copy())


class Bridge:
    """Makes one lead safe to filter: it starts at zero, and crosses each gap without a step."""

    def __init__(self) -> None:
        self._state = np.array([np.nan, 0.0])

    def push(self, signal: Floats) -> Floats:
        """Returns `signal` with no NaN, shifted by a constant between one gap and the next."""
        return _bridge(np.ascontiguousarray(signal), self._state)


@lru_cache(maxsize=16)
def _taps(rate_hz: float) -> Floats:
    """Weights of the samples around a tick: one row for each fraction of a sample."""
    stretch = max(1.0, rate_hz / RATE_HZ)
    reach = math.ceil(_LOBES * stretch)
    offsets = np.arange(1 - reach, reach + 1) - np.arange(_PHASES + 1)[:, None] / _PHASES
    kaiser = np.i0(7.0 * np.sqrt(1 - (offsets / reach) ** 2))
    taps = np.sinc(offsets / stretch) * kaiser
    return taps / taps.sum(axis=1, keepdims=True)


@njit(cache=True, error_model="numpy")
def _resample(
    times: Floats, values: Floats, taps: Floats, first_tick: int, signal: Floats, held: Bools
) -> None:
    reach = taps.shape[1] // 2
    for lead in range(values.shape[0]):
        x = values[lead]
        i = 0
        for k in range(signal.shape[1]):
            t = (first_tick + k) / RATE_HZ
            while i + 2 < len(times) and times[i + 1] <= t + 1e-9:
                i += 1
            fraction = min(1.0, max(0.0, (t - times[i]) / (times[i + 1] - times[i])))
            phase = int(fraction * _PHASES + 0.5)
            inside = reach - 1 <= i < len(x) - reach
            total = _weigh(taps, phase, x, i) if inside else math.nan
            if math.isnan(total) and not math.isnan(x[i]):
                total = _weigh_at_edge(taps[phase], x, i)
            signal[lead, k] = x[i] + total
            held[lead, k] = x[i] == x[i + 1]


@njit(cache=True, fastmath={"reassoc"})
def _weigh(taps: Floats, phase: int, x: Floats, i: int) -> float:
    """Summing differences keeps a constant exact."""
    total, centre = 0.0, x[i]
    first = np.uint64(i + 1 - taps.shape[1] // 2)  # Unsigned, it needs no test for wrapping.
    for j in range(taps.shape[1]):
        total += taps[phase, j] * (x[first + np.uint64(j)] - centre)
    return total


@njit(cache=True)
def _weigh_at_edge(weights: Floats, x: Floats, i: int) -> float:
    """The same around sample `i`, where past a gap's edge the last value holds."""
    reach = len(weights) // 2
    total = before = after = 0.0
    for j in range(reach):
        if i - j >= 0 and not math.isnan(x[i - j]):
            before = x[i - j] - x[i]
        if i + 1 + j < len(x) and not math.isnan(x[i + 1 + j]):
            after = x[i + 1 + j] - x[i]
        total += weights[reach - 1 - j] * before + weights[reach + j] * after
    return total


@njit(cache=True)
def _bridge(signal: Floats, state: Floats) -> Floats:
    offset, last = state[0], state[1]
    bridged = np.empty(len(signal))
    for k in range(len(signal)):
        if math.isnan(signal[k]):
            offset = math.nan
        elif math.isnan(offset):
            offset = signal[k] - last
        else:
            last = signal[k] - offset
        bridged[k] = last
    state[0], state[1] = offset, last
    return bridged
