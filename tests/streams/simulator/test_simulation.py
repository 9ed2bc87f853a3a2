import itertools
import subprocess
import sys

import msgspec
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wearwatch.quality.inputs import Chunk, Impedance
from wearwatch.streams.simulator import DEMO, Event, Scenario, Simulation, tour


def chunks(scenario, start_s=0.0):
    return [piece for piece in Simulation(scenario).read(start_s) if isinstance(piece, Chunk)]


def samples(*events, **settings):
    scenario = Scenario(**{"worn_s": 3600, "duration_s": 30, "events": events} | settings)
    return np.concatenate([chunk.samples for chunk in chunks(scenario)])


def plain(piece):
    return (piece.t, piece.index, piece.samples.tobytes()) if isinstance(piece, Chunk) else piece


@given(start_s=st.floats(0, 199), rate_hz=st.sampled_from([100, 129.9, 200, 512]))
def test_seeking_gives_the_same_pieces(start_s, rate_hz):
    scenario = Scenario(duration_s=200, rate_hz=rate_hz, events=tour(200))
    whole = [plain(piece) for piece in Simulation(scenario).read()]
    tail = [plain(piece) for piece in Simulation(scenario).read(start_s)]
    assert tail == whole[-len(tail) :]
    assert chunks(scenario, start_s)[0].t == next(c.t for c in chunks(scenario) if c.end > start_s)


def test_the_seed_decides_the_samples():
    assert np.array_equal(samples(seed=1), samples(seed=1))
    assert not np.array_equal(samples(seed=1), samples(seed=2))


def test_blocks_join_without_a_step():
    parts = [chunk.samples[:, 1] for chunk in chunks(Scenario(worn_s=3600, duration_s=3600))]
    joins = [after[0] - before[-1] for before, after in itertools.pairwise(parts)]
    assert np.std(joins) < 1.3 * np.std(np.diff(np.concatenate(parts)))


def test_a_sweep_comes_just_before_the_chunk_that_holds_it():
    waiting, seen = [], []
    for piece in Simulation(Scenario(duration_s=200)).read():
        if isinstance(piece, Impedance):
            waiting.append(piece.t)
        else:
            assert all(piece.t <= t < piece.end for t in waiting)
            seen, waiting = seen + waiting, []
    assert seen == [t for t in range(0, 200, 10) for _ in range(3)]


def test_a_dropout_is_a_leap_in_time_and_index():
    dropout = Event(kind="dropout", start_s=10, duration_s=5)
    before, after = chunks(Scenario(worn_s=3600, duration_s=30, events=(dropout,)))
    assert (before.end, after.t, after.index) == (10, 15, 3000)
    assert np.array_equal(after.samples, samples()[3000:])


def test_a_dropout_without_end_ends_the_stream():
    assert chunks(Scenario(events=(Event(kind="dropout", start_s=10),)))[-1].end == 10


@pytest.mark.parametrize(("electrode", "leads"), [("C", [0]), ("AL", [1]), ("AH", [0, 1])])
@pytest.mark.parametrize("kind", ["movement", "loosening", "drying", "mains", "detached"])
def test_a_fault_shows_on_the_leads_of_its_electrode_alone(kind, electrode, leads):
    event = Event(kind=kind, electrode=electrode, start_s=10, ramp_s=5)
    change = samples(event) - samples()
    assert not change[:1999].any()
    assert np.flatnonzero(change.any(axis=0)).tolist() == leads


def test_the_shared_electrode_adds_the_same_noise_to_both_leads():
    change = samples(Event(kind="movement", start_s=0, strength=5)) - samples()
    assert np.abs(change[:, 0] - change[:, 1]).max() < 0.007


def test_how_a_detached_electrode_shows():
    def lead(shows_as):
        return samples(Event(kind="detached", electrode="C", start_s=0, shows_as=shows_as))[:, 0]

    assert lead("rail") == pytest.approx(9.999)
    assert not lead("flat").any()
    assert np.abs(np.fft.rfft(lead("mains"))).argmax() / 30 == pytest.approx(50, abs=0.1)


def test_samples_are_steps_of_3_uv():
    steps = samples() / 0.003
    assert steps == pytest.approx(np.rint(steps), abs=1e-9)


@pytest.mark.parametrize("rate_bpm", [30, 68, 200])
def test_true_beats_lie_on_the_r_peaks(rate_bpm):
    settings = {"worn_s": 3600, "duration_s": 130, "heart_rate_bpm": rate_bpm, "rate_hz": 500}
    lead = samples(**settings)[:, 0]
    beats_s = np.array([beat.time_s for beat in Simulation(Scenario(**settings)).truth().beats])
    for peak in np.rint(beats_s[1:-1] * 500).astype(int):
        assert abs(lead[peak - 50 : peak + 51].argmax() - 50) <= 2
    intervals_s = np.diff(beats_s)
    assert 60 / intervals_s.mean() == pytest.approx(rate_bpm, rel=0.2)
    assert 0.02 < intervals_s.std() / intervals_s.mean() < 0.08


def states(scenario, seconds):
    rows = itertools.islice(Simulation(scenario).truth().electrodes, 3 * seconds)
    return {(row.electrode, row.time_s): row.state for row in rows}


def test_an_electrode_that_is_put_back_settles_again_each_time():
    event = Event(kind="detached", start_s=10, duration_s=10, every_s=400)
    true = states(Scenario(worn_s=3600, events=(event,)), 500)
    expected = ["stable", "off", "settling", "stable", "off", "settling"]
    assert [true["AH", t] for t in (9, 10, 20, 409, 410, 420)] == expected
    assert {true["C", t] for t in range(500)} == {"stable"}


@pytest.mark.parametrize("duration_s", [300, 3600])
def test_the_tour_shows_every_state(duration_s):
    true = states(Scenario(duration_s=duration_s, events=tour(duration_s)), duration_s)
    assert set(true.values()) == {"no_data", "off", "settling", "movement", "degraded", "stable"}


def test_the_demo_shows_five_states_in_its_first_minute():
    seen = {state for scenario in DEMO.values() for state in states(scenario, 60).values()}
    assert seen == {"off", "settling", "movement", "degraded", "stable"}


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        ({"rate_hz": 10}, "rate_hz is 10"),
        ({"seed": -1}, "seed is -1"),
        ({"worn_s": float("nan")}, "worn_s is nan"),
        ({"material": "gold"}, "gold"),
        ({"events": [{"kind": "mains", "start_s": 0, "electrode": "V1"}]}, "one of C, AH, AL"),
        ({"events": [{"kind": "mains", "start_s": 0, "every_s": 5}]}, "needs a duration_s"),
    ],
)
def test_a_wrong_scenario_is_refused(settings, complaint):
    with pytest.raises(msgspec.ValidationError, match=complaint):
        msgspec.convert(settings, Scenario)


def test_the_import_is_light():
    code = "import sys, wearwatch.streams.simulator; print({'numba', 'scipy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
