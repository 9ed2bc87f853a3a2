"""Each paper's tables, from studies whose answers are known."""

import math

import numpy as np
import pytest
from pytest import approx

from benchmarks import report_ctu, report_recovery
from support import studies
from support.data import data_path
from support.studies import saved
from wearwatch.monitor.report import plots, write_report
from wearwatch.monitor.report.document import Figure, Table
from wearwatch.monitor.report.gather import gather
from wearwatch.monitor.report.sections import comert, goyal, joutsen, popovic_maneski, qin


def tables(section):
    """The rows of each table as its CSV file has them. Each figure is drawn, to see that it can."""
    for figure in (block for block in section.blocks if isinstance(block, Figure)):
        assert b"</svg>" in plots.render(figure, ["svg"], simulated=False)["svg"]
    found = {block.name: block.flat() for block in section.blocks if isinstance(block, Table)}
    return {
        name: [dict(zip(header, row, strict=True)) for row in rows]
        for name, (header, rows) in found.items()
    }


def row(rows, **wanted):
    (found,) = [row for row in rows if wanted.items() <= row.items()]
    return found


def study_of(trial):
    return gather(trial, lambda *_: None)


def test_a_simulated_48_h_study_gives_back_what_was_put_in(tmp_path):
    """Of two materials with one wearer each, so with more room than the benchmark's medians."""
    out = tmp_path / "report.html"
    page = write_report(report_recovery.write_trial(tmp_path, ["steel", "fabric"], 1), out)
    assert np.abs(list(report_recovery.snr_errors_db(out).values())).max() < 2.5
    assert np.abs(list(report_recovery.circuit_errors(out).values())).max() < 0.2
    for one in saved(out, "joutsen-settling"):
        assert float(one["minute_1_db_median"]) + 8 < float(one["minute_10_db_median"])
    assert [one["within_limits"] for one in saved(out, "joutsen-loading")] == ["0", "0"]
    assert float(saved(out, "joutsen-snr-impedance")[0]["pooled_rho"]) < -0.7
    wear = saved(out, "wear-subjects")[0]
    assert (wear["gaps"], float(wear["worn_h"])) == ("2", approx(48.2))
    assert float(wear["recorded_h"]) == approx((720 + 2 * 150) / 3600, abs=0.001)

    figures = list((tmp_path / "report-files").glob("*.svg"))
    assert page.simulated and len(figures) > 5
    assert all("SIMULATED DATA" in path.read_text("utf-8") for path in figures)
    assert all(one["simulated"] == "yes" for one in saved(out, "joutsen-snr"))


def test_real_gel_steel_and_textile_by_material_and_activity(tmp_path):
    data = data_path("ctu-electrodes").parent
    out = tmp_path / "report.html"
    write_report(report_ctu.write_trial(data, tmp_path, ["klud", "beh"]), out)
    usable = {one["electrode_type"]: one for one in saved(out, "wear-usable")}
    assert {(name, one["n"]) for name, one in usable.items()} == {
        (name, "5") for name in report_ctu.MATERIALS.values()
    }
    assert all(float(one["rest_percent"]) > 95 for one in usable.values())
    labels = report_ctu.labelled(data)
    worst = min(usable, key=lambda name: report_ctu.average(labels, name, "run"))
    assert worst == min(usable, key=lambda name: float(usable[name]["run_percent"])) == "gel"
    assert {one["n"] for one in saved(out, "qin-indices-tests")} <= {"4", "5"}
    assert "SIMULATED" not in (tmp_path / "report-files/qin-indices.svg").read_text("utf-8")


def test_dry_against_gel(tmp_path):
    found = tables(qin.section(study_of(studies.dry_against_gel(tmp_path))))
    sitting, walking = found["agreement"]
    assert sitting["waveform_correlation_median"] == approx(1, abs=1e-4)
    assert walking["waveform_correlation_median"] < 0.95
    tests = found["indices-tests"]
    assert {(one["compared"], one["n"]) for one in tests} == {("nanowire − gel", 5)}
    assert not any((one["p_holm"] or 1) < 0.05 for one in tests if one["activity"] == "sitting")
    baseline = row(tests, activity="walking", measure="basSQI")
    assert baseline["difference_high"] < 0 and baseline["p"] < baseline["p_holm"]
    good = row(found["good"], activity="walking", electrode_type="gel")
    assert good["windows"] == 5 * 4
    assert (
        good["bassqi_good"]
        > row(found["good"], activity="walking", electrode_type="nanowire")["bassqi_good"]
    )


def test_pressure_and_padding(tmp_path):
    found = tables(comert.section(study_of(studies.pressure_and_padding(tmp_path))))
    for mmhg, mv in studies.ARTEFACT_MV.items():
        for padding, size_mv in (("none", mv), ("foam", mv / 2)):
            one = row(found["artefact"], padding=padding, pressure_mmhg=str(mmhg))
            ohm = studies.OHM_PER_MV * size_mv
            assert one["artefact_energy_uv2_median"] == approx((1000 * size_mv) ** 2 / 2, rel=0.03)
            assert one["artefact_pp_uv_median"] == approx(2000 * size_mv, rel=0.2)
            assert one["energy_ohm2_median"] == approx(ohm**2 / 2, rel=0.03)
            assert one["baseline_ohm_median"] == approx(520, rel=0.001)
    energies = [
        one["energy_ohm2_median"] for one in found["artefact"] if one["pressure_mmhg"] == "5"
    ]
    assert found["variance"][0]["energy_ohm2_variance"] == approx(np.ptp(energies) ** 2 / 2)
    both = row(found["correlations"], measures="Artefact, 1–7 Hz and impedance, 1–7 Hz")
    assert (both["points"], both["within_n"], both["within_rho"]) == (30, 5, approx(1))
    assert row(found["ranks"], factor="pressure", measure="Artefact, 1–7 Hz")[
        "friedman_kendall_w"
    ] == approx(1)


def test_the_first_30_s(tmp_path):
    found = tables(popovic_maneski.section(study_of(studies.first_touch(tmp_path))))
    mains, shares = (
        row(found["measures"], measure="Mains (µV)"),
        row(found["shares"], measure="Mains"),
    )
    for material, size in studies.TOUCH_SIZES.items():
        assert mains[f"{material}_median"] == approx(30 * size, rel=0.02)
        assert shares[f"{material}_median"] == approx(10 * size, rel=0.01)
    assert row(found["measures"], measure="Quiet 5 s stretches, above 1 Hz")["gel_median"] == 6
    # Three groups of five that do not overlap give the largest H that there is.
    assert row(found["ranks"], measure="Mains")["kruskal_wallis_statistic"] == approx(12.5)
    assert {one["n"] for one in found["normality"]} == {5}


def test_material_and_skin(tmp_path):
    found = tables(goyal.section(study_of(studies.material_and_skin(tmp_path))))
    for skin, middle in (("hydrated", 1), ("dry", 4)):
        for material in ("steel", "titanium"):
            one = row(found["signal"], skin=skin, electrode_type=material)
            product = 9 * abs(studies.goyal_ohm(10, middle, material)) / 1e6
            assert (one["n"], one["megohm_cm2_median"]) == (3, approx(product, rel=1e-4))
            fit = row(found["circuit"], skin=skin, electrode_type=material)
            assert fit["rsc_megohm_median"] == approx(0.2 * (middle + 1), rel=0.01)
            assert (fit["beta_median"], fit["valid_fits"]) == (approx(0.6, abs=0.01), 3)
    assert [(one["skin"], one["test"]) for one in found["tests"]] == [
        ("all", "paired"),
        ("dry", "none"),
        ("hydrated", "none"),
    ]


@pytest.mark.parametrize("lines_hz", [[], [10]])
def test_noise_against_the_amplifiers_floor(tmp_path, lines_hz):
    times_s = np.arange(40 * 500) / 500
    noise = 0.02 * np.sin(2 * np.pi * 23 * times_s) + 0.02 * np.sin(2 * np.pi * 10 * times_s)
    heart = np.interp(
        times_s, np.arange(60 * studies.RATE_HZ) / studies.RATE_HZ, studies.ecg("115")
    )
    worn = studies.write_csv(tmp_path / "a.csv", 500, ch1=heart + noise, ch2=noise)
    shorted = studies.write_csv(tmp_path / "b.csv", 500, ch1=0.002 * np.sin(46 * np.pi * times_s))
    subject = {"id": "s", "leads": {"ch1": ["C", "AH"], "ch2": ["AL", "AH"]}, "noise_lead": "ch2"}
    amplifier = {"shorted": shorted, "interference_hz": lines_hz}
    trial = studies.write_trial(tmp_path, [subject | {"recordings": [worn]}], amplifier=amplifier)
    skin, floor = tables(joutsen.section(study_of(trial)))["noise"]
    power_uv2 = 200 if lines_hz else 400
    assert skin["noise_power_uv2_median"] == approx(power_uv2, rel=0.05)
    assert (floor["noise_pp_uv_median"], floor["noise_power_uv2_median"]) == approx(
        (4, 2), rel=0.03
    )
    assert math.isclose(skin["floor_noise_power_uv2_percent"], 200 / power_uv2, rel_tol=0.06)
