"""The QRS detector of Pan and Tompkins (1985), for bSQI and Cömert's noise score."""

import numpy as np
from numba import njit

from ..arrays import Floats, Ints
from .spectrum import Axis
from .stretches import ticks, trailing_sums

_HALF_WINDOW = ticks(0.075) - 1
"""Ticks that the 150 ms integrator reaches to either side."""

_REFRACTORY = ticks(0.2)
_T_WAVE = ticks(0.36)
_LEARNING = ticks(2)
_INTERVALS = 8


def band(axis: Axis) -> Floats:
    """The gains of the paper's low-pass and high-pass, without their delay."""
    return axis.average(0.03) ** 2 * (1 - axis.average(0.16))


class PanTompkins:
    """The detector's stages, on a span that has been through `band`."""

    def __init__(self, filtered: Floats) -> None:
        self.filtered = filtered
        x = np.concatenate((filtered[1::-1], filtered, filtered[:-3:-1]))
        self._slope = x[4:] - x[:-4] + 2 * (x[3:-1] - x[1:-3])
        squares = np.concatenate((self._slope * self._slope, np.zeros(_HALF_WINDOW)))
        self.integrated = trailing_sums(squares, 2 * _HALF_WINDOW + 1)[_HALF_WINDOW:]
        humps = np.empty(len(filtered) // 2 + 1, np.int64)
        self.humps = humps[: _find_humps(self.integrated, humps)]
        """The ticks of all peaks of `integrated`, be they beats or noise."""

    def beats(self) -> Ints:
        """The ticks of the R peaks."""
        sizes, slopes = np.abs(self.filtered), np.abs(self._slope)
        peaks = tops(sizes, self.humps)
        heights = np.array([self.integrated[self.humps], sizes[peaks]])
        learning = np.array([self.integrated[:_LEARNING], sizes[:_LEARNING]])
        slopes = slopes[tops(slopes, self.humps)]
        levels = np.array([learning.max(axis=1) / 3, learning.sum(axis=1) / learning.size])
        beats, regular = np.empty(len(peaks), np.int64), np.empty(_INTERVALS)
        return beats[: _decide(peaks, heights, slopes, levels, len(self.filtered), regular, beats)]


def tops(stage: Floats, centres: Ints) -> Ints:
    """For each centre, the tick of the greatest value among those that the integrator covers."""
    found = np.empty(len(centres), np.int64)
    _find_tops(stage, centres, found)
    return found


@njit(cache=True)
def _find_tops(stage: Floats, centres: Ints, found: Ints) -> None:
    for n, centre in enumerate(centres):
        first = max(min(centre + _HALF_WINDOW, len(stage) - 1) - 2 * _HALF_WINDOW, 0)
        top, height = first, stage[first]
        for k in range(first + 1, min(first + 2 * _HALF_WINDOW + 1, len(stage))):
            top, height = (k, stage[k]) if stage[k] > height else (top, height)
        found[n] = top


@njit(cache=True)
def _find_humps(integrated: Floats, humps: Ints) -> int:
    """A hump ends when it has fallen by half, and the next begins when the trough has doubled."""
    found = extreme = 0
    rising = True
    for t in range(len(integrated)):
        if rising and integrated[t] < integrated[extreme] / 2:
            humps[found] = extreme
            found += 1
            rising, extreme = False, t
        elif not rising and integrated[t] > 2 * integrated[extreme]:
            rising, extreme = True, t
        elif (integrated[t] > integrated[extreme]) == rising:
            extreme = t
    if rising and integrated[extreme] > 0:
        humps[found] = extreme
        found += 1
    return found


@njit(cache=True)
def _decide(
    peaks: Ints,
    heights: Floats,
    slopes: Floats,
    levels: Floats,
    end: int,
    regular: Floats,
    beats: Ints,
) -> int:
    """Fills `beats` with the `peaks` of the humps that are beats, and returns their count.

    `heights` is (stage, hump) and `levels` is (signal or noise, stage), where the stages are the
    integrated and the filtered signal. A beat must pass the threshold of both.
    """
    found = intervals = strays = hump = 0
    last = best = -1
    expected = 0.0
    while hump <= len(peaks):
        now = peaks[hump] if hump < len(peaks) else end
        beat, weight = -1, 0.125
        if best >= 0 and expected > 0 and now - peaks[last] > 1.66 * expected:
            beat, weight = best, 0.25  # The search back.
        elif hump < len(peaks) and (last < 0 or now - peaks[last] >= _REFRACTORY):
            margin = np.inf
            for stage in range(2):
                threshold = 0.75 * levels[1, stage] + 0.25 * levels[0, stage]
                threshold *= 0.5 if strays else 1.0
                if threshold > 0:
                    margin = min(margin, heights[stage, hump] / threshold)
            t_wave = last >= 0 and now - peaks[last] < _T_WAVE and slopes[hump] < slopes[last] / 2
            if margin > 1 and not t_wave:
                beat = hump
            else:
                for stage in range(2):
                    levels[1, stage] += 0.125 * (heights[stage, hump] - levels[1, stage])
                if (
                    margin > 0.5
                    and not t_wave
                    and (best < 0 or heights[0, hump] > heights[0, best])
                ):
                    best = hump
        if beat >= 0:
            for stage in range(2):
                levels[0, stage] += weight * (heights[stage, beat] - levels[0, stage])
            if last >= 0:
                interval = float(peaks[beat] - peaks[last])
                strays = 0 if 0.92 * expected <= interval <= 1.16 * expected else strays + 1
                if expected == 0 or strays == _INTERVALS:  # A new rhythm.
                    intervals = strays = 0
                if not strays:
                    regular[intervals % _INTERVALS] = interval
                    intervals += 1
                    expected = 0.0
                    for k in range(min(intervals, _INTERVALS)):
                        expected += regular[k] / min(intervals, _INTERVALS)
            beats[found] = peaks[beat]
            last = hump = beat
            found += 1
            best = -1
        hump += 1
    return found
