"""Impedance from a drive and a response, as in the appendix of Popović-Maneski et al. (2020).

The drive reaches an inverting amplifier through a resistor, and the two electrodes are its
feedback path. So Z = −R · response / drive at each tone, and with no skin the output saturates.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage, signal

from ..arrays import Floats, Ints
from ..inputs import Impedance
from .fitting import Complexes

TONES_HZ = np.arange(1, 23) ** 2.0
WINDOW_S = 2.0

_FAINTEST_TONE = 0.05
_MOTION_HZ = 7.0
_TRACE_RATE_HZ = 50.0


@dataclass(frozen=True, eq=False)
class Multisine:
    """A recording of both channels, in one unit. NaN is a sample that is missing."""

    drive: Floats
    response: Floats
    rate_hz: float
    resistor_ohm: float

    @cached_property
    def touch_s(self) -> float | None:
        """The start of the first second in which the response peaks under half the drive's peak."""
        width = round(self.rate_hz)
        if len(self.drive) < width:
            return None
        whole = slice(width // 2, width // 2 + len(self.drive) - width + 1)
        drive = ndimage.maximum_filter1d(np.nan_to_num(np.abs(self.drive), nan=0), width)
        response = ndimage.maximum_filter1d(np.nan_to_num(np.abs(self.response), nan=np.inf), width)
        touching = response[whole] < drive[whole] / 2
        return int(touching.argmax()) / self.rate_hz if touching.any() else None

    def sweeps(self, electrodes: tuple[str, ...]) -> list[Impedance]:
        """One for each 2 s from first touch, or else from the start, timed at its beginning.

        A window is left out for a gap, a lost touch, a saturated response or a drive without tones.
        """
        return [
            Impedance(
                t=start / self.rate_hz,
                electrodes=electrodes,
                freq_hz=tuple(TONES_HZ[tones].tolist()),
                ohm=tuple(np.abs(z).tolist()),
                phase_deg=tuple(np.degrees(np.angle(z)).tolist()),
            )
            for start, tones, z in self._windows
        ]

    def trace(self) -> tuple[float, Floats, Floats] | None:
        """One tone's frequency, and the times and magnitudes of its impedance, some 50 a second.

        Sweeps come too seldom to show movement. The highest tone is far enough from the others to
        be followed up to 7 Hz. It is followed through the longest run of windows.
        """
        if not self._windows:
            return None
        starts = np.array([start for start, _, _ in self._windows])
        breaks = np.flatnonzero(np.diff(starts) > self._width) + 1
        run = max(np.split(np.arange(len(starts)), breaks), key=len)
        tones_hz = TONES_HZ[self._windows[run[0]][1]]
        # Its nearest neighbour is the tone below, or its own image above half the rate.
        clear_hz = np.minimum(2 * np.sqrt(tones_hz) - 1, self.rate_hz - 2 * tones_hz)
        best = int(clear_hz.argmax())
        if clear_hz[best] <= 2 * _MOTION_HZ + 1:
            return None
        tone_hz, nyquist_hz = float(tones_hz[best]), self.rate_hz / 2
        count, beta = signal.kaiserord(80, (clear_hz[best] - 2 * _MOTION_HZ) / nyquist_hz)
        taps = signal.firwin(count, clear_hz[best] / 2 / nyquist_hz, window=("kaiser", beta))  # pyright: ignore[reportArgumentType]
        taps = taps * np.exp(2j * np.pi * tone_hz / self.rate_hz * np.arange(count))
        part = slice(starts[run[0]], starts[run[-1]] + self._width)
        step = max(1, int(self.rate_hz / _TRACE_RATE_HZ))
        drive, response = (
            np.abs(signal.oaconvolve(x[part] - x[part].mean(), taps, "valid")[::step])
            for x in (self.drive, self.response)
        )
        times_s = (part.start + (count - 1) / 2 + step * np.arange(len(drive))) / self.rate_hz
        return tone_hz, times_s, self.resistor_ohm * response / np.where(drive > 0, drive, np.nan)

    @property
    def starts(self) -> range:
        """The first sample of every window, those left out included."""
        first = round((self.touch_s or 0) * self.rate_hz)
        return range(first, len(self.drive) - self._width + 1, self._width)

    @property
    def _width(self) -> int:
        return round(WINDOW_S * self.rate_hz)

    @cached_property
    def _windows(self) -> list[tuple[int, Ints, Complexes]]:
        """For each window that can be used: its first sample, its tones and their impedances."""
        amplitudes = _amplitude_weights(self._width, self.rate_hz)
        windows = []
        for start in self.starts:
            drive, response = (x[start : start + self._width] for x in (self.drive, self.response))
            if not np.abs(drive).max() + np.abs(response).max() < 1e30:
                continue
            f_in, f_out = amplitudes @ drive, amplitudes @ response
            sizes = np.abs(f_in)
            driven = (sizes**2).sum() / 2 > drive.var() / 2 and np.ptp(drive) > 0
            lifted = self.touch_s is not None and np.abs(response).max() >= np.abs(drive).max() / 2
            if driven and not lifted and not _saturated(drive, response):
                tones = np.flatnonzero(sizes > _FAINTEST_TONE * sizes.max())
                windows.append((start, tones, -self.resistor_ohm * f_out[tones] / f_in[tones]))
        return windows


def _amplitude_weights(count: int, rate_hz: float) -> Complexes:
    """Rows that give each tone's complex amplitude, by least squares beside an offset and a drift.

    With no drift that is the paper's FFT. With one, the FFT would mistake it for the lowest tones.
    """
    times_s = np.arange(count) / rate_hz
    tones_hz = TONES_HZ[rate_hz / 2 - 1 / WINDOW_S > TONES_HZ]
    angles = 2 * math.pi * times_s[:, None] * tones_hz
    design = np.column_stack((np.cos(angles), np.sin(angles), np.ones(count), times_s))
    weights = np.linalg.pinv(design)
    return weights[: len(tones_hz)] - 1j * weights[len(tones_hz) : 2 * len(tones_hz)]


def _saturated(drive: Floats, response: Floats) -> bool:
    """Whether the response dwells at its peak for longer than a sum of these tones can."""
    if np.abs(response).max() < 1e-3 * np.abs(drive).max():  # A short, and the last bit's noise.
        return False
    own, given = (np.mean(np.abs(x) >= 0.995 * np.abs(x).max()) for x in (response, drive))
    return bool(own > 2 * given + 0.05)
