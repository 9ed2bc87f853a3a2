import numpy as np
import pytest

from support.inputs import chunk_of
from wearwatch.quality.clock import Clock

RATE_HZ = 200
T0 = 1_766_200_000.123


def place(stamps_s, size, *, indices=None, boots=None):
    """Places chunks of a ramp. Returns all times, and the cause, start and length of each gap."""
    chunks = [
        chunk_of(
            n * size + np.arange(size),
            t=T0 + stamp,
            index=None if indices is None else int(indices[n]),
            boot=boots and boots[n],
        )
        for n, stamp in enumerate(stamps_s)
    ]
    clock = Clock(chunks[0])
    placed = [clock.place(chunk) for chunk in chunks]
    gaps = [
        (p.gap_cause, round(p.gap_from_s, 2), round(p.times_s[0] - p.gap_from_s, 2))
        for p in placed
        if p.gap_cause
    ]
    return np.concatenate([p.times_s for p in placed]), gaps


@pytest.mark.parametrize("size", [1, 7, 200, 12_000])
def test_true_stamps_give_exact_times(size):
    times_s, gaps = place(np.arange(40) * size / RATE_HZ, size)
    assert not gaps
    assert np.array_equal(times_s, np.arange(40 * size) / RATE_HZ)


@pytest.mark.parametrize("drift", [-0.002, 0.002])
@pytest.mark.parametrize("counted", [False, True])
def test_two_days_of_drift_invent_no_gap_and_keep_time(drift, counted):
    size, count = 2000, 17_280
    stamps_s = np.arange(count) * size / RATE_HZ * (1 + drift)
    clock, worst_s = None, 0
    for n, stamp in enumerate(stamps_s):
        chunk = chunk_of(
            n + np.linspace(0, 1, size), t=T0 + stamp, index=n * size if counted else None
        )
        clock = clock or Clock(chunk)
        placed = clock.place(chunk)
        assert placed.gap_cause is None
        assert len(placed.samples) == size
        worst_s = max(worst_s, abs(placed.times_s[0] - stamp))
    assert worst_s < 0.07


@pytest.mark.parametrize("jitter_s", [0.002, 0.02, 0.08])
def test_jitter_invents_no_gap_and_hides_none(jitter_s):
    stamps_s = np.arange(2000) / 2 + np.random.default_rng(1).uniform(-jitter_s, jitter_s, 2000)
    stamps_s[1000:] += 1
    times_s, gaps = place(stamps_s, 100)
    assert len(times_s) == 200_000
    assert gaps == [("silent", pytest.approx(500, abs=0.1), pytest.approx(1, abs=0.1))]


def test_stamps_in_whole_seconds_repeat_but_lose_nothing():
    times_s, gaps = place(np.arange(500) // 5, 40)
    assert not gaps
    assert len(times_s) == 20_000
    assert np.all(np.diff(times_s) > 0)


def test_one_short_lost_chunk_is_a_gap():
    _, gaps = place(np.delete(np.arange(100), 50) * 0.02, 4)
    assert gaps == [("silent", 1, 0.02)]


def test_the_index_shows_a_loss_that_jitter_would_hide():
    stamps_s = np.arange(100) / 2 + np.random.default_rng(2).uniform(-0.1, 0.1, 100)
    indices = np.arange(100) * 100 + 4 * (np.arange(100) >= 50)
    assert [(gap[0], gap[2]) for gap in place(stamps_s, 100, indices=indices)[1]] == [
        ("lost", 0.02)
    ]


@pytest.mark.parametrize("boots", [None, ["a", "a", "b", "b"]])
def test_a_reboot_restarts_the_counter(boots):
    times_s, gaps = place([0, 1, 9, 10], 200, indices=[0, 200, 0, 200], boots=boots)
    assert gaps == [("restart", 2, 7)]
    assert len(times_s) == 800


@pytest.mark.parametrize("overlap", [1, 3, 150, 300])
@pytest.mark.parametrize("counted", [False, True])
def test_overlapping_chunks_give_each_sample_once(overlap, counted):
    whole = chunk_of(np.arange(2000), t=T0, index=0 if counted else None)
    clock = Clock(whole)
    parts = [whole.part(start, start + 400 + overlap) for start in range(0, 2000, 400)]
    assert np.array_equal(np.concatenate([clock.place(p).samples for p in parts]), whole.samples)
