"""Heart rate variability as Qin et al. (2019) use it: a check on the beats, not on the heart.

`rr_s` holds the interval that ends at each beat, and NaN for one that is left out.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from ..arrays import Floats
from .stretches import ratio

_Complexes = NDArray[np.complex128]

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
    mean_s = float(rr_s.mean())
    angles = np.pi * _STEP_HZ * (beats_s - beats_s[0])
    signal, window = np.empty((2, len(FREQ_HZ)), np.complex128)
    _fourier_sums(np.cos(angles), np.sin(angles), 1000 * (rr_s - mean_s), signal, window)
    # The power that a cosine and a sine explain together, by least squares.
    count, conjugate = len(rr_s), signal.conj()
    explained = count * signal * conjugate - window * conjugate * conjugate
    power = explained.real / np.maximum(count**2 - (window * window.conj()).real, 1e-6)
    # Above half the heart rate there is only the mirror image of what lies below.
    return np.where(0.5 / mean_s > FREQ_HZ, 2 * mean_s * power, 0.0)


def frequency_domain(beats_s: Floats, rr_s: Floats) -> FrequencyDomain | None:
    density = spectrum(beats_s, rr_s)
    if density is None:
        return None
    lf, hf, total = (float(part.sum()) * _STEP_HZ for part in (density[_LF], density[_HF], density))
    if total < 1e-9:  # A pacemaker's rhythm: the ratios would be those of rounding errors.
        return FrequencyDomain(0.0, 0.0, 0.0, None, None)
    return FrequencyDomain(lf, hf, total, ratio(lf, hf), ratio(lf + hf, total))


@njit(cache=True, fastmath={"reassoc"})
def _fourier_sums(
    cos: Floats, sin: Floats, values: Floats, signal: _Complexes, window: _Complexes
) -> None:
    """Fills in Σ value·exp(iωt) and Σ exp(2iωt) for each bin, from cos ωt and sin ωt of the first.

    It turns those on from bin to bin, in place.
    """
    step_cos, step_sin = cos.copy(), sin.copy()
    for k in range(len(values)):
        step_cos[k], step_sin[k] = cos[k] * cos[k] - sin[k] * sin[k], 2 * cos[k] * sin[k]
    for n in range(len(signal)):
        real = imag = twice_real = twice_imag = 0.0
        for k in range(len(values)):
            c, s = cos[k], sin[k]
            real, imag = real + values[k] * c, imag + values[k] * s
            twice_real, twice_imag = twice_real + (c * c - s * s), twice_imag + 2 * c * s
            cos[k], sin[k] = c * step_cos[k] - s * step_sin[k], c * step_sin[k] + s * step_cos[k]
        signal[n], window[n] = complex(real, imag), complex(twice_real, twice_imag)
