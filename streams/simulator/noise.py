"""The voltage that arises at one electrode."""

import math
from functools import lru_cache

import numpy as np

from ...quality.arrays import Floats, Ints
from .contact import Contact
from .scenario import Scenario
from .waves import Sway, generator

BLOCK = 12_288
"""Samples are made in blocks of this many, each from its own seed."""

_MEMORY = 4096
_STEPS_HZ = 10
_MOVEMENT_HZ = 2.0
_HARMONICS = np.array([1.0, 0.45, 0.2, 0.1])
_SLIPS_HZ = 0.15
_SLIP_S = 1.5


class Noise:
    """Interface noise, movement, slips and mains, each as strong as the contact makes it."""

    def __init__(self, scenario: Scenario, electrode: str, contact: Contact) -> None:
        self._scenario, self._electrode, self._contact = scenario, electrode, contact
        rng = generator(scenario.seed, f"movement {electrode}")
        self._phases = rng.uniform(0, 2 * np.pi, len(_HARMONICS))
        self._vigour = Sway(rng, 1.5, 12)

    def millivolts(self, block: int, index: Ints, hum: Floats) -> Floats:
        """The noise at a block's samples, given the mains wave of amplitude 1."""
        times_s = index / self._scenario.rate_hz
        first, last = math.floor(times_s[0] * _STEPS_HZ), math.ceil(times_s[-1] * _STEPS_HZ)
        steps_s = np.arange(first, last + 1) / _STEPS_HZ
        course = self._contact.at(steps_s)

        def smooth(values: Floats) -> Floats:
            return np.interp(times_s, steps_s, values)

        total = smooth(course.rest_mv) * self._interface(block) + smooth(course.mains_mv) * hum
        if course.movement_mv.any():
            size_mv = course.movement_mv * (1 + 0.15 * self._vigour.at(steps_s))
            total += smooth(size_mv) * self._movement(times_s)
        if course.slip_mv.any():
            total += smooth(course.slip_mv) * self._slips(block)
        return total

    def _interface(self, block: int) -> Floats:
        """Coloured noise of RMS 1 in 0.5–40 Hz, which runs on from the block before."""
        before, now = (self._rng("interface", n) for n in (block - 1, block))
        # A block's first numbers are its last samples, so the next block need draw only those.
        tail = now.standard_normal(_MEMORY)
        white = [before.standard_normal(_MEMORY), now.standard_normal(BLOCK - _MEMORY), tail]
        spectrum = np.fft.rfft(np.concatenate(white)) * _colour(self._scenario.rate_hz)
        return np.fft.irfft(spectrum)[_MEMORY:]

    def _movement(self, times_s: Floats) -> Floats:
        """A periodic artefact of RMS 1."""
        total = np.zeros_like(times_s)
        for n, (size, phase) in enumerate(zip(_HARMONICS, self._phases, strict=True), 1):
            total += size * np.sin(2 * np.pi * n * _MOVEMENT_HZ * times_s + phase)
        return total / math.sqrt(np.sum(_HARMONICS**2) / 2)

    def _slips(self, block: int) -> Floats:
        """Jolts of height about 1 at random times, each dying away."""
        rate_hz = self._scenario.rate_hz
        lag_s = np.arange(round(_SLIP_S * rate_hz)) / rate_hz
        jolt = 1.5 * (np.exp(-lag_s / 0.25) - np.exp(-lag_s / 0.04))
        rng = self._rng("slips", block)
        total = np.zeros(BLOCK)
        for start in rng.integers(0, BLOCK - len(jolt), rng.poisson(_SLIPS_HZ * BLOCK / rate_hz)):
            total[start : start + len(jolt)] += rng.normal() * jolt
        return total

    def _rng(self, purpose: str, block: int) -> np.random.Generator:
        return generator(self._scenario.seed, f"{purpose} {self._electrode}", block)


@lru_cache(maxsize=8)
def _colour(rate_hz: float) -> np.ndarray:
    """The spectrum of a filter that makes noise rise toward low frequencies, down to 0.1 Hz."""
    freq_hz = np.fft.rfftfreq(_MEMORY, 1 / rate_hz)
    power = (1 + (6 / np.maximum(freq_hz, 0.1)) ** 1.5) / (1 + (freq_hz / 100) ** 4)
    taps = np.fft.fftshift(np.fft.irfft(np.sqrt(power) * (freq_hz > 0))) * np.hanning(_MEMORY)
    spectrum = np.fft.rfft(taps, BLOCK + _MEMORY)
    freq_hz = np.fft.rfftfreq(BLOCK + _MEMORY, 1 / rate_hz)
    in_band = np.abs(spectrum) ** 2 * ((freq_hz >= 0.5) & (freq_hz <= 40))
    return spectrum / math.sqrt(in_band.mean())
