"""Impedance and mounting."""

import cmath
import math

import pytest
from msgspec.structs import replace

from support.contact import HOUR_S, THREE, judge, simulated, standard, states
from wearwatch.quality.contact import ContactLimits, explain
from wearwatch.quality.contact.impedance import ImpedanceBook
from wearwatch.quality.contact.wiring import Wiring
from wearwatch.quality.inputs import Impedance, Mounting
from wearwatch.quality.settings import Settings
from wearwatch.streams.simulator import Event

C, AH, AL = range(3)
ALL_STABLE = {"C": "stable", "AH": "stable", "AL": "stable"}


def reading(t, names, ohm, freq_hz=10.0):
    phase_deg = (math.degrees(cmath.phase(ohm)),) if isinstance(ohm, complex) else None
    return Impedance(
        t=t,
        electrodes=tuple(names.split()),
        freq_hz=(freq_hz,),
        ohm=(abs(ohm),),
        phase_deg=phase_deg,
    )


def triangle(t, c, ah, al):
    return [reading(t, "C AH", c + ah), reading(t, "AH AL", ah + al), reading(t, "AL C", al + c)]


def book(*rounds, **limits):
    found = ImpedanceBook(Wiring(THREE.montage(["ch1", "ch2"])), ContactLimits(**limits))
    for readings in rounds:
        found.add(readings)
    return found


def ohms(found):
    return [found.readings[e].ohm for e in sorted(found.readings)]


@pytest.mark.parametrize("values", [(1e5, 2e5, 5e5), (1e5 - 1e5j, 2e5 + 0j, -5e5j)])
def test_three_pairs_are_solved_for_each_electrode(values):
    found = book(triangle(0, *values))
    assert ohms(found) == pytest.approx([abs(value) for value in values], rel=0.002)
    assert found.details(AL)[:3] == pytest.approx((10, 1, 2.5), rel=0.002)


def test_a_lone_pair_is_halved_and_marked_as_shared():
    found = book([reading(0, "AH AL", 3e5)])
    assert ohms(found) == pytest.approx([1.5e5, 1.5e5])
    assert C not in found.readings
    assert found.details(AH)[2:] == (None, "AL")


def test_one_electrode_read_alone_unlocks_its_pair():
    found = book([reading(0, "AH", 1e5)], [reading(5, "AH AL", 5e5)])
    assert ohms(found) == pytest.approx([1e5, 4e5], rel=0.002)
    assert found.details(AL)[3] is None


def test_an_open_circuit_with_meter_error_does_not_swamp_the_others():
    found = book([reading(0, "C AH", 1.01e10), reading(0, "AH AL", 1e10), reading(0, "C AL", 2e5)])
    assert ohms(found) == pytest.approx([1e5, 1e10, 1e5], rel=0.02)
    assert [found.details(e)[3] for e in (C, AH, AL)] == ["AL", None, "C"]


def test_a_sweep_is_read_at_10_hz_between_its_points():
    sweep = Impedance(t=0, electrodes=("C",), freq_hz=(100, 1), ohm=(1e4, 1e6))
    assert book([sweep]).readings[C][1:3] == pytest.approx((1e5, 10))


def test_frequencies_are_never_compared_with_each_other():
    cycle = [(1000, 1e4), (1, 9e5), (12, 2e5)]
    rounds = ([reading(t + n, "C", z, hz)] for t in (0, HOUR_S) for n, (hz, z) in enumerate(cycle))
    found = book(*rounds)
    assert found.readings[C][1:4] == pytest.approx((2e5, 12, 1))
    assert not found.high(HOUR_S + 3)


@pytest.mark.parametrize("ohm", [math.nan, math.inf, 0.0])
def test_a_senseless_or_foreign_reading_is_ignored(ohm):
    assert book([reading(0, "C", ohm), reading(0, "C V9", 1e5)]).readings == {}


def test_one_stray_reading_in_a_stream_decides_nothing():
    values = [1e5, 1e5, 1e3, 1e5, 1e5, 9e5]
    found = book(*([reading(t, "C", ohm)] for t, ohm in enumerate(values)))
    assert not found.high(6)
    found.add([reading(6, "C", 9e5)])
    assert list(found.high(7)) == [C]


def test_a_finger_on_the_electrode_while_it_settles_sets_no_baseline():
    found = book()
    for t, ohm in enumerate([1e4, 1e4, 2e5, 2e5]):
        found.add([reading(t, "C", ohm)], settling=frozenset([C]))
    found.add([reading(HOUR_S, "C", 3e5)])
    assert found.readings[C].rise == pytest.approx(1.5)


def test_a_rare_reading_decides_alone_until_it_is_old():
    found = book([reading(0, "C", 1e5)], [reading(6 * HOUR_S, "C", 9e5)])
    assert list(found.high(6 * HOUR_S + 600)) == [C]
    assert not found.high(7 * HOUR_S)


@pytest.mark.parametrize(("freq_hz", "high"), [(10, True), (1, False)])
def test_the_absolute_limit_holds_at_10_hz_only(freq_hz, high):
    assert bool(book([reading(0, "C", 2e6, freq_hz)], max_impedance_ohm=1e6).high(1)) == high


def test_an_old_reading_shows_its_age():
    rows = simulated(40, observations=[reading(10.5, "C", 1e5)]).rows
    assert (rows["C"][9].impedance_ohm, rows["AH"][39].impedance_ohm) == (None, None)
    assert [rows["C"][t].impedance_age_s for t in (10, 39)] == [0, 29]


def test_impedance_alone_can_degrade_an_electrode():
    readings = [r for t in range(0, 90, 5) for r in triangle(t, 1e5, 6e5 if t > 30 else 1e5, 1e5)]
    outcome = simulated(90, observations=readings)
    assert states(outcome, 45) == ALL_STABLE | {"AH": "degraded/impedance"}
    assert "600 kΩ, 6.0 times its baseline" in outcome.alerts[0].message


def test_a_lone_pair_does_not_blame_the_partner_of_a_detached_electrode():
    readings = [reading(t, "AH AL", 1e10 if 30 < t < 70 else 2e5) for t in range(0, 90, 2)]
    event = Event(kind="detached", electrode="AL", start_s=30, duration_s=40)
    outcome = simulated(90, event, observations=readings)
    assert {row.state for row in outcome.rows["AH"][20:]} == {"stable"}


def test_impedance_tells_apart_the_electrodes_of_a_single_lead():
    lead = standard(60, ("I",))
    lead.samples[6000:] = 5.0
    readings = [reading(t, "RA", 1e9 if t >= 29 else 1e5) for t in range(60)]
    outcome = judge([*readings, lead], Settings())
    assert states(outcome, 40) == {"LA": "no_data/hidden", "RA": "off/rail"}
    assert [alert.electrode for alert in outcome.alerts] == ["RA"]


@pytest.mark.parametrize(
    ("values", "mounting", "advice"),
    [
        ({"force_n": 0.3}, "loose", "Tighten"),
        ({"pressure_mmhg": 30}, "tight", "Loosen"),
        ({"force_n": 1.0, "pressure_mmhg": 17}, None, ""),
    ],
)
def test_mounting_out_of_range_is_advice_and_no_fault(values, mounting, advice):
    report = Mounting(t=5, electrode="AL", **values)
    row = simulated(30, observations=[report, replace(report, electrode="V1")]).rows["AL"][-1]
    assert (row.state, row.mounting) == ("stable", mounting)
    assert explain(row)[1].partition(" ")[0] == advice
