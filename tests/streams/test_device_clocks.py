"""A device sends a chunk a second in real time, and its clock is wrong in some way."""

import numpy as np
import pytest

from support.inputs import chunk_of
from wearwatch.quality.inputs import Impedance
from wearwatch.streams.store import Writer

NOW = 1_797_000_000.0
SAMPLES = np.random.default_rng(0).normal(size=(100, 200)).round(3)


@pytest.fixture
def writer(tmp_path):
    with Writer(tmp_path / "trial.sqlite", sync=False) as writer:
        yield writer


def errors_s(writer, seconds, stamp, index=lambda _: None, arrival=None):
    """Stores these seconds. Returns how far each one's stored time lies from its true one."""
    with writer.transaction():
        for turn, second in enumerate(seconds):
            chunk = chunk_of(SAMPLES[second], t=stamp(second), index=index(second))
            writer.add_input("s01", chunk, NOW + 1.05 + (arrival(turn) if arrival else second))
    stored = list(writer.chunks(writer.streams()[0]))
    assert [chunk.samples[0, 0] for chunk in stored] == [
        SAMPLES[s, 0] for s in sorted(set(seconds))
    ]
    return np.abs(
        [chunk.t - NOW - s for chunk, s in zip(stored, sorted(set(seconds)), strict=True)]
    )


def test_a_device_that_believes_it_is_1970_counts_from_its_arrival(writer):
    assert errors_s(writer, range(100), lambda s: 12.0 + s).max() < 0.1
    reading = Impedance(t=62, electrodes=("A",), freq_hz=(10,), ohm=(1,))
    with writer.transaction():
        writer.add_input("s01", reading, NOW + 100)
    assert writer.observations("s01")[0].t == pytest.approx(NOW + 50, abs=0.1)


def test_and_is_believed_once_its_clock_is_set(writer):
    errors = errors_s(writer, range(100), lambda s: s if s < 50 else NOW + s)
    assert errors.max() < 0.1
    assert errors[50:].max() == 0


def test_and_its_reboot_is_a_gap_not_an_overlap(writer):
    seconds = [*range(40), *range(60, 100)]
    found = errors_s(writer, seconds, lambda s: 3.0 + s % 60, lambda s: s % 60 * 200)
    assert found.max() < 0.1


@pytest.mark.parametrize(
    ("jump_s", "counted"),
    [(3600, False), (3600, True), (-3600, True), (-30, False), (-30, True), (30, True)],
)
def test_a_jump_of_the_clock_is_taken_out(writer, jump_s, counted):
    def stamp(second):
        return NOW + second + (jump_s if second >= 50 else 0)

    assert errors_s(writer, range(100), stamp, lambda s: s * 200 if counted else None).max() < 0.1


@pytest.mark.parametrize("counted", [False, True])
def test_late_shuffled_and_repeated_chunks_keep_their_own_times(writer, counted):
    seconds = np.random.default_rng(1).permutation([*range(100), *range(0, 100, 7)]).tolist()
    jitter_s = np.random.default_rng(2).uniform(-0.05, 0.05, 100)
    found = errors_s(
        writer,
        seconds,
        lambda s: NOW + s + jitter_s[s],
        lambda s: s * 200 if counted else None,
        arrival=lambda turn: 7200 + turn,
    )
    np.testing.assert_allclose(found, np.abs(jitter_s), atol=1e-6)


def test_the_same_samples_in_other_chunks_are_no_jump(writer):
    whole = chunk_of(SAMPLES.ravel(), t=NOW)
    with writer.transaction():
        for size in (200, 77, 3000):
            for start in range(0, 20_000, size):
                writer.add_input("s01", whole.part(start, start + size), NOW + 500)
    assert writer.streams()[0].last_end == pytest.approx(NOW + 100)


def test_a_real_gap_stays_and_a_fast_replay_may_run_ahead(writer):
    seconds = [*range(30), *range(70, 100)]
    assert errors_s(writer, seconds, lambda s: NOW + s, arrival=lambda _: 0).max() == 0
