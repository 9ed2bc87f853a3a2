"""Short versions of the benchmarks, with the same code."""

import itertools

import numpy as np
import pytest

from benchmarks import datasets
from benchmarks.contact import as_recorded, bursts, off_delay_s
from benchmarks.contact_wearer import BUILDS, ELECTRODES, LOOKS
from support.contact import chunk, folder, judge, phases, wearer
from wearwatch.quality.settings import Settings

RECORDS = ("101", "109", "119", "201", "223")


def test_the_moving_electrode_and_no_other_is_blamed():
    cases = zip(RECORDS * 2, sorted([*BUILDS] * 2), itertools.cycle((12, 6, 0)))
    found = [b for seed, case in enumerate(cases) for b in bursts(folder(), *case, seed)]
    for electrode in ELECTRODES:
        assert np.mean([b.right for b in found if b.electrode == electrode]) >= 0.95
    assert np.median([b.onset_s for b in found]) <= 3
    assert np.median([b.release_s for b in found]) <= 6


@pytest.mark.parametrize("looks", LOOKS)
@pytest.mark.parametrize("electrode", ELECTRODES)
def test_a_detachment_raises_one_alert_that_names_it_within_5_s(electrode, looks):
    n = LOOKS.index(looks) + ELECTRODES.index(electrode)
    delay_s = off_delay_s(folder(), RECORDS[n % 5], [*BUILDS][(2 * n) % 5], electrode, looks, n)
    assert delay_s is not None
    assert 0 < delay_s <= 5


@pytest.mark.parametrize(
    "record",
    ["102", "109", "119", "201", "208"],
    ids=["paced", "bundle_branch_block", "bigeminy", "fibrillation", "ectopic"],
)
def test_a_sick_heart_raises_no_alert_and_is_soon_stable(record):
    outcome = as_recorded(folder(), record, leads=1, seconds=600)
    assert outcome.alerts == []
    for rows in outcome.rows.values():
        assert "stable" in [row.state for row in rows[:21]]


def test_a_tiny_lead_of_a_few_converter_steps_is_not_off():
    outcome = as_recorded(folder(), "101", leads=2, seconds=400)
    assert "off" not in {row.state for row in outcome.rows["V1"]}


@pytest.mark.parametrize("name", ["01_02_klud", "04_03_klud"], ids=["steel", "textile"])
def test_dry_electrodes_at_rest_are_soon_stable_in_counts(name):
    (record,) = datasets.ctu(folder(), [name])
    outcome = judge([chunk(record.signal[:, None], record.rate_hz, ("ecg",), "counts")], Settings())
    rows = outcome.rows["ecg+"]
    assert [state for state, _ in phases(rows)] == ["settling", "stable"]
    assert rows[20].state == "stable"
    assert {row.noise_uv for row in rows} == {None}


def test_lasting_noise_becomes_degraded():
    worn = wearer(820)
    worn.disturb("C", 60, 780, 6)
    outcome = worn.judge()
    (_, _), (_, _), (_, moved_s), (_, degraded_s), (_, ended_s) = found = phases(outcome.rows["C"])
    assert [state for state, _ in found] == ["settling", "stable", "movement", "degraded", "stable"]
    assert moved_s <= 63
    assert 200 < degraded_s < 680
    assert 780 < ended_s < 805
    assert [alert.electrode for alert in outcome.alerts if alert.kind == "degraded"] == ["C"]


@pytest.mark.parametrize("electrode", ELECTRODES)
def test_an_electrode_that_is_poor_from_the_start_is_never_stable(electrode):
    worn = wearer(300)
    worn.disturb(electrode, 0, 300, -6)
    rows = worn.judge().rows
    stable = {name for name in rows if any(row.state == "stable" for row in rows[name])}
    assert stable == (set() if electrode == "AH" else set(ELECTRODES) - {electrode})
