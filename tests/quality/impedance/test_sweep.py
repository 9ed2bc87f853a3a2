import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.circuits import DECADES_HZ, TABLE_3, rc_ohm, sweep
from wearwatch.quality import impedance
from wearwatch.quality.inputs import Impedance, Mounting


def test_the_mean_takes_the_points_from_1_to_100_hz():
    assert impedance.mean_1_100_ohm(sweep([0.1, 1, 10, 100, 1000], [9e3, 6e3, 2e3, 1e3, 50])) == 3e3
    assert impedance.mean_1_100_ohm(sweep([1e5], [300])) is None


def test_10_hz_is_interpolated_exactly_for_a_capacitor_and_never_extrapolated():
    hz = np.array([25, 16, 9, 4])
    assert impedance.ohm_at(sweep(hz, 1e7 / hz)) == pytest.approx(1e6)
    assert impedance.ohm_at(sweep(hz[:2], 1e7 / hz[:2])) is None


def test_area_and_halving():
    assert impedance.megohm_cm2(impedance.halved(sweep([10], [6e5])), 9) == pytest.approx(2.7)


@pytest.mark.parametrize("material", TABLE_3)
@pytest.mark.parametrize("scale", [1, 2, 8])
def test_skin_is_no_fault_even_as_an_unsettled_pair(material, scale):
    for hz in (DECADES_HZ, np.array([10.0]), np.array([1e5])):
        z = scale * rc_ohm(hz, *TABLE_3[material])
        assert impedance.fault(sweep(hz, z, phase=True)) is None


@pytest.mark.parametrize(
    ("hz", "ohm", "expected"),
    [
        (DECADES_HZ, 1 / (2 * np.pi * DECADES_HZ * 5e-12), "open"),
        ([10], [np.inf], "open"),
        ([10, 20, 30], [9.9e37] * 3, "open"),
        ([10, 20, 30], [0, 0, 0], "short"),
        ([10, 100], [60, 60], "short"),
        ([1e5], [2], "short"),
    ],
)
def test_faults_are_named_and_not_fitted(hz, ohm, expected):
    reading = sweep(hz, ohm)
    assert impedance.fault(reading) == expected
    assert impedance.fit_rc(reading) is impedance.fit_cpe(reading) is None


numbers = st.lists(st.floats() | st.floats(1, 1e7), max_size=8).map(tuple)


@given(numbers, numbers, st.none() | numbers)
def test_any_reading_gives_finite_values_or_none(freq_hz, ohm, phase_deg):
    reading = Impedance(t=0, electrodes=(), freq_hz=freq_hz, ohm=ohm, phase_deg=phase_deg)
    values = [impedance.mean_1_100_ohm(reading), impedance.ohm_at(reading)]
    for fit in (impedance.fit_rc(reading), impedance.fit_cpe(reading)):
        for part in fit or ():
            values += part if isinstance(part, tuple) else [part]
    assert all(value is None or np.isfinite(value) for value in values)


@pytest.mark.parametrize(
    ("force_n", "pressure_mmhg", "expected"),
    [
        (0.4, None, "loose"),
        (0.5, 20, "right"),
        (1.6, None, "tight"),
        (None, 10, "loose"),
        (1.0, 25, "tight"),
        (np.nan, None, None),
    ],
)
def test_mounting_against_the_papers_ranges(force_n, pressure_mmhg, expected):
    report = Mounting(t=0, electrode="AH", force_n=force_n, pressure_mmhg=pressure_mmhg)
    assert impedance.mounting_verdict(report) == expected
