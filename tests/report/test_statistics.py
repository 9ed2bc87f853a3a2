"""Each statistic against a calculation that uses neither SciPy's statistics nor ours."""

import math
import statistics as plain
from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from wearwatch.quality.study import statistics as ours

# The hours of extra sleep under two drugs, which Student (1908) first tested.
DRUG_1 = [0.7, -1.6, -0.2, -1.2, -0.1, 3.4, 3.7, 0.8, 0.0, 2.0]
DRUG_2 = [1.9, 0.8, 1.1, 0.1, -0.1, 4.4, 5.5, 1.6, 4.6, 3.4]


def of(values, prefix="s"):
    return {f"{prefix}{n}": value for n, value in enumerate(values)}


def t_below(t, freedom, shift=0.0):
    """P((Z + shift) / sqrt(χ² / freedom) < t), by integrating over the denominator."""
    s = np.linspace(1e-9, 8, 20_001)
    density = s ** (freedom - 1) * np.exp(-freedom * s * s / 2)
    normal = [plain.NormalDist().cdf(x) for x in t * s - shift]
    return float(np.trapezoid(density * normal, s) / np.trapezoid(density, s))


def ranks(values):
    return [sum(v < x for v in values) + (values.count(x) + 1) / 2 for x in values]


def rho(x, y):
    return plain.correlation(ranks(list(x)), ranks(list(y)))


def test_spread():
    found = ours.spread(DRUG_2)
    q1, median, q3 = plain.quantiles(DRUG_2, method="inclusive")
    assert found[:4] == approx((10, median, q1, q3))
    assert (found.mean, found.sd) == approx((plain.mean(DRUG_2), plain.stdev(DRUG_2)))


@pytest.mark.parametrize("n", [5, 6, 9, 20])
def test_the_median_has_the_narrowest_interval_of_ranks_that_holds_95_percent(n):
    def holds(k):
        return 1 - 2 * sum(math.comb(n, i) for i in range(k)) / 2**n

    rank = max((k for k in range(1, n // 2) if holds(k) >= 0.95), default=None)
    found = ours.spread(range(1, n + 1))
    assert (found.median_low, found.median_high) == (rank, rank and n + 1 - rank)


def test_dispersion_is_of_the_linear_snr():
    decibels = [20 * math.log10(ratio) for ratio in (10, 20, 30, 60, 90)]
    assert ours.quartile_dispersion(decibels) == approx((60 - 20) / (60 + 20))


def test_paired_t():
    steps = [b - a for a, b in zip(DRUG_1, DRUG_2, strict=True)]
    error = plain.stdev(steps) / math.sqrt(10)
    found = ours.difference(of(DRUG_2), dict(reversed(of(DRUG_1).items())))
    assert (found.paired, found.n, found.freedom) == (True, 10, 9)
    assert found.t == approx(1.58 / error)
    assert found.p == approx(2 * t_below(-found.t, 9), rel=1e-4)
    assert found.mean == approx((1.58, 1.58 - 2.262157 * error, 1.58 + 2.262157 * error))
    assert found.effect.value == approx(1.58 / plain.stdev(steps))
    tails = [t_below(found.t, 9, d * math.sqrt(10)) for d in found.effect[1:]]
    assert tails == approx([0.975, 0.025], abs=1e-5)


def test_welch_t():
    x, y = DRUG_2, DRUG_1[:7]
    a, b = plain.variance(x) / 10, plain.variance(y) / 7
    step, freedom = plain.mean(x) - plain.mean(y), (a + b) ** 2 / (a * a / 9 + b * b / 6)
    found = ours.difference(of(x), of(y, "other"))
    assert (found.paired, found.n, found.n_other) == (False, 10, 7)
    assert (found.t, found.freedom) == approx((step / math.sqrt(a + b), freedom))
    assert found.p == approx(2 * t_below(-found.t, freedom), rel=1e-4)
    tails = [t_below((end - step) / math.sqrt(a + b), freedom) for end in found.mean[1:]]
    assert tails == approx([0.025, 0.975], abs=1e-5)
    d = step / math.sqrt((9 * plain.variance(x) + 6 * plain.variance(y)) / 15)
    root = math.sqrt(70 / 17)
    assert found.effect.value == approx(d)
    tails = [t_below(d * root, 15, end * root) for end in found.effect[1:]]
    assert tails == approx([0.975, 0.025], abs=1e-5)


def test_a_subject_in_both_groups_is_left_out_of_an_unpaired_test():
    apart = of(DRUG_2), of(DRUG_1, "other")
    assert ours.difference(*(sample | {"both": 99} for sample in apart)) == ours.difference(*apart)


def test_the_mean_has_students_interval_within_what_can_be():
    reach = 2.262157 * plain.stdev(DRUG_2) / math.sqrt(10)
    assert ours.mean_of(of(DRUG_2), 0, 3) == approx((2.33, 2.33 - reach, 3))


def test_holm():
    corrected = ours.holm([0.04, None, 0.01, 0.03, 0.005, 0.9])
    assert corrected == approx([0.09, None, 0.04, 0.09, 0.025, 0.9])


def test_shapiro_wilk():
    # The eleven weights of Shapiro and Wilk (1965), with their coefficients for n = 11.
    x = [148, 154, 158, 160, 161, 162, 166, 170, 182, 195, 236]
    b = sum(a * (x[-1 - n] - x[n]) for n, a in enumerate([0.5601, 0.3315, 0.226, 0.1429, 0.0695]))
    found = ours.shapiro_wilk(of(x))
    assert found.statistic == approx(b * b / (10 * plain.variance(x)), abs=0.003)

    def w(rows):
        rows = np.sort(rows)
        weights = np.array([0.5601, 0.3315, 0.226, 0.1429, 0.0695])
        return ((rows[:, :5:-1] - rows[:, :5]) @ weights) ** 2 / (11 * rows.var(axis=1))

    normal = w(np.random.default_rng(0).normal(size=(200_000, 11)))
    assert found.p == approx(np.mean(normal <= w(np.array([x]))), rel=0.15)


GROUPS = [DRUG_1[:6], DRUG_2[:6], [2.5, 0.7, 3.0, 2.2, 1.4, 4.0]]


def test_kruskal_wallis_with_ties():
    pooled = ranks([value for group in GROUPS for value in group])
    between = sum(6 * (plain.mean(pooled[n : n + 6]) - 9.5) ** 2 for n in (0, 6, 12))
    h = between / plain.variance(pooled)
    found = ours.kruskal_wallis([of(group, f"g{n}") for n, group in enumerate(GROUPS)])
    assert found == approx((18, h, math.exp(-h / 2), h / 17))  # The tail of χ² with 2 degrees.


def test_friedman_with_ties_takes_only_those_in_every_group():
    rows = np.array([ranks(list(row)) for row in zip(*GROUPS, strict=True)])
    chi2 = 2 * ((rows.sum(axis=0) - 12) ** 2).sum() / ((rows - 2) ** 2).sum()
    samples = [of(GROUPS[0]) | {"once": 50}, of(GROUPS[1]), of(GROUPS[2])]
    assert ours.friedman(samples) == approx((6, chi2, math.exp(-chi2 / 2), chi2 / 12))


def test_spearman_between_subjects_takes_their_medians():
    pairs = zip(DRUG_1, DRUG_2, strict=True)
    found = ours.between_subjects(of([(x - 1, y + 9), (x, y), (x + 5, y - 2)] for x, y in pairs))
    r = rho(DRUG_1, DRUG_2)
    reach = 1.959964 * math.sqrt((1 + r * r / 2) / 7)
    assert found.n == 10
    assert found.rho == approx([math.tanh(math.atanh(r) + step) for step in (0, -reach, reach)])
    assert found.p == approx(2 * t_below(-r * math.sqrt(8 / (1 - r * r)), 8), rel=1e-4)


def test_a_perfect_order_of_five_is_not_certain():
    orders = [abs(rho(range(5), order)) > 0.999 for order in permutations(range(5))]
    assert ours.between_subjects(of([(n, n)] for n in range(5))).p == approx(plain.mean(orders))


def test_spearman_within_subjects_is_blind_to_their_levels():
    rng = np.random.default_rng(1)
    x = rng.normal(size=(6, 12))
    y = -x + rng.normal(size=x.shape)
    levels = 50 * np.arange(6)[:, None]
    points = of(np.stack((x + levels, y + levels), axis=2).tolist())
    own = list(map(rho, x.tolist(), y.tolist()))
    found = ours.within_subjects(points)
    assert found.rho.value == approx(plain.mean(own))
    t = plain.mean(own) / plain.stdev(own) * math.sqrt(6)
    assert found.p == approx(2 * t_below(t, 5), rel=1e-3)
    pooled = [point for one in points.values() for point in one]
    assert ours.spearman(pooled) == approx(rho(*zip(*pooled, strict=True)))
    assert ours.spearman(pooled) > 0.9 > 0 > found.rho.high


def test_shares_need_every_type_and_a_sum():
    samples = [{"a": 1, "b": 0, "c": 5}, {"a": 3, "b": 0}]
    assert ours.shares(samples) == [{"a": 0.25}, {"a": 0.75}]


def test_no_test_is_run_on_four_subjects():
    few = [of(group[:4]) for group in GROUPS]
    points = of(list(zip(DRUG_1[n:], DRUG_2[n:], strict=True)) for n in range(4))
    assert ours.difference(*few[:2]).p is None
    assert ours.difference(of(DRUG_1, "other"), few[0]).p is None
    assert ours.within_subjects(points).p is None
    assert ours.between_subjects(points) is ours.shapiro_wilk(few[0]) is None
    assert ours.kruskal_wallis(few) is ours.friedman(few) is None


SAMPLES = st.dictionaries(st.sampled_from("abcdefghijkl"), st.sampled_from([0, 1, 1.0, 0.1, 1e9]))


@given(st.lists(SAMPLES, min_size=3, max_size=3))
def test_ties_and_ceilings_give_a_number_or_nothing(samples):
    pairs = {name: [(v, s.get(name, 0)) for s in samples * 2] for name, v in samples[0].items()}
    found = [
        ours.difference(*samples[:2]),
        ours.shapiro_wilk(samples[0]),
        ours.kruskal_wallis(samples),
        ours.friedman(samples),
        ours.between_subjects(pairs),
        ours.within_subjects(pairs),
    ]
    assert all(one.p is None or 0 <= one.p <= 1 for one in found if one)
