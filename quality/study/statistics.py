"""Statistics whose unit is the subject. Intervals are of 95 %, and tests are two-sided.

A sample maps each subject to one value, so that nobody can be counted twice.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import special, stats

FEWEST = 5
"""Subjects in each group, below which no test is run."""

Sample = Mapping[str, float]

_FEWEST_POINTS = 4
_FEWEST_FOR_A_MEDIAN = 6
"""With fewer, even the lowest and the highest value bound the median at less than 95 %."""
_ROUNDING = 1e-12
_ALIKE = 1e-5
"""Differences that vary less than this share of the values are those of rounding in a file."""


class Interval(NamedTuple):
    value: float
    low: float | None = None
    high: float | None = None


class Spread(NamedTuple):
    n: int
    median: float
    q1: float
    q3: float
    median_low: float | None
    median_high: float | None
    mean: float
    sd: float | None


class Difference(NamedTuple):
    """One sample less another."""

    paired: bool
    n: int
    n_other: int
    mean: Interval | None
    effect: Interval | None = None
    """Cohen's d: of the differences if paired, and else with the pooled deviation."""
    t: float | None = None
    freedom: float | None = None
    p: float | None = None


class Test(NamedTuple):
    n: int
    statistic: float
    p: float
    effect: float | None = None


class Correlation(NamedTuple):
    n: int
    rho: Interval
    p: float | None


def spread(values: Iterable[float]) -> Spread | None:
    """The median's interval is exact, from the order of the values."""
    x = np.array(list(values), float)
    if not len(x):
        return None
    q1, median, q3 = np.percentile(x, [25, 50, 75]).tolist()
    low = high = None
    if len(x) >= _FEWEST_FOR_A_MEDIAN:
        low, high = map(float, stats.quantile_test(x, q=median).confidence_interval())
    sd = float(x.std(ddof=1)) if len(x) > 1 else None
    return Spread(len(x), median, q1, q3, low, high, float(x.mean()), sd)


def mean_of(sample: Sample, lowest: float, highest: float) -> Interval | None:
    """The mean with Student's interval, cut off at what the measure can reach."""
    found = _paired(np.array(list(sample.values())), np.zeros(len(sample))).mean
    return found and _clipped(found, lowest, highest)


def quartile_dispersion(decibels: Iterable[float]) -> float | None:
    """(Q3 − Q1) / (Q3 + Q1) of amplitude ratios, on their linear scale."""
    linear = [10 ** (db / 20) for db in decibels]
    if len(linear) < _FEWEST_POINTS:
        return None
    q1, q3 = np.percentile(linear, [25, 75]).tolist()
    return (q3 - q1) / (q3 + q1)


def shares(samples: Sequence[Sample]) -> list[dict[str, float]]:
    """Each value as a share of its subject's sum, for those who are in every sample."""
    sums = {subject: sum(sample[subject] for sample in samples) for subject in _in_all(samples)}
    return [{s: sample[s] / total for s, total in sums.items() if total} for sample in samples]


def difference(one: Sample, other: Sample) -> Difference:
    """A paired t-test of those who are in both, or else Welch's of those who are in just one."""
    both = _in_all([one, other])
    x = np.array([value for subject, value in one.items() if subject not in other])
    y = np.array([value for subject, value in other.items() if subject not in one])
    if len(both) >= min(len(x), len(y), FEWEST):
        return _paired(*(np.array([sample[s] for s in both]) for sample in (one, other)))
    untested = Difference(False, len(x), len(y), Interval(float(x.mean() - y.mean())))
    if min(len(x), len(y)) < FEWEST or not (_varies(x) or _varies(y)):
        return untested
    # From the moments, since SciPy warns of a group whose values are all alike, as at a ceiling.
    (mean_x, sd_x), (mean_y, sd_y) = ((float(v.mean()), float(v.std(ddof=1))) for v in (x, y))
    welch: Any = stats.ttest_ind_from_stats(mean_x, sd_x, len(x), mean_y, sd_y, len(y), False)
    part_x, part_y = sd_x**2 / len(x), sd_y**2 / len(y)
    freedom = (part_x + part_y) ** 2 / (part_x**2 / (len(x) - 1) + part_y**2 / (len(y) - 1))
    mean, pooled_freedom = mean_x - mean_y, len(x) + len(y) - 2
    low, high = stats.t.interval(0.95, freedom, mean, math.sqrt(part_x + part_y))
    pooled_sd = math.sqrt(((len(x) - 1) * sd_x**2 + (len(y) - 1) * sd_y**2) / pooled_freedom)
    return untested._replace(
        mean=Interval(mean, float(low), float(high)),
        effect=_effect(mean / pooled_sd, len(x) * len(y) / (len(x) + len(y)), pooled_freedom),
        t=float(welch.statistic),
        freedom=freedom,
        p=float(welch.pvalue),
    )


def holm(p_values: Sequence[float | None]) -> list[float | None]:
    """Holm's correction over the tests that were run."""
    order = sorted((p, n) for n, p in enumerate(p_values) if p is not None)
    corrected: list[float | None] = [None] * len(p_values)
    highest = 0.0
    for rank, (p, n) in enumerate(order):
        corrected[n] = highest = min(1.0, max(highest, (len(order) - rank) * p))
    return corrected


def shapiro_wilk(sample: Sample) -> Test | None:
    x = np.array(list(sample.values()))
    if len(x) < FEWEST or not _varies(x):
        return None
    found: Any = stats.shapiro((x - x.mean()) / x.std())
    return Test(len(x), float(found.statistic), float(found.pvalue))


def kruskal_wallis(samples: Sequence[Sample]) -> Test | None:
    """Its effect is ε² = H / (values − 1). It takes the samples for independent."""
    groups = [list(sample.values()) for sample in samples]
    if len(groups) < 2 or min(map(len, groups)) < FEWEST or not _varies(np.concatenate(groups)):
        return None
    found: Any = stats.kruskal(*groups)
    h, subjects = float(found.statistic), set().union(*samples)
    return Test(len(subjects), h, float(found.pvalue), h / (sum(map(len, groups)) - 1))


def friedman(samples: Sequence[Sample]) -> Test | None:
    """Of the subjects who are in every sample. Its effect is Kendall's W."""
    rows = np.array([[sample[subject] for sample in samples] for subject in _in_all(samples)])
    if len(samples) < 3 or len(rows) < FEWEST or not any(map(_varies, rows)):
        return None
    found: Any = stats.friedmanchisquare(*rows.T)
    chi2 = float(found.statistic)
    return Test(len(rows), chi2, float(found.pvalue), chi2 / (len(rows) * (len(samples) - 1)))


def spearman(points: Sequence[tuple[float, float]]) -> float | None:
    """ρ alone, which describes any points. Only those of different subjects may be tested."""
    if len(points) < _FEWEST_POINTS or not all(map(_varies, np.array(points).T)):
        return None
    found: Any = stats.spearmanr(*np.array(points).T)
    return float(found.statistic)


def between_subjects(points: Mapping[str, Sequence[tuple[float, float]]]) -> Correlation | None:
    """Spearman's ρ of each subject's medians, with the interval of Bonett and Wright (2000)."""
    medians = [tuple(np.median(own, axis=0)) for own in points.values()]
    if len(medians) < FEWEST or (rho := spearman(medians)) is None:
        return None
    if abs(rho) > 1 - _ROUNDING:  # SciPy's approximation would give 0: two orders of all n! do.
        return Correlation(len(medians), Interval(rho), 2 / math.factorial(min(len(medians), 99)))
    found: Any = stats.spearmanr(*np.array(medians).T)
    error = math.sqrt((1 + rho**2 / 2) / (len(medians) - 3))
    low, high = np.tanh(stats.norm.interval(0.95, math.atanh(rho), error)).tolist()
    return Correlation(len(medians), Interval(rho, low, high), float(found.pvalue))


def within_subjects(points: Mapping[str, Sequence[tuple[float, float]]]) -> Correlation | None:
    """The mean of each subject's own ρ, with a t-test of those against zero."""
    own = np.array([rho for rho in map(spearman, points.values()) if rho is not None])
    found = _paired(own, np.zeros(len(own)))
    return found.mean and Correlation(len(own), _clipped(found.mean, -1, 1), found.p)


def _clipped(interval: Interval, lowest: float, highest: float) -> Interval:
    value, low, high = interval
    if low is None or high is None:
        return interval
    return Interval(value, max(low, lowest), min(high, highest))


def _paired(x: np.ndarray, y: np.ndarray) -> Difference:
    steps, n = x - y, len(x)
    untested = Difference(True, n, n, Interval(float(steps.mean())) if n else None)
    if n < FEWEST or np.ptp(steps) <= _ALIKE * np.abs([x, y]).max():
        return untested
    found: Any = stats.ttest_rel(x, y)
    return untested._replace(
        mean=Interval(float(steps.mean()), *map(float, found.confidence_interval())),
        effect=_effect(float(steps.mean() / steps.std(ddof=1)), n, n - 1),
        t=float(found.statistic),
        freedom=n - 1,
        p=float(found.pvalue),
    )


def _effect(d: float, weight: float, freedom: int) -> Interval:
    """The effects under which d's t statistic would lie at either 2.5 % tail."""
    root = math.sqrt(weight)
    low, high = (float(special.nctdtrinc(freedom, p, d * root)) / root for p in (0.975, 0.025))
    return Interval(d, low, high) if low < d < high else Interval(d)


def _in_all(samples: Sequence[Sample]) -> list[str]:
    first = samples[0] if samples else ()
    return [subject for subject in first if all(subject in sample for sample in samples)]


def _varies(values: np.ndarray) -> bool:
    return bool(np.ptp(values) > _ROUNDING * np.abs(values).max())
