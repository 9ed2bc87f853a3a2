import csv
import json
import re

import numpy as np
import pandas as pd
import pytest

import wearwatch.api as ww
from support.filled import T0, chunks_of, record
from wearwatch.quality.inputs import Impedance
from wearwatch.quality.pipeline import analyze
from wearwatch.streams.export.stored import open_stored
from wearwatch.streams.export.tables import COLUMNS
from wearwatch.streams.export.trial import export_trial
from wearwatch.streams.reports import Alert, Delivery
from wearwatch.streams.sheets import open_sheet, write_results
from wearwatch.streams.store import Writer

LEADS = ("a", "b")
FORMATS = ("csv", "edf", "wfdb", "parquet")


def test_samples_are_exact_and_gaps_have_no_rows(night, cli, tmp_path):
    done = cli("export", night.path, "--out", tmp_path)
    ecg = pd.read_csv(tmp_path / "s01" / "ecg.csv")
    sent = np.r_[: 30 * 360, 45 * 360 : 120 * 360]
    assert list(ecg) == ["time_s", "z", "a"]
    assert ecg.time_s.to_numpy() == pytest.approx(sent / 360, abs=1e-6)
    assert np.array_equal(ecg[["z", "a"]], night.samples[sent], equal_nan=True)
    assert pd.read_csv(tmp_path / "s01" / "gaps.csv").values.tolist() == [["lost", 30, 45]]
    assert done.err == "wearwatch: note: nothing is stored of s03\n"


def test_results_are_byte_for_byte_those_of_analyze(night, cli, tmp_path):
    cli("export", night.path, "--out", tmp_path, "--subject", "s01")
    write_results(tmp_path / "own", analyze(open_stored(night.store, "s01").read(), night.settings))
    for path in (tmp_path / "own").iterdir():
        assert (tmp_path / "s01" / path.name).read_text() == path.read_text(), path.name
    assert {"no_data", "off"} <= set(pd.read_csv(tmp_path / "s01" / "alerts.csv").kind)
    assert not (tmp_path / "s02").exists()


def test_observations_and_the_settings_behind_the_results_have_files(night, cli, tmp_path):
    cli("export", night.store, "--out", tmp_path)
    folder = tmp_path / "s01"
    assert pd.read_csv(folder / "impedance.csv").iloc[1, :4].tolist() == [10, "RA+LL", 10, 2.2e5]
    assert pd.read_csv(folder / "mounting.csv").iloc[0, :3].tolist() == [12, "LA", 1.5]
    assert pd.read_csv(folder / "marks.csv").kind.tolist() == ["note", "reattached"]
    about = json.loads((folder / "about.json").read_text())
    assert about["time_zero"] == "2025-12-20T03:06:40.250000+00:00"
    (basis,) = about["results"]
    assert (basis["from_s"], basis["to_s"], basis["version"]) == (0, 120, "test")
    assert basis["settings"]["leads"]["z"] == ["RA", "LL"]
    assert (tmp_path / "s02" / "marks.csv").read_text() == "time_s,kind,electrode,text,by\n"


def test_the_alert_log_has_what_people_saw_and_did(cli, tmp_path, ecg):
    record(tmp_path / "store", "s01", chunks_of(ecg[:3600], 360.0, LEADS))
    same = {"kind": "off", "electrode": "a+", "message": "Off.", "advice": "", "since": T0}
    with Writer(tmp_path / "store") as writer, writer.transaction():
        for id_, subject, version, change, by in [
            ("x", "s01", 1, "raised", ""),
            ("x", "s01", 3, "acknowledged", "kim"),
            ("y", "s02", 1, "raised", ""),
        ]:
            now = {"change": change, "changed": T0 + 2 + version, "by": by, "state": "firing"}
            writer.add_alert(
                Alert(id=id_, version=version, subject=subject, raised=T0 + 2, **same, **now)
            )
        writer.add_delivery(
            Delivery(alert="x", t=T0 + 4, recipient="phone", reason="raised", ok=True)
        )
    cli("export", tmp_path / "store", "--out", tmp_path)
    log = pd.read_csv(tmp_path / "s01" / "alert_log.csv", keep_default_na=False)
    assert log[["raised_s", "event", "by", "recipient"]].values.tolist() == [
        [2, "raised", "", ""],
        [2, "sent", "", "phone"],
        [2, "acknowledged", "kim", ""],
    ]


@pytest.mark.parametrize(
    ("start", "end"),
    [("40", "1m30s"), ("2025-12-20T04:07:20.25", "2025-12-20T03:08:10.25Z")],
    ids=["lengths", "dates in the trial's zone and in another"],
)
def test_a_time_range_keeps_the_times_of_the_whole(night, cli, tmp_path, start, end):
    cli("export", night.path, "--out", tmp_path, "--start", start, "--end", end)
    folder = tmp_path / "s01"
    assert pd.read_csv(folder / "ecg.csv").time_s.iloc[[0, -1]].tolist() == [45, 89.997222]
    assert pd.read_csv(folder / "quality.csv").time_s.unique().tolist() == list(range(40, 90))
    assert pd.read_csv(folder / "windows.csv").time_s.unique().tolist() == [45, 60, 75]
    assert pd.read_csv(folder / "beats.csv").time_s.between(45, 90).all()
    assert len(pd.read_csv(folder / "gaps.csv")) == 1
    assert pd.read_csv(folder / "marks.csv").empty
    assert {"no_data", "off"} <= set(pd.read_csv(folder / "alerts.csv").kind)


def test_every_second_of_a_long_gap_has_its_row_even_if_the_range_lies_inside(cli, tmp_path, ecg):
    late = chunks_of(ecg[3600:7200], 360.0, LEADS, t0=T0 + 2000)
    record(tmp_path / "store", "s01", chunks_of(ecg[:3600], 360.0, LEADS) + late)
    cli("export", tmp_path / "store", "--out", tmp_path, "--start", 900, "--end", 1000)
    for name, column, value in ("quality", "grade", "missing"), ("electrodes", "state", "no_data"):
        rows = pd.read_csv(tmp_path / "s01" / f"{name}.csv")
        assert rows.time_s.unique().tolist() == list(range(900, 1000))
        assert set(rows[column]) == {value}


def test_a_hole_in_the_stored_results_is_not_filled_with_the_last_verdict(cli, tmp_path, ecg):
    record(tmp_path / "store", "s01", chunks_of(ecg[:7200], 360.0, LEADS))
    with Writer(tmp_path / "store") as writer, writer.transaction():
        writer.db.execute("DELETE FROM leads WHERE time_s BETWEEN 5 AND 14")
    cli("export", tmp_path / "store", "--out", tmp_path)
    assert set(pd.read_csv(tmp_path / "s01" / "quality.csv").time_s) == {*range(5), *range(15, 20)}


def test_counts_are_never_labelled_as_millivolts(cli, tmp_path, ecg):
    counts = chunks_of((ecg[:720] * 200).round(), 360.0, LEADS, unit="counts")
    record(tmp_path / "store", "s01", counts)
    record(tmp_path / "store", "s02", counts + chunks_of(ecg[:360], 360.0, LEADS, t0=T0 + 2))
    assert (
        "s01: the device sent uncalibrated counts"
        in cli("export", tmp_path / "store", "--out", tmp_path).err
    )
    assert list(pd.read_csv(tmp_path / "s01" / "ecg.csv")) == ["time_s", "a [counts]", "b [counts]"]
    mixed = pd.read_csv(tmp_path / "s02" / "ecg.csv")
    assert (mixed["a"].count(), mixed["a [counts]"].count()) == (360, 720)


@pytest.mark.parametrize("format_", FORMATS)
def test_odd_subjects_are_exported_with_a_note(cli, tmp_path, ecg, format_):
    store = tmp_path / "store"
    record(store, "two", chunks_of(ecg[:3600], 360.0, LEADS))
    record(store, "two", chunks_of(ecg[:720, :1], 360.0, ("time_s",), t0=T0 + 3), judge=False)
    reading = Impedance(t=T0, electrodes=("A",), freq_hz=(10.0,), ohm=(1e5,))
    record(store, "meter", [reading], judge=False)
    done = cli("export", store, "--out", tmp_path / "out", "--format", format_)
    assert "two: the samples from 0 s on have no results yet" in done.err
    assert "meter: there is no ECG" in done.err
    second = json.loads((tmp_path / "out" / "two" / "device-2" / "about.json").read_text())
    assert (second["channels"], second["time_zero_unix"]) == (["time_s"], T0 + 3)
    done = cli("export", store, "--out", tmp_path / "out", "--format", format_, "--start", "1h")
    assert "the time range misses the 10 s" in done.err


def test_ids_that_differ_only_in_case_get_folders_of_their_own(cli, tmp_path, ecg):
    for subject in ("s01", "S01"):
        record(tmp_path / "store", subject, chunks_of(ecg[:360], 360.0, LEADS), judge=False)
    cli("export", tmp_path / "store", "--out", tmp_path / "out")
    assert {path.name for path in (tmp_path / "out").iterdir()} == {"S01", "s01~2"}


@pytest.mark.parametrize("name", ["ecg.csv", "ecg.edf", "ecg.hea", "ecg.parquet"])
def test_an_export_opens_again_with_its_unit_and_gaps(night, cli, tmp_path, name):
    format_ = name.removeprefix("ecg.").replace("hea", "wfdb")
    cli("export", night.path, "--out", tmp_path, "--format", format_, "--subject", "s01")
    recording = ww.read(tmp_path / "s01" / name)
    assert (recording.channels, recording.unit) == (("z", "a"), "mV")
    np.testing.assert_allclose(recording.samples(), night.samples, atol=1e-9)


def test_a_running_trial_is_exported_as_it_stood_at_one_moment(tmp_path, ecg):
    store, chunks = tmp_path / "store", chunks_of(ecg[:7200], 360.0, LEADS)
    for subject in ("s01", "s02"):
        record(store, subject, chunks[:10])
    exports = export_trial(store, tmp_path)
    next(exports)
    record(store, "s02", chunks)
    assert len(list(exports)) == 1
    assert len(pd.read_csv(tmp_path / "s02" / "ecg.csv")) == 3600
    assert pd.read_csv(tmp_path / "s02" / "quality.csv").time_s.max() == 9


def test_results_that_count_from_an_older_first_sample_are_left_out(cli, tmp_path, ecg):
    store, chunks = tmp_path / "store", chunks_of(ecg[:10800], 360.0, LEADS)
    record(store, "s01", chunks[5:])
    with Writer(store) as writer, writer.transaction():
        writer.db.execute("UPDATE streams SET stamp = 0")
        writer.db.execute("UPDATE leads SET stamp = 0")
    record(store, "s01", chunks[:10])
    assert "from 10 s on have no results yet" in cli("export", store, "--out", tmp_path).err
    assert pd.read_csv(tmp_path / "s01" / "quality.csv").time_s.tolist() == sorted([*range(10)] * 2)


@pytest.mark.parametrize("format_", FORMATS)
def test_no_secret_is_in_any_export(night, cli, tmp_path, format_):
    done = cli("export", night.path, "--out", tmp_path, "--format", format_)
    files = [path for path in tmp_path.rglob("*") if path.is_file()]
    assert len(files) >= 2 * (len(COLUMNS) + 2)
    assert not any(b"hunter2" in path.read_bytes() for path in files)
    assert "hunter2" not in done.out + done.err


def test_exporting_again_leaves_no_stale_file_and_spares_the_users_own(night, cli, tmp_path):
    cli("export", night.path, "--out", tmp_path, "--format", "wfdb")
    (tmp_path / "s01" / "mine.csv").touch()
    cli("export", night.path, "--out", tmp_path, "--format", "parquet")
    others = {path.name for path in (tmp_path / "s01").iterdir() if path.suffix != ".parquet"}
    assert others == {"about.json", "mine.csv"}


@pytest.mark.parametrize("separator", [",", ";", "\t"])
@pytest.mark.parametrize(
    "text", ["=1+1", "+1", "-A1", "@SUM(1)", " =1", "\t=1", "\r=1", "a\r=1", "a;=1", 'a;"=1', "＝1"]
)
def test_no_cell_or_header_is_a_formula_whatever_separator_is_set(tmp_path, text, separator):
    with open_sheet(tmp_path / "a.csv", [text, "n"]) as sheet:
        sheet.write([("x", text)])
    with (tmp_path / "a.csv").open(newline="", encoding="utf-8") as file:
        cells = [cell for row in csv.reader(file, delimiter=separator) for cell in row]
    assert not any(re.match(r"\s*[=+\-@＝]", cell) for cell in cells)


def test_a_devices_channel_name_is_no_formula_either(cli, tmp_path, ecg):
    record(tmp_path / "store", "s01", chunks_of(ecg[:1800, :1], 360.0, ("=cmd()",)))
    cli("export", tmp_path / "store", "--out", tmp_path)
    assert list(pd.read_csv(tmp_path / "s01" / "ecg.csv")) == ["time_s", "'=cmd()"]
    assert set(pd.read_csv(tmp_path / "s01" / "quality.csv").channel) == {"'=cmd()"}


@pytest.mark.parametrize(
    ("args", "words"),
    [
        (["--subject", "s09"], "choose from s01, s02"),
        (["--start", "soon"], "such as 90s"),
        (["--start", "2m", "--end", "1m"], "ends before it starts"),
        (["--format", "xls"], "parquet"),
    ],
)
def test_a_mistake_is_one_line_and_writes_nothing(night, cli, tmp_path, args, words):
    assert words in cli("export", night.path, "--out", tmp_path, *args, status=2).err
    assert not list(tmp_path.iterdir())


def test_a_trial_that_never_ran_and_a_folder_that_is_a_file_are_mistakes(night, cli, tmp_path):
    (tmp_path / "t.toml").write_text('name = "new"')
    assert "wearwatch run" in cli("export", tmp_path / "t.toml", "--out", tmp_path, status=2).err
    assert "--out" in cli("export", night.path, "--out", tmp_path / "t.toml", status=2).err
