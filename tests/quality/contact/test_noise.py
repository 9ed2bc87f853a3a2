"""Movement, decay and settling, on simulated wearers."""

import numpy as np
import pytest
from msgspec.structs import replace

from benchmarks.contact_simulated import decay, settle
from support.contact import HOUR_S, THREE, chunk, judge, phases, simulated, standard, states
from wearwatch.quality.contact import ContactLimits
from wearwatch.quality.contact.baseline import Baseline
from wearwatch.quality.contact.bursts import Bursts
from wearwatch.quality.contact.sources import Splitter
from wearwatch.quality.inputs import Mark
from wearwatch.quality.settings import Settings
from wearwatch.streams.simulator import Event, Scenario, Simulation

ALL_STABLE = {"C": "stable", "AH": "stable", "AL": "stable"}


def shaking(electrode, start_s=40, duration_s=30):
    return Event(
        kind="movement", electrode=electrode, start_s=start_s, duration_s=duration_s, strength=4
    )


def jolts(seconds, start_s, end_s):
    voltage = np.random.default_rng(1).normal(0, 0.4, seconds * 200)
    voltage[: start_s * 200] = voltage[end_s * 200 :] = 0
    return voltage


@pytest.mark.parametrize("variances", [(1, 1, 1), (4, 1, 2), (1, 9, 2), (2, 1, 9)])
def test_variances_are_recovered_from_an_exact_covariance(variances):
    weights = np.array([[1.0, -1, 0], [0, -1, 1]])
    covariance = (weights * variances) @ weights.T
    found = Splitter(weights).push(np.array([covariance] * 60), np.ones((60, 2), bool))
    # Beside a loud electrode, under a twentieth of the quieter lead cannot be measured.
    assert found[-1] == pytest.approx(variances, rel=0.05, abs=covariance.diagonal().min() / 20)


def test_noise_is_each_electrodes_own_in_microvolts():
    event = Event(kind="drying", electrode="AL", start_s=0, ramp_s=1, strength=0.1)
    rows = simulated(120, event, material="polymer").rows
    scenario = Scenario(material="polymer", worn_s=6 * HOUR_S, duration_s=120, events=(event,))
    truth = list(Simulation(scenario).truth().electrodes)
    for name in rows:
        true_uv = np.median([row.noise_uv for row in truth if row.electrode == name])
        assert np.median([row.noise_uv for row in rows[name]]) == pytest.approx(true_uv, rel=0.25)


@pytest.mark.parametrize("electrode", ["C", "AL"])
def test_movement_is_blamed_promptly_and_ends_promptly(electrode):
    outcome = simulated(100, shaking(electrode))
    _, _, (moving, began_s), (again, ended_s) = phases(outcome.rows[electrode])
    assert (moving, again) == ("movement", "stable")
    assert 40 <= began_s <= 43
    assert 70 <= ended_s <= 76
    assert outcome.rows[electrode][60].since_s == began_s
    assert states(outcome, 60) == ALL_STABLE | {electrode: "movement/rhythmic"}


def test_the_shared_electrode_hides_the_others():
    outcome = simulated(100, shaking("AH"))
    hidden = "no_data/hidden"
    assert states(outcome, 60) == {"C": hidden, "AH": "movement/rhythmic", "AL": hidden}
    assert (outcome.rows["C"][60].hidden_by, outcome.rows["C"][60].noise_uv) == ("AH", None)
    assert [state for state, _ in phases(outcome.rows["C"])][1:] == ["stable", "no_data", "stable"]


def test_minutes_beside_a_loud_neighbour_do_not_skew_the_split():
    loose = Event(kind="loosening", electrode="C", start_s=20, duration_s=330, ramp_s=30)
    rows = simulated(480, loose, material="fabric_membrane").rows
    for name in ("AH", "AL"):
        assert {row.state for row in rows[name][60:]} == {"stable"}
        assert abs(np.median([row.noise_rise_db for row in rows[name][280:340]])) < 4


def test_two_electrodes_can_move_at_once():
    outcome = simulated(80, shaking("C"), shaking("AL"))
    assert outcome.blamed(60) == {"C", "AL"}


def test_a_single_lead_names_both_of_its_electrodes():
    lead = standard(60, ("I",), RA=jolts(60, 30, 60))
    rows = judge([lead], Settings()).rows
    assert (rows["LA"][45].state, rows["LA"][45].shared_with) == ("movement", "RA")
    assert (rows["RA"][45].state, rows["RA"][45].shared_with) == ("movement", "LA")


@pytest.mark.parametrize("electrode", ["RA", "LL", "V3"])
def test_twelve_leads_name_one_electrode(electrode):
    outcome = judge([standard(50, **{electrode: jolts(50, 25, 50)})], Settings())
    assert set(states(outcome, 22).values()) == {"stable"}
    assert all(outcome.blamed(second) == {electrode} for second in range(29, 50))


def test_noise_with_no_rhythm_is_degraded_after_three_minutes():
    rows = judge([standard(300, ("I",), RA=jolts(300, 60, 300) / 4)], Settings()).rows["RA"]
    assert phases(rows)[2:] == [("movement", 62), ("degraded", pytest.approx(230, abs=15))]


def test_seven_minutes_of_exercise_stay_movement():
    outcome = simulated(500, shaking("AH", duration_s=420))
    assert [(alert.kind, alert.electrode) for alert in outcome.alerts] == [("movement", "AH")]
    assert states(outcome, 499) == ALL_STABLE


def test_a_burst_that_keeps_coming_back_stops_flickering():
    bursts = Bursts()
    on = [bursts.update(loud=second % 15 < 4, doubtful=False) for second in range(300)]
    assert not on[10]
    assert all(on[40:])


def test_lone_loud_seconds_are_no_burst():
    bursts = Bursts()
    assert not any(bursts.update(loud=second % 2 == 0, doubtful=False) for second in range(60))


@pytest.mark.parametrize("impedance", [True, False])
def test_slow_decay_is_caught_without_false_alerts(impedance):
    drying = Event(kind="drying", electrode="AL", start_s=300, ramp_s=1800)
    scenario = Scenario(material="polymer", worn_s=HOUR_S, duration_s=2100, events=(drying,))
    caught_s, true_s, false_alerts = decay(scenario, impedance=impedance)
    assert false_alerts == []
    assert true_s < caught_s < 1600


def test_the_baseline_neither_rises_with_decay_nor_falls_with_an_hour_of_sweat():
    baseline = Baseline()
    for time_s in range(0, 10 * HOUR_S, 60):
        baseline.add(time_s, -20.0 if time_s // HOUR_S == 2 else time_s / HOUR_S)
    assert baseline.level_db == pytest.approx(-0.5)


@pytest.mark.parametrize("impedance", [True, False])
@pytest.mark.parametrize("material", ["steel", "fabric"])
def test_settling_is_foretold_and_declared_near_its_true_end(material, impedance):
    runs = list(settle(material, 0, impedance=impedance))
    assert abs(np.median([run.declared_s for run in runs])) < 60
    assert abs(np.median([run.foretold_s for run in runs])) < 75


@pytest.mark.parametrize(("kind", "state"), [("reattached", "degraded"), ("replaced", "stable")])
def test_only_a_new_electrode_gets_a_new_baseline(kind, state):
    worse = Event(kind="drying", electrode="C", start_s=60, ramp_s=1)
    mark = Mark(t=60, kind=kind, electrode="C")
    outcome = simulated(700, worse, observations=[mark], impedance_every_s=10)
    assert states(outcome, 62) == ALL_STABLE | {"C": "settling/new_contact"}
    assert outcome.rows["C"][-1].state == state


def test_a_stricter_snr_limit_is_obeyed():
    strict = replace(THREE, contact=ContactLimits(min_snr_db=35))
    assert states(simulated(200, material="polymer"), 199) == ALL_STABLE
    outcome = simulated(200, material="polymer", settings=strict)
    assert not any(row.state == "stable" for rows in outcome.rows.values() for row in rows)


NO_HEART = {
    "white": lambda t: np.random.default_rng(0).normal(0, 0.2, len(t)),
    "faint": lambda t: np.random.default_rng(0).normal(0, 0.01, len(t)),
    "sine": lambda t: np.sin(2 * np.pi * 1.2 * t),
    "square": lambda t: np.sign(np.sin(2 * np.pi * 1.1 * t)),
}


@pytest.mark.parametrize("unit", ["mV", "counts"])
@pytest.mark.parametrize("name", NO_HEART)
def test_a_lead_with_no_heart_is_never_stable(name, unit):
    samples = NO_HEART[name](np.arange(240 * 200) / 200)[:, None]
    rows = judge([chunk(samples, 200, ("ecg",), unit)], Settings()).rows["ecg+"]
    assert "stable" not in {row.state for row in rows}


def test_a_heartbeat_that_fades_is_degraded_within_seconds():
    lead = standard(90, ("I",))
    lead.samples[8000:, 0] = np.random.default_rng(0).normal(0, 0.02, 10_000)
    assert set(states(judge([lead], Settings()), 60).values()) == {"degraded/no_heartbeat"}
