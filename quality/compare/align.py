"""Finds the reference's time at each time of the test lead, from their beats alone.

A run of a dozen intervals is as good as a fingerprint, and hardly changes with a clock's rate.
Each place where one fits is followed outwards, and the one that explains most beats holds.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from ..arrays import Floats
from .lead import Lead, at, to_nearest

_RUN = 12
_PROBES, _TRIES = 64, 24
_MISFIT_S = 0.05
"""An interval that is further off than this counts no more against a run."""
_TRIAL_S = 150
"""How far to each side a place is followed before one is chosen."""
_CLOSE_S = 0.025
_MOST_DRIFT = 0.01
_MOST_LAG_S = 0.15
"""Between the R peaks of two leads on one clock."""
_NO_DRIFT_S = 0.002

_SAME_BEAT_S = 0.04
_SAME_SHARE, _SOME_SHARE = 0.7, 0.45
_FEWEST_BEATS, _MANY_BEATS = 15, 100
_ENOUGH_OVERLAP_S = 120
_STEADY_S = 0.008
_SAME_RHYTHM = 0.75
_FAR_S = 1e7


class Alignment(NamedTuple):
    """Points on the two clocks that are the same moment."""

    test_s: Floats
    reference_s: Floats

    @classmethod
    def through(cls, times_s: Floats, offsets_s: Floats) -> "Alignment":
        """A straight line through these offsets, which bends where they keep away from it."""
        line = np.polynomial.Polynomial.fit(times_s, offsets_s, 1) if len(times_s) > 1 else None
        if line is None:
            return cls.shifted(float(offsets_s[0]))
        bends_s = median_filter(offsets_s - line(times_s), 5, mode="mirror")
        test_s = np.concatenate(([-_FAR_S], times_s, [_FAR_S]))
        return cls(test_s, test_s + line(test_s) + np.pad(bends_s, 1, mode="edge"))

    @classmethod
    def shifted(cls, offset_s: float) -> "Alignment":
        ends_s = np.array([-_FAR_S, _FAR_S])
        return cls(ends_s, ends_s + offset_s)

    @property
    def rate(self) -> float:
        """Seconds of the reference in one of the test lead."""
        return float(np.ptp(self.reference_s) / np.ptp(self.test_s))

    def to_reference(self, times_s: Floats) -> Floats:
        return times_s + np.interp(times_s, self.test_s, self.reference_s - self.test_s)

    def to_test(self, times_s: Floats) -> Floats:
        return times_s + np.interp(times_s, self.reference_s, self.test_s - self.reference_s)


class Match(NamedTuple):
    alignment: Alignment | None
    same_heart: bool | None
    """None if the beats cannot tell."""
    doubt: str = ""


_TOO_FEW = Match(None, None, "There are too few clean beats to tell whether it is the same heart.")
_DIFFERENT = Match(
    None, False, "The beats do not coincide: these cannot be the same heart at the same time."
)


def align(test: Lead, reference: Lead, *, one_clock: bool) -> Match:
    """With `one_clock` the two are known to be simultaneous, so there is always an alignment."""
    clean_s = test.beats_s[at(test.usable, test.beats_s)]
    found = _search(clean_s, reference.beats_s, from_zero=one_clock)
    if not one_clock:
        few = min(len(clean_s), np.count_nonzero(at(reference.usable, reference.beats_s)))
        if few < _FEWEST_BEATS:
            return _TOO_FEW
        return _judge(test, reference, found) if found else _DIFFERENT
    lags_s = to_nearest(clean_s, reference.beats_s)
    near_s = lags_s[np.abs(lags_s) < _MOST_LAG_S]
    lag_s = float(np.median(near_s)) if 2 * len(near_s) > len(lags_s) else 0.0
    shared = Alignment.shifted(lag_s)
    if found is not None:
        # One file may still hold the columns of two devices. But an R peak that moves within its
        # complex also looks like drift, so a straight line must explain far more than a lag does.
        straight = Alignment(found.test_s[[0, -1]], found.reference_s[[0, -1]])
        by_lag, by_line = (
            np.median(np.abs(to_nearest(one.to_reference(clean_s), reference.beats_s)))
            for one in (shared, straight)
        )
        better = by_lag > max(_NO_DRIFT_S, 3 * by_line)
        if better and (match := _judge(test, reference, found)).same_heart:
            return match
    return _judge(test, reference, shared)._replace(alignment=shared)


def _judge(test: Lead, reference: Lead, alignment: Alignment) -> Match:
    """The same heart beats at the same moments, and speeds up and slows down with itself."""
    beats_s = alignment.to_reference(test.beats_s)
    beats_s = beats_s[at(test.usable, test.beats_s) & at(reference.usable, beats_s)]
    if len(beats_s) < _FEWEST_BEATS:
        return _TOO_FEW
    lags_s = to_nearest(beats_s, reference.beats_s)
    same = np.abs(lags_s) < _SAME_BEAT_S
    first_s, last_s = alignment.to_reference(np.array([0.0, test.duration_s]))
    overlap_s = min(last_s, reference.duration_s) - max(first_s, 0)
    needed_s = min(_ENOUGH_OVERLAP_S, test.duration_s / 2, reference.duration_s / 2)
    # A search finds a few dozen beats that fit anywhere, but never a large share of many.
    many = len(beats_s) >= _MANY_BEATS
    if same.mean() < (_SOME_SHARE if many else _SAME_SHARE) or overlap_s < needed_s:
        return _DIFFERENT
    if same.mean() < _SAME_SHARE:
        return Match(alignment, None, f"Only {same.mean():.0%} of the clean beats coincide.")
    own_s, other_s = np.diff(beats_s), np.diff(beats_s + lags_s)
    kept = same[1:] & same[:-1] & (own_s < 1.5 * np.median(own_s))
    if min(own_s[kept].std(), other_s[kept].std()) < _STEADY_S:
        return Match(alignment, None, "The rhythm is too steady to show that it is the same heart.")
    if np.corrcoef(own_s[kept], other_s[kept])[0, 1] < _SAME_RHYTHM:
        doubt = "The beats coincide, but their intervals do not vary together."
        return Match(alignment if many else None, None, doubt)
    return Match(alignment, True)


def _search(test_s: Floats, reference_s: Floats, *, from_zero: bool) -> Alignment | None:
    if min(len(test_s), len(reference_s)) <= _RUN:
        return None
    places = list(_places(test_s, reference_s))
    places = [(n, offset_s) for _, n, offset_s in sorted(places)[:_TRIES]]
    if from_zero:
        places.insert(0, (0, 0.0))
    best, most = None, 0.0
    for n, offset_s in places:
        near = slice(*test_s.searchsorted(test_s[n] + np.array([-_TRIAL_S, _TRIAL_S])))
        if trial := _follow(test_s[near], reference_s, n - near.start, offset_s):
            lags_s = to_nearest(trial.to_reference(test_s[near]), reference_s)
            fit = float(np.exp(-np.abs(lags_s) / _CLOSE_S).sum())
            if fit > most:
                best, most = (n, offset_s), fit
    return best and _follow(test_s, reference_s, *best)


def _places(test_s: Floats, reference_s: Floats) -> Iterator[tuple[float, int, float]]:
    """For runs all along the test lead: their misfit, first beat and offset where they fit best."""
    own_s, other_s = np.diff(test_s), np.diff(reference_s)
    count = len(other_s) - _RUN + 1
    for n in np.unique(np.linspace(0, len(own_s) - _RUN, _PROBES).astype(int)).tolist():
        misfits_s = np.zeros(count)
        for k in range(_RUN):
            misfits_s += np.minimum(np.abs(other_s[k : k + count] - own_s[n + k]), _MISFIT_S)
        best = int(misfits_s.argmin())
        offset_s = np.median(reference_s[best : best + _RUN] - test_s[n : n + _RUN])
        yield float(misfits_s[best]), n, float(offset_s)


def _follow(test_s: Floats, reference_s: Floats, first: int, offset_s: float) -> Alignment | None:
    """From the beat `first` to the end, and then with time reversed, to the start."""
    later = _track(test_s[first:], reference_s, [], offset_s)
    known = [(-time_s, -step_s) for time_s, step_s in reversed(later)]
    knots = _track(-test_s[:first][::-1], -reference_s[::-1], known, -offset_s)
    return Alignment.through(*-np.array(knots[::-1]).T) if knots else None


def _track(
    test_s: Floats, reference_s: Floats, knots: list[tuple[float, float]], offset_s: float
) -> list[tuple[float, float]]:
    """Adds a (time, offset) for each run of beats that lies where the last ones point to."""
    for first in range(0, len(test_s) - _RUN // 2, _RUN):
        run_s = test_s[first : first + _RUN]
        last_s, last_offset_s = knots[-1] if knots else (float(run_s[0]), offset_s)
        drift = 0.0
        if len(knots) > 1:
            early_s, early_offset_s = knots[-min(len(knots), 30)]
            drift = (last_offset_s - early_offset_s) / (last_s - early_s)
        expected_s = last_offset_s + np.clip(drift, -_MOST_DRIFT, _MOST_DRIFT) * (run_s - last_s)
        reach = reference_s.searchsorted((run_s + expected_s)[[0, -1]] + [-1, 1])
        lags_s = np.clip(to_nearest(run_s + expected_s, reference_s[slice(*reach)]), -1, 1)
        lag_s = float(np.median(lags_s))
        close = np.abs(lags_s - lag_s) < _CLOSE_S
        # The longer since the last good run, the further the clocks may have wandered.
        allowed_s = min(0.25, 0.05 + 2e-4 * (run_s[0] - last_s)) if knots else _MOST_LAG_S
        if close.mean() >= 0.6 and abs(lag_s) < allowed_s:
            knots.append((float(run_s[close].mean()), float((expected_s + lags_s)[close].mean())))
    return knots
