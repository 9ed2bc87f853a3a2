import numpy as np
import pytest
from scipy.optimize import curve_fit

from support.circuits import DECADES_HZ, TABLE_3, cpe_ohm, rc_ohm, sweep
from wearwatch.quality.impedance import fit_cpe, fit_rc

WIDE_HZ = np.logspace(-1, 5, 37)
PHANTOM = (1750, 0.7e6, 300e-9, 0.9, 2e-6, 0.6)


def values(fit, count=3):
    return [estimate.value for estimate in fit[:count]]


def noisy(z, share, seed):
    return z * np.exp(np.random.default_rng(seed).normal(0, share, len(z)))


@pytest.mark.parametrize("phase", [False, True])
@pytest.mark.parametrize("material", TABLE_3)
def test_recovers_table_3_from_seven_points(material, phase):
    fit = fit_rc(sweep(DECADES_HZ, rc_ohm(DECADES_HZ, *TABLE_3[material]), phase))
    np.testing.assert_allclose(values(fit), TABLE_3[material], rtol=1e-6)
    assert (fit.r2, fit.used_phase) == (pytest.approx(1), phase)
    assert all(estimate.determined for estimate in fit[:3])


def test_finds_the_true_circuit_wherever_it_lies():
    low, high = np.log([(30, 1e4, 2e-10), (3000, 3e7, 1e-6)])
    for truth in np.exp(np.random.default_rng(0).uniform(low, high, (40, 3))):
        fit = fit_rc(sweep(DECADES_HZ, rc_ohm(DECADES_HZ, *truth)))
        np.testing.assert_allclose(values(fit), truth, rtol=1e-4)


def test_errors_and_r2_equal_those_of_scipys_curve_fit():
    ohm = noisy(np.abs(rc_ohm(DECADES_HZ, *TABLE_3["steel"])), 0.03, 0)
    fit = fit_rc(sweep(DECADES_HZ, ohm))

    def curve(hz, *logs):
        return np.log(np.abs(rc_ohm(hz, *np.exp(logs))))

    logs, covariance = curve_fit(curve, DECADES_HZ, np.log(ohm), np.log(TABLE_3["steel"]))
    errors = np.exp(logs) * np.sqrt(np.diag(covariance))
    np.testing.assert_allclose([estimate.error for estimate in fit[:3]], errors, rtol=1e-3)
    unexplained = np.mean((curve(DECADES_HZ, *logs) - np.log(ohm)) ** 2) / np.log(ohm).var()
    assert 1 - fit.r2 == pytest.approx(unexplained, rel=1e-3)


def test_with_noise_platinums_rd_is_poorly_determined_and_steels_is_not():
    def determined(material):
        z = rc_ohm(DECADES_HZ, *TABLE_3[material])
        fits = [fit_rc(sweep(DECADES_HZ, noisy(z, 0.02, seed))) for seed in range(20)]
        return np.mean([fit.rd_ohm.determined for fit in fits])

    assert determined("platinum") <= 0.1
    assert determined("steel") == 1


def test_a_plain_resistor_determines_no_capacitance():
    fit = fit_rc(sweep(DECADES_HZ, np.full(7, 1000.0)))
    assert not fit.cd_farad.determined
    assert fit.r2 is None


def test_three_magnitudes_leave_the_errors_unknown_and_two_are_too_few():
    hz = np.array([1, 1e3, 1e6])
    z = rc_ohm(hz, *TABLE_3["steel"])
    assert fit_rc(sweep(hz, z)).rd_ohm == (pytest.approx(0.122e6), None, False)
    assert fit_rc(sweep(hz[:2], z[:2], phase=True)) is None


def test_a_phase_of_the_wrong_sign_is_set_aside():
    fit = fit_rc(sweep(DECADES_HZ, rc_ohm(DECADES_HZ, *TABLE_3["steel"]).conj(), phase=True))
    np.testing.assert_allclose(values(fit), TABLE_3["steel"], rtol=1e-6)
    assert not fit.used_phase


def test_finds_the_true_constant_phase_circuit_wherever_it_lies():
    low, high = np.log([(150, 2e4, 2e-9, 0.6, 2e-8, 0.52), (8e3, 8e6, 4e-7, 0.98, 1.5e-5, 0.98)])
    for truth in np.exp(np.random.default_rng(0).uniform(low, high, (12, 6))):
        fit = fit_cpe(sweep(WIDE_HZ, cpe_ohm(WIDE_HZ, *truth), phase=True))
        np.testing.assert_allclose(values(fit, 6), truth, rtol=1e-4)


def test_effective_capacitances_follow_equations_5_and_6():
    fit = fit_cpe(sweep(WIDE_HZ, cpe_ohm(WIDE_HZ, *PHANTOM), phase=True))
    assert fit.csc_farad == pytest.approx(252.2e-9, rel=1e-3)  # 0.21^(1/0.9) / 0.7 MΩ
    assert fit.cc_farad == pytest.approx(2.409e-6, rel=1e-3)  # 2 µ · (2π · 0.1)^-0.4


def test_chi_squared_is_the_squared_relative_error():
    z = cpe_ohm(WIDE_HZ, *PHANTOM) * (1 + 0.05 * (-1) ** np.arange(len(WIDE_HZ)))
    fit = fit_cpe(sweep(WIDE_HZ, z, phase=True))
    assert (fit.chi_squared, fit.valid) == (pytest.approx(0.05**2, rel=0.05), True)


def test_a_narrow_sweep_gives_no_valid_model():
    hz = np.arange(10.0, 101, 10)
    assert not fit_cpe(sweep(hz, noisy(cpe_ohm(hz, *PHANTOM), 0.02, 0), phase=True)).valid


def test_the_fit_keeps_to_the_papers_bounds_and_says_when_it_meets_one():
    fit = fit_cpe(sweep(WIDE_HZ, cpe_ohm(WIDE_HZ, 60, *PHANTOM[1:]), phase=True))
    assert (fit.rd_ohm.value, fit.rd_ohm.determined) == (pytest.approx(100), False)
