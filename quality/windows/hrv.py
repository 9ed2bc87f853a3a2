"""Heart rate variability as Qin et al. (2019) use it: a check on the beats, not on the heart.

`rr_s` holds the interval that ends at each beat, and NaN for one that is left out.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numba import njit

from ..arrays import Floats
from .stretches import ratio

SPECTRUM_S = 300
"""The span of the spectrum. Four fifths of it must be covered by intervals that count."""

_STEP_HZ = 1 / (2 * SPECTRUM_S)
FREQ_HZ = (np.arange(round(0.4 / _STEP_HZ)) + 0.5) * _STEP_HZ
"""The middles of the spectrum's bins, whose edges fall on the edges of the bands."""

_LF = slice(round(0.04 / _STEP_HZ), round(0.15 / _STEP_HZ))
_HF = slice(_LF.stop, None)


class TimeDomain(NamedTuple):
    mean_rr_ms: float
    sdnn_ms: float
    rmssd_ms: float | None
    nn50: int | None
    pnn50_percent: float | None


class FrequencyDomain(NamedTuple):
    lf_ms2: float
    hf_ms2: float
    total_power_ms2: float
    lf_hf_ratio: float | None
    lf_hf_share: float | None


def time_domain(rr_s: Floats) -> TimeDomain | None:
    """None with fewer than three intervals. No difference is taken across one that is left out."""
    rr_ms = (1000 * rr_s).tolist()
    kept = [rr for rr in rr_ms if not math.isnan(rr)]
    if len(kept) < 3:
        return None
    mean_ms = math.fsum(kept) / len(kept)
    sdnn_ms = math.sqrt(math.fsum((rr - mean_ms) ** 2 for rr in kept) / (len(kept) - 1))
    steps = [abs(b - a) for a, b in pairwise(rr_ms) if not math.isnan(b - a)]
    if not steps:
        return TimeDomain(mean_ms, sdnn_ms, None, None, None)
    nn50 = sum(step > 50 + 1e-6 for step in steps)
    rmssd_ms = math.hypot(*steps) / math.sqrt(len(steps))
    return TimeDomain(mean_ms, sdnn_ms, rmssd_ms, nn50, 100 * nn50 / len(kept))


def spectrum(beats_s: Floats, rr_s: Floats) -> Floats | None:
    """The density in ms²/Hz at `FREQ_HZ`, of up to 5 min of beats. None with under 4 min.

    It is the Lomb-Scargle periodogram, which needs nothing made up for the intervals left out.
    """
    kept = ~np.isnan(rr_s)
    beats_s, rr_s = beats_s[kept], rr_s[kept]
    if rr_s.sum() < 0.8 * SPECTRUM_S:
        return None
    mean_s = float(rr_s.sum()) / len(rr_s)
    power = np.empty(len(FREQ_HZ))
    _explain(beats_s, 1000 * (rr_s - mean_s), np.empty((4, len(rr_s))), power)
    # Above half the heart rate there is only the mirror image of what lies below.
    power[FREQ_HZ.searchsorted(0.5 / mean_s) :] = 0
    return 2 * mean_s * power


def frequency_domain(beats_s: Floats, rr_s: Floats) -> FrequencyDomain | None:
    density = spectrum(beats_s, rr_s)
    if density is None:
        return None
    lf, hf, total = (float(part.sum()) * _STEP_HZ for part in (density[_LF], density[_HF], density))
    if total < 1e-9:  # A pacemaker's rhythm: the ratios would be those of rounding errors.
        return FrequencyDomain(0.0, 0.0, 0.0, None, None)
    return FrequencyDomain(lf, hf, total, ratio(lf, hf), ratio(lf + hf, total))


@njit(cache=True, fastmath={"reassoc"})
def _explain(times_s: Floats, values: Floats, work: Floats, power: Floats) -> None:
    """Fills in for each bin the power that a cosine and a sine explain, by least squares.

    It turns cos ωt and sin ωt on from bin to bin.
    """
    cos, sin, step_cos, step_sin, count = work[0], work[1], work[2], work[3], len(values)
    for k in range(count):
        angle = math.pi * _STEP_HZ * (times_s[k] - times_s[0])
        c, s = math.cos(angle), math.sin(angle)
        cos[k], sin[k], step_cos[k], step_sin[k] = c, s, c * c - s * s, 2 * c * s
    for n in range(len(power)):
        real = imag = twice_real = twice_imag = 0.0
        for k in range(count):
            c, s = cos[k], sin[k]
            real, imag = real + values[k] * c, imag + values[k] * s
            twice_real, twice_imag = twice_real + (c * c - s * s), twice_imag + 2 * c * s
            cos[k], sin[k] = c * step_cos[k] - s * step_sin[k], c * step_sin[k] + s * step_cos[k]
        explained = (count - twice_real) * real * real + (count + twice_real) * imag * imag
        explained -= 2 * twice_imag * real * imag
        power[n] = explained / max(count * count - twice_real**2 - twice_imag**2, 1e-6)
