"""Labelled clips to fit the beat detector on: a heart or none, with what dry electrodes add."""

from collections.abc import Sequence

import numpy as np
from scipy.signal import lfilter

from wearwatch.quality.arrays import Floats
from wearwatch.quality.beats.band import LAG, Band
from wearwatch.quality.grid import RATE_HZ

from .beats_hearts import TICKS, Clip, invented, log_uniform, replayed

_TICKS = np.arange(TICKS)


class Clips:
    """An endless, seeded supply of clips.

    `hearts` pairs groups of real leads with each group's share of the clips. Invented hearts
    take the rest. `motion` and `muscle` are recordings of noise alone, on the grid.
    """

    def __init__(
        self,
        seed: int,
        hearts: Sequence[tuple[float, Sequence[Clip]]],
        motion: Floats,
        muscle: Floats,
    ) -> None:
        self._rng = np.random.default_rng(seed)
        self._hearts = hearts
        self._motion, self._muscle = motion, muscle

    def draw(self) -> Clip:
        rng = self._rng
        clip = self._heart()
        if rng.random() < 0.08:
            self._splice(clip)
        if rng.random() < 0.25:
            clip.signal *= np.exp(self._sway(rng.uniform(0.1, 0.45), rng.integers(4, 30)))

        kind = rng.random()
        if kind < 0.07:
            clip = Clip(np.zeros(TICKS), np.empty(0), np.zeros(TICKS, bool))
        elif kind < 0.1:
            self._silence(clip, self._span(3, 20))
        if kind < 0.018:
            clip.signal += self._tone()
        if 0.008 < kind < 0.88:
            self._add_noise(clip, always=kind < 0.07)
        self._record(clip)
        return clip

    def _heart(self) -> Clip:
        """A heart whose usual QRS spans 1."""
        rng = self._rng
        pick = rng.random()
        for share, sources in self._hearts:
            if (pick := pick - share) < 0:
                clip = replayed(rng, sources[int(rng.integers(len(sources)))])
                break
        else:
            clip = invented(rng)
        clip.signal -= clip.signal[0]
        if len(clip.beats):
            around = clip.beats.astype(int)[:, None] + np.arange(LAG - 15, LAG + 15)
            spans = np.ptp(Band().push(clip.signal).take(around, mode="clip"), axis=1)
            clip.signal /= np.median(spans) + 1e-6
        return clip

    def _splice(self, clip: Clip) -> None:
        """Changes to another heart part of the way through, as when an electrode is moved."""
        other, cut = self._heart(), self._rng.integers(TICKS)
        gain = log_uniform(self._rng, 0.15, 6)
        clip.signal[cut:] = clip.signal[cut] + gain * (other.signal[cut:] - other.signal[cut])
        clip.beats = np.concatenate([clip.beats[clip.beats < cut], other.beats[other.beats >= cut]])
        clip.unknown[cut:] = other.unknown[cut:]
        clip.unknown[max(0, cut - 30) : cut + 30] = True

    def _add_noise(self, clip: Clip, *, always: bool) -> None:
        rng = self._rng
        sources = (
            (0.5, lambda: self._recorded(self._motion), 0.07, 2.0),
            (0.25, lambda: self._recorded(self._muscle), 0.03, 0.5),
            (0.22, self._coloured, 0.02, 0.35),
            (0.12, self._knocks, 0.2, 3.0),
            (0.1, self._strides, 0.05, 0.7),
        )
        chosen = [source for source in sources if rng.random() < source[0]]
        if always and not chosen:
            chosen = [sources[rng.integers(len(sources))]]
        for _, make, low, high in chosen:
            clip.signal += log_uniform(rng, low, high) * self._envelope() * make()
        if rng.random() < 0.6:
            clip.signal += log_uniform(rng, 0.001, 0.04) * rng.standard_normal(TICKS)
        if rng.random() < 0.15:
            hum = np.sin(2 * np.pi * rng.normal(rng.choice([50, 60]), 0.1) * _TICKS / RATE_HZ + 1)
            clip.signal += log_uniform(rng, 0.05, 12) * self._envelope() * hum
        if rng.random() < 0.2:
            clip.signal += self._sway(log_uniform(rng, 0.2, 5), rng.integers(4, 40))
        if rng.random() < 0.15:
            span = self._span(0.1, 4)
            burst = self._recorded(self._motion) if rng.random() < 0.6 else self._knocks()
            clip.signal[span] += log_uniform(rng, 3, 300) * burst[span]

    def _record(self, clip: Clip) -> None:
        """Applies a device: its polarity, band, rails, resolution and dropouts."""
        rng = self._rng
        clip.signal *= rng.choice([-1, 1])
        if rng.random() < 0.25:
            keep = np.exp(-2 * np.pi * log_uniform(rng, 0.5, 8) / RATE_HZ)
            clip.signal = np.asarray(lfilter([1, -1], [1, -keep], clip.signal))
        if rng.random() < 0.2:
            window = np.hanning(2 * rng.integers(2, 7) + 1)
            padded = np.pad(clip.signal, len(window) // 2, mode="edge")
            clip.signal = np.convolve(padded, window / window.sum(), "valid")
        if rng.random() < 0.12:
            low, high = np.median(clip.signal) + np.array([-1, 1]) * rng.uniform(0.4, 3, 2)
            railed = (clip.signal < low) | (clip.signal > high)
            clip.signal = clip.signal.clip(low, high)
            around = clip.beats.astype(int)[:, None] + np.arange(-12, 13)
            clip.beats = clip.beats[railed.take(around, mode="clip").mean(axis=1) < 0.85]
        if rng.random() < 0.1:
            step = log_uniform(rng, 0.005, 0.08)
            clip.signal = np.rint(clip.signal / step) * step
        while rng.random() < 0.2:
            self._silence(clip, self._span(0.1, 12))
        # A recording may begin in the middle of a QRS.
        clip.unknown[:4] = True

    def _silence(self, clip: Clip, span: slice) -> None:
        """Holds the signal still through `span`, as the detector does through a gap."""
        held = clip.signal[span.start]
        if self._rng.random() < 0.7:
            clip.signal[span.stop :] += held - clip.signal[span.stop - 1]
        clip.signal[span] = held
        for edge in (span.start, span.stop):
            if np.any(abs(clip.beats - edge) < 6):
                clip.unknown[max(0, edge - 24) : edge + 24] = True
        clip.beats = clip.beats[(clip.beats < span.start) | (clip.beats >= span.stop)]

    def _span(self, shortest_s: float, longest_s: float) -> slice:
        length = int(log_uniform(self._rng, shortest_s, longest_s) * RATE_HZ)
        start = self._rng.integers(-length + 1, TICKS)
        return slice(max(0, start), min(TICKS, start + length))

    def _sway(self, size: float, knots: int | np.integer) -> Floats:
        """A smooth random curve."""
        values = self._rng.normal(0, size, knots + 1)
        knot, part = np.divmod(_TICKS * knots, TICKS)
        part = part / TICKS
        return values[knot] + np.diff(values)[knot] * part * part * (3 - 2 * part)

    def _envelope(self) -> Floats | float:
        """Noise is steady, or swells and fades, or comes in one burst."""
        kind = self._rng.random()
        if kind < 0.55:
            return 1.0
        if kind < 0.8:
            return np.exp(self._sway(0.7, self._rng.integers(4, 50)) - 0.3)
        span = self._span(0.5, 20)
        return np.clip(np.minimum(_TICKS - span.start, span.stop - _TICKS) / 20, 0, 1.3)

    def _recorded(self, noise: Floats) -> Floats:
        """Recorded noise at another speed, forwards or backwards, alone or two stretches added."""
        rng = self._rng
        total = np.zeros(TICKS)
        for weight in (1.0,) if rng.random() < 0.6 else (0.8, 0.6):
            at = _TICKS * log_uniform(rng, 0.7, 1.35)
            start = rng.integers(len(noise) - 2 * TICKS)
            piece = noise[start : start + 2 * TICKS][:: rng.choice([-1, 1], p=[0.2, 0.8])]
            total += rng.choice([-weight, weight]) * np.interp(at, np.arange(2 * TICKS), piece)
        return total - total[0]

    def _coloured(self) -> Floats:
        """Gaussian noise: white, or through a resonance anywhere from tremor to muscle."""
        rng = self._rng
        noise = rng.standard_normal(TICKS)
        if rng.random() < 0.7:
            radius, angle = rng.uniform(0.6, 0.98), log_uniform(rng, 1, 45) * 2 * np.pi / RATE_HZ
            noise = np.asarray(lfilter([1], [1, -2 * radius * np.cos(angle), radius**2], noise))
        return noise / noise.std()

    def _knocks(self) -> Floats:
        """Steps that decay, from a spike of one tick to an electrode's slow pop."""
        rng = self._rng
        count = int(log_uniform(rng, 2, 80))
        knocks = np.bincount(rng.integers(TICKS, size=count), rng.normal(0, 1, count), TICKS)
        keep = np.exp(-1 / log_uniform(rng, 0.3, 300))
        rise = np.exp(-1 / log_uniform(rng, 0.2, 6)) * keep
        return np.asarray(lfilter([1 - rise], [1, -keep - rise, keep * rise], knocks))

    def _strides(self) -> Floats:
        """The nearly periodic artefact of walking and running."""
        rng = self._rng
        pace_hz = rng.uniform(1.2, 3.3) * np.exp(self._sway(0.04, 30))
        phase = (2 * np.pi * np.cumsum(pace_hz) / RATE_HZ).astype(np.float32)
        fall = rng.uniform(0.6, 2)
        total = np.zeros(TICKS)
        for harmonic in range(1, rng.integers(3, 9)):
            total += rng.normal(0, harmonic**-fall) * np.sin(harmonic * phase + 7 * rng.random())
        return total / total.std() * np.exp(self._sway(0.3, 50))

    def _tone(self) -> Floats:
        """What a signal generator gives: a sine, square, triangle or sawtooth wave."""
        rng = self._rng
        kind = rng.choice(4, p=[0.35, 0.45, 0.1, 0.1])
        rate_hz = log_uniform(rng, 0.3, 65 if kind == 0 else 15)
        phase = (rate_hz * _TICKS / RATE_HZ + rng.random()) % 1
        duty = 0.5 if rng.random() < 0.7 else rng.uniform(0.3, 0.7)
        waves = (np.sin(2 * np.pi * phase), 1.0 * (phase < duty), abs(2 * phase - 1), phase)
        return log_uniform(rng, 0.5, 20) * waves[kind]
