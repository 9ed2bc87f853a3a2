import json

import numpy as np
import pytest

from support.circuits import DECADES_HZ, TABLE_3, cpe_ohm, multisine, rc_ohm
from support.data import data_path
from wearwatch.cli.main import main
from wearwatch.streams.files.impedance import read_impedance

STEEL = TABLE_3["steel"]
MULTISINE = "multisine in.csv --drive vin --response vout --resistor-ohm 5e5 --out out/z.csv"


@pytest.fixture
def run(monkeypatch, capsys, tmp_path):
    """Runs a command in the test's folder, and gives its status, output and complaints."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("os.environ", {})

    def command(line, *more):
        monkeypatch.setattr("sys.argv", ["wearwatch", *line.split(), *map(str, more)])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code, *capsys.readouterr()

    return command


def save(name, **columns):
    table = np.column_stack(list(columns.values()))
    np.savetxt(name, table, delimiter=",", header=",".join(columns), comments="")


def save_multisine(sign=1, **options):
    times_s, drive, response = multisine(lambda hz: 2 * rc_ohm(hz, *STEEL), 5e5, **options)
    save("in.csv", time_s=times_s, vout=sign * response, vin=drive)


@pytest.mark.parametrize("material", TABLE_3)
def test_fit_gives_one_electrode_of_a_pair(run, material):
    ohm = np.abs(rc_ohm(DECADES_HZ, *TABLE_3[material]))
    save("z.csv", freq_hz=DECADES_HZ, ohm=2 * ohm)
    status, out, err = run("fit z.csv --pair --json --area-cm2 4 --input-ohm 2e6")
    [row] = json.loads(out)
    assert (status, err, row["status"], row["poorly_determined"]) == (0, "", "fitted", [])
    found = [row[key] for key in ("rs_ohm", "rd_ohm", "cd_farad", "r2")]
    np.testing.assert_allclose(found, [*TABLE_3[material], 1], rtol=1e-6)
    assert row["mean_1_100_ohm"] == pytest.approx(ohm[:3].mean())
    assert row["at_10hz_megohm_cm2"] == pytest.approx(4 * ohm[1] / 1e6)
    assert row["loading"]["passes"] is (material == "platinum")


def test_fit_prints_a_table(run):
    save("z.csv", freq_hz=DECADES_HZ, ohm=np.abs(rc_ohm(DECADES_HZ, *STEEL)))
    _, out, _ = run("fit z.csv --input-ohm 2e6")
    assert all(text in out for text in ("102 Ω", "122 kΩ", "60.5 nF", "the amplifier fails"))


def test_fit_with_constant_phase_elements(run):
    hz, truth = np.logspace(-1, 5, 25), (1750, 0.7e6, 300e-9, 0.9, 2e-6, 0.6)
    z = cpe_ohm(hz, *truth)
    save("z.csv", freq_hz=hz, ohm=np.abs(z), phase_deg=np.degrees(np.angle(z)))
    [row] = json.loads(run("fit z.csv --model cpe --json --input-ohm 1e12")[1])
    found = [row[key] for key in ("rd_ohm", "rsc_ohm", "cpe_sc", "alpha", "cpe_c", "beta")]
    np.testing.assert_allclose(found, truth, rtol=1e-5)
    assert row["valid"] is row["loading"]["passes"] is True
    assert "252 nF" in run("fit z.csv --model cpe")[1]


@pytest.mark.parametrize(("number", "fault"), [("0022", "open"), ("0052", "short")])
def test_a_real_fault_is_a_result_and_is_not_fitted(run, number, fault):
    path = data_path(f"impedance/skin-textile-lcr6300/LIST{number}.CSV")
    status, out, _ = run("fit --json --input-ohm 1e9", path)
    rows = {(row["status"], row["rd_ohm"], row["r2"], row["loading"]) for row in json.loads(out)}
    assert (status, rows) == (0, {(fault, None, None, None)})
    assert fault in run("fit", path)[1]


def test_real_skin_is_fitted(run):
    path = data_path("impedance/skin-textile-lcr6300/LIST0423.CSV")
    assert [row["r2"] > 0.95 for row in json.loads(run("fit --json", path)[1])] == [True] * 10


def test_multisine_writes_a_table_that_the_other_commands_read(run, tmp_path):
    save_multisine()
    status, out, err = run(MULTISINE)
    assert (status, err) == (0, "")
    assert "First touch: 1.30 s" in out
    assert "At 484 Hz: baseline 10.9 kΩ" in out
    readings = read_impedance(tmp_path / "out" / "z.csv")
    assert [(r.t, r.electrodes) for r in readings[:2]] == [(1.3, ("AH", "AL")), (3.3, ("AH", "AL"))]
    rows = json.loads(run("fit out/z.csv --pair --json")[1])
    assert [row["rd_ohm"] for row in rows] == pytest.approx([STEEL[1]] * 5)
    assert "give --pair" in run("fit out/z.csv")[2]


def test_multisine_warns_of_a_response_that_is_not_inverted(run):
    save_multisine(sign=-1, seconds=4)
    assert "inverted" in run(MULTISINE)[2]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("fit absent.csv", "does not exist"),
        ("fit z.csv", "too few frequencies"),
        ("fit z.csv --model rlc", "--model"),
        ("fit z.csv --area-cm2 0", "--area-cm2 cannot be 0"),
        ("fit z.csv --input-ohm nan", "--input-ohm cannot be nan"),
        (MULTISINE, "skin touched"),
        (MULTISINE.replace("vout", "vin"), "two channels"),
        (MULTISINE.replace("vout", "v2"), "no channel 'v2'"),
        (MULTISINE.replace("5e5", "-1"), "--resistor-ohm cannot be -1"),
        (MULTISINE.replace("out/z.csv", "in.csv"), "would overwrite"),
    ],
)
def test_a_mistake_is_one_line(run, line, cause):
    save("z.csv", freq_hz=[1, 10], ohm=[9e4, 8e4])
    save_multisine(seconds=3, touch_s=99)
    status, out, err = run(line)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert cause in err
