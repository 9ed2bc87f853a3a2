"""`analyze` and `info`, as a user runs them."""

import csv
import json
import os
import signal
import subprocess
import sys
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

from support.data import annotated_beats, data_path
from support.live import WEARWATCH, alive, descendants, wait_for, wearwatch
from support.recordings import RATE_HZ, Xdf, ecg, write_csv, write_edf
from wearwatch.cli.main import main
from wearwatch.streams.analysis import folders

COLUMNS = {
    "beats": "channel time_s",
    "quality": "channel time_s score grade snr_db heart_rate_bpm",
    "windows": "channel time_s bsqi ksqi psqi",
    "electrodes": "electrode time_s state noise_uv impedance_ohm",
    "alerts": "kind electrode raised_s resolved_s message",
}


@pytest.fixture
def run(monkeypatch, capsys, tmp_path):
    """Runs the command in this process, in a folder of its own."""
    monkeypatch.chdir(tmp_path)

    def run(*args):
        monkeypatch.setattr(sys, "argv", ["wearwatch", *map(str, args)])
        with pytest.raises(SystemExit) as ended:
            main()
        return subprocess.CompletedProcess(args, ended.value.code, *capsys.readouterr())

    return run


def table(folder, name, **wanted):
    with (folder / f"{name}.csv").open(newline="", encoding="utf-8") as file:
        reader = csv.DictReader(file)
        assert set(COLUMNS.get(name, "").split()) <= set(reader.fieldnames)
        return [row for row in reader if wanted.items() <= row.items()]


def beats_s(folder, channel):
    return np.array([float(row["time_s"]) for row in table(folder, "beats", channel=channel)])


def apart_s(found, true):
    return found[np.abs(found[:, None] - true).argmin(axis=0)] - true


def test_analyze_writes_the_fixed_files_and_says_what_it_understood(run, tmp_path):
    write_csv(tmp_path / "night 1 [a].v2.csv", ecg(60))
    done = run("analyze", "night 1 [a].v2.csv", "--out", "out")
    assert (done.returncode, done.stderr) == (0, "")
    assert "MLII, V1 at 360 Hz in mV, 60 s, 0 gaps" in done.stdout
    (folder,) = (tmp_path / "out").iterdir()
    assert folder.name == "night 1 [a].v2"
    seconds = table(folder, "quality", channel="MLII")
    assert [int(row["time_s"]) for row in seconds] == list(range(60))
    assert Counter(row["grade"] for row in seconds)["good"] > 45
    assert [row["time_s"] for row in table(folder, "windows", channel="V1")] == [
        "0",
        "15",
        "30",
        "45",
    ]
    assert len(table(folder, "electrodes", electrode="MLII+")) == 60
    assert (
        np.abs(apart_s(beats_s(folder, "MLII"), annotated_beats("mitdb/101", 60)[2:])).max() < 0.03
    )


def test_empty_tables_keep_their_headers(run, tmp_path):
    write_csv(tmp_path / "a.csv", ecg()[:100])
    assert run("analyze", "a.csv", "--out", ".").returncode == 0
    assert [table(tmp_path / "a", name) for name in ("quality", "windows", "alerts")] == [[]] * 3


@pytest.mark.parametrize("noise_mv", [0, 1, np.nan])
def test_a_flat_noisy_or_absent_signal_is_a_result(noise_mv, run, tmp_path):
    write_csv(tmp_path / "a.csv", noise_mv * np.random.default_rng(0).normal(size=(7200, 2)))
    assert run("analyze", "a.csv", "--out", ".").returncode == 0
    grades = [row["grade"] for row in table(tmp_path / "a", "quality")]
    assert len(grades) == 40
    assert "good" not in grades


def test_a_gap_is_missing_and_what_follows_keeps_its_time(run, tmp_path):
    rows = np.delete(np.arange(60 * RATE_HZ), np.s_[20 * RATE_HZ : 30 * RATE_HZ])
    write_csv(tmp_path / "a.csv", ecg(60)[rows], times_s=rows / RATE_HZ)
    assert "1 gap;" in run("analyze", "a.csv", "--out", ".").stdout
    folder = tmp_path / "a"
    missing = {int(row["time_s"]) for row in table(folder, "quality", grade="missing")}
    assert missing == set(range(20, 30))
    assert [(float(r["time_s"]), float(r["end_s"])) for r in table(folder, "gaps")] == [(20, 30)]
    true = annotated_beats("mitdb/101", 60)
    assert np.abs(apart_s(beats_s(folder, "MLII"), true[true > 32])).max() < 0.03


def test_five_straps_on_one_chest_find_the_same_beats_to_the_end(run, tmp_path):
    """Their rates differ by 0.27 %: at the nominal one they would end a second apart."""
    assert run("analyze", data_path("formats/xdf/five_ecgs.xdf"), "--out", ".").returncode == 0
    folder = tmp_path / "five_ecgs"
    channels = list(dict.fromkeys(row["channel"] for row in table(folder, "quality")))
    assert len(channels) == 5
    first = beats_s(folder, channels[1])
    assert len(first) == pytest.approx(55.5 * 6, rel=0.1)
    for channel in channels:
        apart = apart_s(beats_s(folder, channel), first)
        assert abs(np.median(apart[:60]) - np.median(apart[-60:])) < 0.03
        assert abs(np.median(apart)) < 0.06
    assert table(folder, "gaps") == []


def test_a_stream_that_starts_late_counts_from_the_files_first_sample(run, tmp_path):
    xdf, times_s = Xdf(), np.arange(60 * RATE_HZ) / RATE_HZ
    xdf.samples(xdf.stream("early", RATE_HZ), 100 + times_s, ecg(60)[:, 0])
    xdf.samples(xdf.stream("late", RATE_HZ), 107.5 + times_s, ecg(60)[:, 0])
    xdf.write(tmp_path / "a.xdf")
    run("analyze", "a.xdf", "--out", "both")
    true = annotated_beats("mitdb/101", 60)[2:]
    assert np.abs(apart_s(beats_s(tmp_path / "both/a", "late"), true + 7.5)).max() < 0.03
    run("analyze", "a.xdf", "--out", "one", "--channels", "late")
    assert {row["channel"] for row in table(tmp_path / "one/a", "quality")} == {"late"}
    assert np.abs(apart_s(beats_s(tmp_path / "one/a", "late"), true + 7.5)).max() < 0.03


def test_leads_at_two_rates_that_share_an_electrode_give_it_one_state(run, tmp_path):
    write_edf(tmp_path / "a.edf", [("I", "mV", 360, ecg()[:, 0]), ("II", "mV", 180, ecg()[::2, 0])])
    run("analyze", "a.edf", "--out", ".")
    assert len(table(tmp_path / "a", "electrodes", electrode="RA")) == 20


def test_a_lead_of_the_trial_is_read_whatever_it_is_called(run, tmp_path):
    write_csv(tmp_path / "a.csv", header="time_s,ECG [mV],arm [mV]")
    leads = 'leads = { ECG = ["C", "AH"], arm = ["AL", "AH"] }'
    (tmp_path / "t.toml").write_text(f'name = "t"\n[[subjects]]\nid = "s01"\n{leads}')
    for flags, channels in (((), {"ECG"}), (("--trial", "t.toml"), {"ECG", "arm"})):
        assert run("analyze", "a.csv", "--out", "out", *flags).returncode == 0
        assert {row["channel"] for row in table(tmp_path / "out/a", "quality")} == channels


def test_a_trial_names_the_electrodes_that_the_impedance_is_of(run, tmp_path):
    write_csv(tmp_path / "a.csv")
    (tmp_path / "z.csv").write_text("time_s,electrodes,freq_hz,ohm\n1,C,10,150000\n")
    (tmp_path / "t.toml").write_text(
        'name = "t"\n[[subjects]]\nid = "s01"\nsource = { kind = "mqtt" }\n'
        'leads = { MLII = ["C", "AH"], V1 = ["AL", "AH"] }\n'
    )
    command = ["analyze", "a.csv", "--out", ".", "--impedance", "z.csv"]
    assert "the impedance is of C" in run(*command).stderr
    assert run(*command, "--trial", "t.toml").stderr == ""
    assert float(table(tmp_path / "a", "electrodes", electrode="C")[-1]["impedance_ohm"]) == 150000


@pytest.mark.parametrize(
    ("args", "cause"),
    [
        (["absent.csv"], "does not exist"),
        (["."], "is a folder"),
        (["a.csv", "--unit", "furlongs"], "use V, mV, uV or counts"),
        (["a.csv", "--rate", "0"], "outside 90 to 20000 Hz"),
        (["a.csv", "--rate", "nan"], "outside 90 to 20000 Hz"),
        (["a.csv", "--channels", "V6"], "choose from MLII, V1"),
        (["a.csv", "--impedance", "a.csv"], "no column electrodes"),
        (["a.csv", "--trial", "absent.toml"], "does not exist"),
        (["a.csv", "--out", "a.csv"], "a.csv"),
    ],
)
def test_a_mistake_is_one_line_and_leaves_nothing(args, cause, run, tmp_path):
    write_csv(tmp_path / "a.csv", ecg()[:500])
    done = run("analyze", "--out", "out", *args)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert cause in done.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["a.csv"]


def test_a_failure_half_way_leaves_the_earlier_results_as_they_were(run, tmp_path, monkeypatch):
    write_csv(tmp_path / "a.csv")
    run("analyze", "a.csv", "--out", "out")
    before = {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")}
    monkeypatch.setattr("wearwatch.quality.pipeline.Pipeline.finish", lambda _: 1 / 0)
    done = run("analyze", "a.csv", "--out", "out", "--channels", "V1")
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")} == before


def test_a_batch_survives_a_bad_file_and_keeps_namesakes_apart(run, tmp_path):
    files = [
        write_csv(tmp_path / "one/x.csv"),
        tmp_path / "bad.csv",
        write_csv(tmp_path / "two/X.csv", ecg(10)),
    ]
    files[1].write_text("not a recording")
    done = wearwatch("analyze", *files, "--out", tmp_path / "out")
    assert (done.returncode, done.stdout.count("\n"), done.stderr.count("\n")) == (2, 2, 1)
    found = {path.name: len(table(path, "quality")) for path in (tmp_path / "out").iterdir()}
    assert found == {"x": 40, "X_2": 20}
    run("analyze", files[0], "--out", "alone")
    assert table(tmp_path / "alone/x", "windows") == table(tmp_path / "out/x", "windows")


def test_a_later_run_replaces_its_own_results_but_not_a_namesakes(run, tmp_path):
    for name in ("one", "two", "one", "two"):
        run("analyze", write_csv(tmp_path / name / "x.csv", ecg()[:500]), "--out", "out")
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == ["x", "x_2"]


def test_folders_are_named_after_their_files(tmp_path):
    record = [data_path(f"mitdb/101.{suffix}") for suffix in ("atr", "dat", "hea")]
    files = [tmp_path / name for name in ("a/x.csv", "x.edf", "x_2.csv", "y.txt.GZ", "...csv")]
    names = [folder.name for folder in folders([*files, *record], tmp_path, None).values()]
    assert names == ["x", "x_3", "x_2", "y", "recording", "101"]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_batch_leaves_no_process_and_no_half_written_folder(number, tmp_path):
    for name in "abc":
        (tmp_path / f"{name}.hea").write_text(f"{name} 1 360 30000000\nz.dat 16 200\n")
    with (tmp_path / "z.dat").open("wb") as file:
        file.truncate(60_000_000)
    command = [WEARWATCH, "analyze", "a", "b", "c", "--out", "out"]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL) as process:
        wait_for(lambda: list(tmp_path.glob("out/.unfinished-*/*/*.csv")), "a draft")
        workers = descendants(process.pid)
        os.kill(process.pid, number)
    wait_for(lambda: not any(map(alive, workers)), "the workers to end")
    assert [path for path in (tmp_path / "out").iterdir() if workers or path.name[0] != "."] == []


def test_info_prints_what_was_understood_and_writes_nothing(run, tmp_path):
    rows = np.delete(np.arange(7200), np.s_[720:900])
    write_csv(tmp_path / "a.csv", ecg()[rows], "time_s,ECG,acc", rows / RATE_HZ)
    assert run("info", "a.csv").stdout.splitlines() == [
        "a.csv",
        "  format    text table",
        "  channels  ECG",
        "  rate      360 Hz",
        "  unit      counts",
        "  length    20.000 s",
        "  gaps      1, of 0.500 s in all: 2.000–2.500 s",
        "  left out  acc: another measure",
        "  warning   the unit is not stated, so amplitudes count as unscaled; give --unit",
    ]
    assert [path.name for path in tmp_path.iterdir()] == ["a.csv"]


def test_info_as_json_describes_every_real_file_and_goes_on_past_a_bad_one(run):
    files = sorted(data_path("formats").glob("*/*"))
    done = run("info", "absent", *files, "--json")
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    found = {Path(about["file"]).name: about for about in json.loads(done.stdout)}
    assert list(found) == [file.name for file in files]
    assert len({tuple(about) for about in found.values()}) == 1
    assert [round(part["rate_hz"]) for part in found["five_ecgs.xdf"]["parts"]] == [130] * 5
    assert found["minimal.xdf"]["left_out"]["SendDataString"] == "a stream of text"
