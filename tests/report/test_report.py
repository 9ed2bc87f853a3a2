"""The report as a whole: of a trial's store, of the smallest trial file, and in a browser."""

import re
import subprocess
import sys

import numpy as np
import pytest
from msgspec.structs import replace
from pytest import approx

from support import studies
from support.browser import PHONE, open_page, page_text
from support.live import wearwatch
from support.studies import saved, write_csv, write_trial
from support.wear import Tape, an_alert
from wearwatch.monitor.report import write_report
from wearwatch.monitor.report.document import number
from wearwatch.monitor.report.gather import gather
from wearwatch.quality.inputs import Mark, Mounting
from wearwatch.streams.errors import UserError
from wearwatch.streams.simulator import Event, Scenario
from wearwatch.streams.store import Writer

ORIGIN = 1_766_200_000.3
SECONDS = 900
EVENTS = (
    Event(kind="dropout", start_s=500, duration_s=20),
    Event(kind="movement", start_s=630, duration_s=60),
    Event(kind="detached", electrode="AL", start_s=800, duration_s=30),
)
HOSTILE = "=<script>$x^$</script>"
LEADS = {"leads": {"ch1": ["C", "AH"], "ch2": ["AL", "AH"]}, "noise_lead": "ch2"}


@pytest.fixture(scope="module")
def tape():
    return Tape.simulated(Scenario(seed=3, duration_s=SECONDS, events=EVENTS))


@pytest.fixture(scope="module")
def running(tmp_path_factory, tape):
    """The report of a trial whose recorder is in the middle of a write."""
    folder = tmp_path_factory.mktemp("running")
    phases = [{"kind": "settling", "minutes": 10}, {"kind": "movement", "at_min": 10, "minutes": 1}]
    subjects = [{"id": "s01", "material": HOSTILE} | LEADS, {"id": "s02"}]
    trial = write_trial(folder, subjects, phases=phases)
    with Writer(trial.store_path, sync=False) as writer:
        with writer.transaction():
            tape.write(writer, "s01", ORIGIN, 0, SECONDS)
            for seen in (
                Mark(t=ORIGIN + 630, kind="movement"),
                Mounting(t=ORIGIN + 640, electrode="AH", pressure_mmhg=16.2),
                Mark(t=ORIGIN + 700, kind="rest", text="sitting"),
                Mark(t=ORIGIN + 790, kind="pause"),
            ):
                writer.add_input("s01", seen, ORIGIN + SECONDS)
            writer.add_alert(off := an_alert("a", "s01", ORIGIN + 802))
            writer.add_alert(replace(off, version=2, change="noted", changed=ORIGIN + 810))
            writer.add_alert(replace(off, version=3, change="acknowledged", changed=ORIGIN + 892))
            writer.add_alert(an_alert("b", "s01", ORIGIN + 510, kind="no_data", electrode=None))
        shares = []
        with writer.transaction():
            write_report(trial, folder / "report.html", lambda share, _: shares.append(share))
    assert shares == sorted(shares) and shares[-1] == approx(1)
    return folder / "report.html"


def test_wear_gaps_and_how_fast_alerts_were_answered(running):
    (subject,) = saved(running, "wear-subjects")
    assert [subject[key] for key in ("gaps", "alerts", "answered")] == ["1", "2", "1"]
    times = [float(subject[f"{key}_min"]) for key in ("worn", "gaps", "median_answer")]
    assert times == approx([15, 20 / 60, 1.5], abs=0.01)
    electrodes = {one["electrode"]: one for one in saved(running, "wear-electrodes")}
    assert [electrodes[name]["alerts"] for name in ("C", "AH", "AL")] == ["0", "0", "1"]
    assert float(electrodes["AL"]["off_min"]) == approx(0.5, abs=0.1)
    assert 1 < float(electrodes["C"]["settled_min"]) < 8
    assert float(electrodes["AL"]["usable_min"]) < float(electrodes["C"]["usable_min"]) <= 14.67


def test_marked_phases_and_measured_pressure_are_what_is_scored(running):
    (snr,) = saved(running, "joutsen-snr")
    assert float(snr["rest_0_h_db_median"]) == approx(36.2, abs=1.5)
    assert float(snr["movement_0_h_db_median"]) == approx(29.4, abs=1.5)
    assert [one["activity"] for one in saved(running, "qin-indices")] == ["sitting", "movement"]
    assert saved(running, "comert-artefact")[0]["pressure_mmhg"] == "15"


def test_the_page_stands_alone_shows_names_as_text_and_fits_a_phone(running, tmp_path):
    alone = tmp_path / "alone.html"
    alone.write_bytes(running.read_bytes())
    assert not re.search(r'(src|href)="(?!data:|#)', alone.read_text("utf-8"))
    assert saved(running, "joutsen-snr")[0]["electrode_type"] == f"'{HOSTILE}"
    with open_page(alone.as_uri(), viewport=PHONE) as page:
        text = page_text(page)
        assert HOSTILE in text and "There is no data of s02." in text
        assert not re.search(r"\b(nan|None|inf)\b|<code>|`", text)
        assert page.evaluate("document.scripts.length") == 0
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
        page.emulate_media(media="print")
        page.set_viewport_size({"width": 680, "height": 1000})  # A4 less its margins.
        assert page.evaluate("document.documentElement.scrollWidth") <= 680


def test_each_table_and_figure_is_a_file_too(running):
    html = running.read_text("utf-8")
    listed = [one["file"] for one in saved(running, "contents")]
    assert html.count("<img") == sum(name.endswith(".pdf") for name in listed) > 4
    assert html.count("data:text/csv") == sum(name.endswith(".csv") for name in listed)
    folder = running.with_name("report-files")
    assert sorted([*listed, "contents.csv"]) == sorted(path.name for path in folder.iterdir())
    assert b"/Type3" not in (folder / "joutsen-settling.pdf").read_bytes()


def test_a_store_and_the_same_samples_never_run_give_the_same_values(tmp_path, tape):
    source = {"kind": "simulator", "seed": 3, "duration_s": SECONDS}
    source["events"] = [
        {key: getattr(event, key) for key in ("kind", "electrode", "start_s", "duration_s")}
        for event in EVENTS
    ]
    trial = write_trial(tmp_path, [{"id": "s01", "source": source}])
    analysed = gather(trial, lambda *_: None)
    with Writer(trial.store_path, sync=False) as writer, writer.transaction():
        tape.write(writer, "s01", ORIGIN, 0, SECONDS)
    stored = gather(trial, lambda *_: None)
    assert stored.wears[0].began == approx(ORIGIN) and analysed.wears[0].began is None
    assert len(stored.minutes) == 10 and stored.simulated
    for one, other in zip(stored.takes, analysed.takes, strict=True):
        assert one.values == approx(other.values, rel=0.02, abs=1e-3)


def test_a_recording_that_starts_late_keeps_the_minutes_of_settling(tmp_path):
    source = {"kind": "simulator", "worn_s": 180, "duration_s": 120}
    phases = [{"kind": "settling", "minutes": 10}]
    study = gather(
        write_trial(tmp_path, [{"id": "s", "source": source}], phases=phases), lambda *_: None
    )
    assert [take.minute for take in study.minutes] == [4, 5]
    assert not study.contacts


def test_the_smallest_trial_file_says_what_more_it_would_need(tmp_path):
    source = {"kind": "file"} | write_csv(tmp_path / "rest.csv", ecg=studies.ecg("101"))
    trial = write_trial(tmp_path, [{"id": "s01", "source": source}], contact={"lasting_s": 77})
    done = wearwatch("report", trial.file, "--out", out := tmp_path / "new" / "r.html")
    assert (done.returncode, done.stderr) == (0, "")
    assert float(saved(out, "qin-hrv")[0]["mean_rr_ms_median"]) == approx(860, abs=30)
    shown, _, absent = " ".join(out.read_text("utf-8").split()).partition('id="absent"')
    assert "Pressure and padding" in absent and "Pressure and padding" not in shown
    assert "lasted 77 s" in shown and "sampled at 180 Hz" in shown and "no test was run" in shown
    assert not trial.data_folder.exists()


@pytest.mark.parametrize(
    "samples", [np.zeros(7200), np.random.default_rng(0).normal(size=7200), np.arange(400.0)]
)
def test_a_flat_a_noisy_or_a_very_short_recording_is_a_result(tmp_path, samples):
    source = {"kind": "file"} | write_csv(tmp_path / "bad.csv", ecg=samples)
    write_report(write_trial(tmp_path, [{"id": "s", "source": source}]), out := tmp_path / "r.html")
    assert {one["usable_min"] for one in saved(out, "wear-electrodes")} == {"0"}


def test_a_second_report_removes_its_own_stale_files_and_no_others(tmp_path):
    trial, out = studies.material_and_skin(tmp_path), tmp_path / "r.html"
    (folder := tmp_path / "r-files").mkdir()
    (folder / "contents.csv").write_text("file\nold-table.csv\n../trial.toml\n")
    for name in ("old-table.csv", "my-notes.csv"):
        (folder / name).touch()
    write_report(replace(trial, subjects=trial.subjects[:1]), out)
    assert (folder / "my-notes.csv").exists() and (tmp_path / "trial.toml").exists()
    assert not (folder / "old-table.csv").exists()


@pytest.mark.parametrize(
    ("subject", "out", "words"),
    [
        ({"source": {"kind": "simulator"}}, "r.html", "has no end and was never run"),
        ({}, "r.html", "nothing to report yet.*wearwatch run"),
        ({"recordings": [{"path": "absent.csv"}]}, "r.html", "absent.csv"),
        ({"recordings": [{"path": "bare.csv"}]}, "r.html", "`rate` in the trial file"),
        ({}, "trial.toml", "ends in .html"),
    ],
)
def test_a_mistake_gets_its_remedy(tmp_path, subject, out, words):
    write_csv(tmp_path / "bare.csv", ecg=np.arange(999.0) % 7)
    with pytest.raises(UserError, match=words):
        write_report(write_trial(tmp_path, [{"id": "s"} | subject]), tmp_path / out)
    assert not list(tmp_path.glob("r*"))


def test_one_who_withdrew_is_left_out_though_the_file_lists_recordings(tmp_path):
    trial = studies.material_and_skin(tmp_path)
    with Writer(trial.store_path, sync=False) as writer, writer.transaction():
        writer.db.execute("INSERT INTO erased VALUES ('s0')")
    assert gather(trial, lambda *_: None).subjects == ["s1", "s2", "s3", "s4", "s5"]


@pytest.mark.parametrize(
    ("value", "digits", "text"),
    [
        (-0.001, 1, "0.0"),
        (-2.5, None, "−2.50"),
        (9.996, None, "10.0"),
        (123456.0, None, "123\u202f000"),
    ],
)
def test_numbers(value, digits, text):
    assert number(value, digits) == text


def test_the_report_does_not_import_streamlit():
    code = "import sys, wearwatch.monitor.report; sys.exit('streamlit' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
