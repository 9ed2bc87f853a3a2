"""The ten signal quality indices of Qin et al. (2019), on unfiltered ECG at 250 Hz.

None depends on the signal's scale or offset. `beats` are the ticks of the R peaks.
"""

import numpy as np

from ..arrays import Floats, Ints
from .entropy import sample_entropy
from .spectrum import Spectrum
from .stretches import (
    cut,
    levelled,
    mean_square,
    moments,
    near,
    ranges,
    ratio,
    sum_of_squares,
    ticks,
    whole,
)
from .wavelet import baseline

_QRS = ticks(0.1)
_MATCH = ticks(0.15) - 1
_COMPONENTS = 5


def bsqi(onsets: Ints, peaks: Ints, count: int) -> float | None:
    """The share of wqrs's onsets with a Pan-Tompkins peak within 150 ms, in `count` ticks.

    Onsets near an end are left out, since their peak may lie outside.
    """
    onsets = whole(onsets, _MATCH, _MATCH, count)
    matched = (np.abs(onsets[:, None] - peaks) <= _MATCH).any(axis=1)
    return ratio(matched.sum(), len(onsets))


def ssqi(signal: Floats) -> float | None:
    return moments(signal).skewness


def ksqi(signal: Floats) -> float | None:
    return moments(signal).kurtosis


def psqi(spectrum: Spectrum) -> float | None:
    return ratio(spectrum.power(5, 15), spectrum.power(5, 40))


def bassqi(spectrum: Spectrum) -> float | None:
    return ratio(spectrum.power(1, 40), spectrum.power(0, 40))


def bssqi(signal: Floats, beats: Ints) -> float | None:
    """The mean over beats of the QRS range over the baseline's range in the 2 s around it."""
    beats = whole(beats, _QRS, _QRS, len(signal))
    if not len(beats):
        return None
    drift = ranges(baseline(signal), beats - ticks(1), beats + ticks(1) + 1)
    if drift.min() <= 0:
        return None
    return float((ranges(signal, beats - _QRS, beats + _QRS + 1) / drift).sum()) / len(beats)


def esqi(signal: Floats, beats: Ints) -> float | None:
    """The share of the energy that lies from 70 ms before to 80 ms after an R peak."""
    if not len(beats):
        return None
    centred = signal - signal.sum() / len(signal)
    complexes = centred[near(beats, ticks(0.068), ticks(0.08), len(signal))]
    return ratio(sum_of_squares(complexes), sum_of_squares(centred))


def pursqi(signal: Floats) -> float | None:
    first = signal[1:] - signal[:-1]
    second = first[1:] - first[:-1]
    slope = mean_square(first)
    return ratio(slope * slope, moments(signal).variance * mean_square(second))


def ensqi(signal: Floats) -> float | None:
    return sample_entropy(signal, 0.2 * moments(signal).variance ** 0.5)


def pcasqi(signal: Floats, beats: Ints) -> float | None:
    """The share of the aligned beats' variance that five principal components explain."""
    shapes = cut(signal, beats, _QRS, _QRS)
    if len(shapes) <= _COMPONENTS:
        return None
    shapes = levelled(shapes)
    if not 0 < (size := np.abs(shapes).max()) < np.inf:
        return None
    shapes /= size
    variances = np.maximum(np.linalg.eigvalsh(shapes @ shapes.T), 0).tolist()
    return sum(variances[-_COMPONENTS:]) / sum(variances)
