import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wearwatch.streams.stamps import Stamps

RATE_HZ = 130
NUMBERS = np.arange(30 * RATE_HZ)


def places(stamps, cuts=()):
    """The number that each sample is given."""
    judge, pieces = Stamps(RATE_HZ), np.split(stamps, sorted(cuts))
    stretches = [s for p in pieces for s in judge.push(p, p, last=p is pieces[-1])]
    assert np.array_equal(np.concatenate([s.samples for s in stretches]), stamps)
    return np.concatenate([s.first + np.arange(len(s.samples)) for s in stretches])


def in_packets(numbers, seed=0):
    """Stamped on arrival, 73 at a time, as a Polar strap's are."""
    delays_s = np.random.default_rng(seed).uniform(0, 0.1, len(NUMBERS))[numbers // 73]
    return 1000 + (numbers // 73 + 1) * 73 / RATE_HZ + delays_s


@pytest.mark.parametrize("lost", [[], [500], [500, 502], range(500, 2000)])
def test_among_exact_stamps_every_lost_sample_is_counted(lost):
    numbers = np.delete(NUMBERS, list(lost))
    assert np.array_equal(places((numbers / RATE_HZ).round(3)), numbers)


@pytest.mark.parametrize("stall_s", [0.02, 0.5, 5])
def test_a_stall_that_is_caught_up_is_no_gap(stall_s):
    stamps = NUMBERS / RATE_HZ
    stamps[1000:] = np.maximum(stamps[1000:], stamps[1000] + stall_s)
    assert np.array_equal(places(stamps), NUMBERS)


def test_a_clock_that_drifts_or_slips_a_little_makes_no_gap():
    stamps = NUMBERS / RATE_HZ * 1.002 + 0.011 * (NUMBERS > 2000)
    assert np.array_equal(places(stamps), NUMBERS)


@pytest.mark.parametrize("seed", range(5))
def test_packets_are_no_gaps_but_one_lost_packet_is(seed):
    assert np.array_equal(places(in_packets(NUMBERS, seed)), NUMBERS)
    numbers = NUMBERS[NUMBERS // 73 != 20]
    found = places(in_packets(numbers, seed))
    assert np.flatnonzero(np.diff(found) > 1).tolist() == [20 * 73 - 1]
    assert abs(found[-1] - numbers[-1]) < 0.1 * RATE_HZ


@given(st.lists(st.integers(0, 3000), max_size=60), st.booleans())
def test_the_cuts_between_pushes_change_nothing(cuts, packets):
    numbers = NUMBERS[~np.isin(NUMBERS // 73, [10, 30, 31, 32])]
    stamps = in_packets(numbers) if packets else numbers / RATE_HZ
    assert np.array_equal(places(stamps, cuts), places(stamps))


def test_samples_after_a_leap_wait_only_until_it_is_clear():
    judge, stamps = Stamps(RATE_HZ), np.delete(NUMBERS, range(200, 400)) / RATE_HZ

    def given_out(start, stop):
        return [(s.first, len(s.samples)) for s in judge.push(*[stamps[start:stop]] * 2)]

    assert given_out(0, 250) == [(0, 200)]
    assert given_out(250, 340) == [(400, 140)]


def test_a_stretch_is_stamped_by_its_least_late_sample():
    stamps = 50 + NUMBERS / RATE_HZ + np.random.default_rng(0).exponential(0.005, len(NUMBERS))
    (stretch,) = Stamps(RATE_HZ).push(stamps, stamps, last=True)
    assert stretch.stamp == pytest.approx(50, abs=0.001)
