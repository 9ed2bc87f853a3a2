import asyncio
import math
import time
from contextlib import aclosing

import numpy as np
import pytest

from support.filled import T0
from wearwatch.quality.inputs import Chunk, Impedance, Mark
from wearwatch.streams.messages import digest
from wearwatch.streams.playback import QUIET_BOOT, Playback, is_played
from wearwatch.streams.simulator import Event, Scenario, Simulation


def simulation(duration_s, *gaps, **more):
    events = tuple(Event(kind="dropout", start_s=s, duration_s=length) for s, length in gaps)
    return Simulation(Scenario(duration_s=duration_s, events=events, **more))


class Listed:
    """A recording of the given items."""

    channels, rate_hz, unit = ("a",), 100.0, "mV"

    def __init__(self, *items):
        self.items = [self._chunk(*item) if isinstance(item, tuple) else item for item in items]
        self.duration_s = max(item.end for item in self.items if isinstance(item, Chunk))

    def _chunk(self, t, seconds):
        samples = np.arange(round(100 * seconds))[:, None] + 100.0 * t
        return Chunk(t=t, rate_hz=100.0, unit="mV", channels=("a",), samples=samples, index=100 * t)

    def read(self, start_s=0.0):
        return (item for item in self.items if getattr(item, "end", item.t) >= start_s)


def played(recording, *, from_s=0.0, most=math.inf, start=T0, speed=math.inf, **options):
    """Each item, and when it came."""

    async def collect():
        found, began = [], time.monotonic()
        playback = Playback(recording=recording, start=start, speed=speed, **options)
        async with aclosing(playback.play(from_s)) as items:
            async for item in items:
                found.append((item, time.monotonic() - began))
                if len(found) >= most:
                    break
        return found

    return asyncio.run(collect())


def chunks(pairs):
    return [item for item, _ in pairs if isinstance(item, Chunk)]


@pytest.mark.parametrize("loop", [False, True])
def test_resuming_after_any_item_neither_loses_nor_doubles_anything(loop):
    recording = simulation(50.3, (20.5, 7), rate_hz=1000 / 3)
    options = {"loop": loop, "speed": 1e4, "beat_s": 7e-4}
    whole = [item for item, _ in played(recording, most=70, **options)]
    if loop:
        whole = whole[: max(n for n, item in enumerate(whole) if isinstance(item, Chunk)) + 1]
    expected = np.concatenate([item.samples for item in whole if isinstance(item, Chunk)])
    for count in range(1, len(whole)):
        before = [item for item in whole[:count] if isinstance(item, Chunk)]
        from_s = before[-1].end - T0 if before else 0.0
        after = played(recording, from_s=from_s, most=100, **options)
        samples = np.concatenate([chunk.samples for chunk in before + chunks(after)])
        assert np.array_equal(samples[: len(expected)] if loop else samples, expected)
        sent = {digest(item) for item in whole[:count]} | {digest(item) for item, _ in after}
        assert {digest(item) for item in whole if not isinstance(item, Chunk)} <= sent


def test_resuming_at_the_end_repeats_the_same_mark_and_nothing_else():
    *_, (last, _), (mark, _) = played(Listed((0, 1.37)))
    assert [item for item, _ in played(Listed((0, 1.37)), from_s=last.end - T0)] == [mark]
    assert (mark.kind, mark.t) == ("finished", pytest.approx(T0 + 1.37, abs=1e-4))


def test_nothing_goes_out_before_its_time_and_stamps_keep_the_recordings_pace():
    pairs = played(Listed((0, 4)), speed=10, beat_s=0.1)[:-1]
    assert [chunk.t - T0 for chunk, _ in pairs] == [0, 1, 2, 3]
    assert all(at_s >= (chunk.end - T0) / 10 - 0.01 for chunk, at_s in pairs)


def test_at_real_speed_what_fell_due_while_we_were_away_goes_at_once():
    assert played(Listed((0, 1000)), from_s=990, speed=1, start=time.time() - 1000)[-1][1] < 9


def test_laps_follow_each_other_without_a_gap_and_a_pause_ends_with_its_lap():
    recording = Listed(Mark(t=1, kind="end"), (0, 2), Mark(t=2, kind="finished"))
    pairs = played(recording, loop=True, most=5)
    assert [(getattr(item, "kind", "ecg"), item.t - T0) for item, _ in pairs] == [
        ("end", 1),
        ("ecg", 0),
        ("resume", 2),
        ("end", 3),
        ("ecg", 2),
    ]


def test_a_loop_of_nothing_ends():
    assert [item.kind for item, _ in played(simulation(5, (0, 5)), loop=True)] == ["finished"]


def test_a_long_gap_is_not_waited_out_but_stays_in_the_stamps():
    reading = Impedance(t=5000, electrodes=("A",), freq_hz=(10,), ohm=(1e5,))
    recording = Listed((0, 1), Mark(t=500, kind="note"), reading, (9000, 1))
    start = time.time()
    pairs = played(recording, speed=5, start=start, longest_wait_s=0.3)
    # The reading follows the chunk that shows the store how far ahead the clock has leapt.
    assert [round(item.t - start) for item, _ in pairs] == [0, 500, 9000, 5000, 9001]
    assert 0.69 < pairs[-1][1] < 60


@pytest.mark.parametrize("quiet", [False, True])
def test_the_boot_says_whether_to_notify(quiet):
    (chunk,) = chunks(played(Listed((0, 1)), quiet=quiet))
    assert chunk.boot.startswith(QUIET_BOOT) == quiet
    assert is_played(chunk.boot)
    assert not is_played(None)
