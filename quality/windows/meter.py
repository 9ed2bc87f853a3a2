"""Cuts judged seconds into windows and measures them."""

import numpy as np

from ..arrays import Floats
from ..grid import RATE_HZ
from ..leads.rows import Judged
from ..montage import Montage
from .rows import WINDOW_S, Window

_TICKS = WINDOW_S * RATE_HZ


class WindowMeter:
    def __init__(self, montage: Montage, *, calibrated: bool) -> None:
        self._channels = montage.channels
        self._pending = np.empty((3, len(montage.channels), 0))

    def push(self, judged: Judged) -> list[Window]:
        start_s = judged.first_s - self._pending.shape[2] // RATE_HZ
        fresh = np.stack([judged.signal, judged.rail, judged.flat])
        pending = np.concatenate([self._pending, fresh], axis=2)
        windows = []
        while pending.shape[2] >= _TICKS:
            for lead, channel in enumerate(self._channels):
                windows.append(_measure(channel, start_s, *pending[:, lead, :_TICKS].copy()))
            pending, start_s = pending[:, :, _TICKS:], start_s + WINDOW_S
        self._pending = pending.copy()
        return windows


def _measure(channel: str, time_s: int, signal: Floats, rail: Floats, flat: Floats) -> Window:
    shares = (float(rail.mean()), float(flat.mean()), float(np.isnan(signal).mean()))
    if shares[2] or np.ptp(signal) == 0:
        return Window(channel, time_s, (None, None, *shares), "missing" if shares[2] else "flat")
    x = signal - signal.mean()
    power = np.abs(np.fft.rfft(x * np.hanning(_TICKS))) ** 2
    psqi = power[5 * WINDOW_S : 15 * WINDOW_S].sum() / power[5 * WINDOW_S : 40 * WINDOW_S].sum()
    ksqi = np.mean(x**4) / np.mean(x**2) ** 2
    return Window(channel, time_s, (float(ksqi), float(psqi), *shares), None)
