"""Rails, flat lines, mains, dropouts and the hardware's flags."""

import numpy as np
import pytest
from msgspec.structs import replace

from support.contact import THREE, TWELVE, judge, phases, simulated, standard, states, wearer
from wearwatch.quality.inputs import LeadOff
from wearwatch.quality.settings import Settings
from wearwatch.streams.simulator import Event

HIDDEN = "no_data/hidden"
ALL_STABLE = {"C": "stable", "AH": "stable", "AL": "stable"}


def detached(electrode, start_s=30.3, duration_s=20, shows_as="rail"):
    return Event(
        kind="detached",
        electrode=electrode,
        start_s=start_s,
        duration_s=duration_s,
        shows_as=shows_as,
    )


def named(outcome):
    return [(alert.kind, alert.electrode) for alert in outcome.alerts]


@pytest.mark.parametrize("shows_as", ["rail", "flat", "mains"])
@pytest.mark.parametrize("electrode", ["C", "AH", "AL"])
def test_off_comes_within_2_s_and_is_followed_by_settling(electrode, shows_as):
    outcome = simulated(70, detached(electrode, shows_as=shows_as))
    *_, (off, off_s), (then, _) = phases(outcome.rows[electrode])
    assert (off, then) == ("off", "settling")
    assert 30 <= off_s <= 32
    others = dict.fromkeys(ALL_STABLE, HIDDEN if electrode == "AH" else "stable")
    cause = shows_as.replace("mains", "floating")
    assert states(outcome, 45) == others | {electrode: f"off/{cause}"}
    assert named(outcome) == [("off", electrode)]


@pytest.mark.parametrize(("late_s", "early_s"), [(0.9, 0), (0, 1.5)])
def test_leads_that_fail_or_recover_out_of_step_blame_no_other(late_s, early_s):
    worn = wearer(70)
    worn.detach("C", 30.05, 50)
    worn.detach("AL", 30.05 + late_s, 50 - early_s)
    assert named(worn.judge()) == [("off", "AH")]


@pytest.mark.parametrize("material", ["steel", "fabric"])
def test_an_electrode_that_is_put_back_settles_without_another_alert(material):
    outcome = simulated(500, detached("AL", 90), material=material)
    *_, (before, _), (state, stable_s) = phases(outcome.rows["AL"])
    assert (before, state) == ("settling", "stable")
    assert 150 < stable_s < 320
    assert named(outcome) == [("off", "AL")]


def test_a_second_detachment_keeps_the_first_and_names_both_suspects():
    outcome = simulated(70, detached("C", 20, None), detached("AL", 40, None))
    assert named(outcome) == [("off", "C"), ("off", "AH,AL")]


@pytest.mark.parametrize("electrode", ["C", "AH", "AL"])
def test_a_brief_trip_to_the_rail_is_not_off(electrode):
    worn = wearer(60)
    worn.detach(electrode, 30.0, 31.6)
    assert all(row.state != "off" for rows in worn.judge().rows.values() for row in rows)


def test_a_contact_that_chatters_is_not_stable():
    worn = wearer(70)
    for start_s in range(30, 70, 2):
        worn.detach("C", start_s, start_s + 1.3)
    outcome = worn.judge()
    assert all(outcome.blamed(second) == {"C"} for second in range(40, 69))


def test_clipped_r_peaks_are_not_off():
    whole = wearer(60).chunk()
    top = np.percentile(whole.samples[:, 0], 97)
    clipped = replace(whole, samples=np.minimum(whole.samples, top))
    assert states(judge([clipped], THREE), 59) == ALL_STABLE


def test_a_single_dead_lead_is_one_alert_for_both_electrodes():
    lead = standard(50, ("I",))
    lead.samples[6000:] = 5.0
    assert named(judge([lead], Settings())) == [("off", "LA,RA")]


@pytest.mark.parametrize(
    ("dead", "ground", "expected"),
    [
        (("V2",), None, "V2"),
        (("I", "II", "aVR"), None, "RA"),
        (set(TWELVE) - {"III"}, None, "RA"),
        (TWELVE, None, "LA,RA,LL"),
        (TWELVE, "RL", "RL"),
    ],
)
def test_dead_leads_among_twelve_name_the_fewest_electrodes(dead, ground, expected):
    leads = standard(30)
    leads.samples[4000:, [TWELVE.index(name) for name in dead]] = 8.0
    assert named(judge([leads], Settings(ground=ground))) == [("off", expected)]


def test_the_ground_cannot_be_told_from_an_electrode_that_is_in_every_lead():
    outcome = simulated(50, detached("AH"), settings=replace(THREE, ground="G"))
    assert list(states(outcome, 25).items())[-1] == ("G", "stable")
    assert named(outcome) == [("off", "AH,G")]


@pytest.mark.parametrize("electrode", ["C", "AH"])
def test_mains_with_a_heartbeat_in_it_is_not_off(electrode):
    outcome = simulated(60, Event(kind="mains", electrode=electrode, start_s=30, strength=6))
    assert all(row.state != "off" for rows in outcome.rows.values() for row in rows)
    assert outcome.blamed(59) <= {electrode}


@pytest.mark.parametrize("duration_s", [3, 40, 2000])
def test_a_dropout_is_no_data_and_no_new_settling(duration_s):
    outcome = simulated(duration_s + 60, Event(kind="dropout", start_s=30, duration_s=duration_s))
    for rows in outcome.rows.values():
        assert phases(rows)[2:] == [("no_data", 30), ("stable", 30 + duration_s)]
        assert (rows[31].cause, rows[31].noise_uv) == ("dropout", None)


def test_a_dropout_does_not_put_a_detached_electrode_back():
    events = (detached("C", 20, None), Event(kind="dropout", start_s=30, duration_s=8))
    outcome = simulated(50, *events)
    assert [state for state, _ in phases(outcome.rows["C"])][-3:] == ["off", "no_data", "off"]
    assert named(outcome) == [("off", "C")]


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (("AL",), {"AL": "off/lead_off"}),
        (("ch1", "elsewhere"), {"C": "off/lead_off"}),
        (("AH",), {"C": HIDDEN, "AH": "off/lead_off", "AL": HIDDEN}),
        (("ch1", "ch2"), {"C": HIDDEN, "AH": "off/lead_off", "AL": HIDDEN}),
    ],
)
def test_the_hardwares_flags_name_electrodes_or_channels(names, expected):
    outcome = simulated(70, observations=[LeadOff(t=30, names=names), LeadOff(t=40, names=())])
    assert states(outcome, 29) == states(outcome, 69) == ALL_STABLE
    assert states(outcome, 31) == ALL_STABLE | expected
