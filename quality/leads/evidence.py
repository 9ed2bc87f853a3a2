"""What each second of a lead shows, in the signal's own units."""

import math

import numpy as np
from numba import njit

from ..arrays import Floats
from ..grid import RATE_HZ
from .band import END, START, VIEW, Filtered
from .faults import FLAT, RAIL, Faults

LEVELS = np.dtype(
    [
        (name, "f8")
        for name in "present rail flat coming noise slow fast hiss mains wander size later".split()
    ]
)

_CYCLE = 50
"""Ticks that hold whole periods of both mains frequencies."""
_PHASES = 2 * np.pi * np.outer([50, 60], np.arange(_CYCLE)) / RATE_HZ
_WAVES = np.concatenate([np.cos(_PHASES), np.sin(_PHASES)], axis=1).reshape(4, _CYCLE)


def measure(signal: Floats, filtered: Filtered, residual: Floats, faults: Faults) -> np.ndarray:
    levels = np.zeros(len(residual), LEVELS)
    _measure(signal, *filtered, residual, faults.kinds, levels)
    levels["coming"] = faults.coming
    return levels


@njit(cache=True, error_model="numpy")
def _measure(signal, views, baselines, hisses, residuals, kinds, levels):
    for s in range(len(levels)):
        out, view, baseline, hiss, r = levels[s], views[s], baselines[s], hisses[s], residuals[s]
        present = rail = flat = count = 0
        noise = high = size = 0.0
        bottom, top = math.inf, -math.inf
        for k in range(RATE_HZ):
            present += not math.isnan(signal[s * RATE_HZ + k])
            rail += kinds[s, k] == RAIL
            flat += kinds[s, k] == FLAT
            if not math.isnan(baseline[k]):
                count += 1
                noise += r[k] ** 2
                high += hiss[k] ** 2
                size += view[START + k] ** 2
                bottom, top = min(bottom, baseline[k]), max(top, baseline[k])
        out.present, out.rail, out.flat = present / RATE_HZ, rail / RATE_HZ, flat / RATE_HZ
        if count == 0:
            continue
        slow = fast = mains = later = 0.0
        for k in range(RATE_HZ - 24):
            slow += (r[k + 12] - (r[k] + r[k + 24]) / 2) ** 2
        for k in range(RATE_HZ - 8):
            fast += (r[k + 4] - (r[k] + r[k + 8]) / 2) ** 2
        for first in range(0, RATE_HZ, _CYCLE):
            for wave in range(4):
                total = 0.0
                for k in range(_CYCLE):
                    total += _WAVES[wave, k] * hiss[first + k]
                mains += 2 * total * total / _CYCLE
        for k in range(END, VIEW):
            later += view[k] ** 2
        out.noise, out.size = math.sqrt(noise / count), math.sqrt(size / count)
        out.slow, out.fast = math.sqrt(slow / count), math.sqrt(fast / count)
        out.mains, out.hiss = math.sqrt(mains / count), math.sqrt(max(0.0, high - mains) / count)
        out.wander, out.later = top - bottom, math.sqrt(later / (VIEW - END))
