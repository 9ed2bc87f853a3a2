"""EDF+, WFDB and Parquet, read back with libraries that did not write them."""

from datetime import datetime

import edfio
import numpy as np
import pandas as pd
import pyedflib
import pytest
import wfdb
from msgspec.structs import replace

from support.filled import T0, chunks_of, record
from wearwatch.quality.inputs import Mark
from wearwatch.streams.export.tables import COLUMNS

START = datetime(2025, 12, 20, 3, 6, 40, 250_000)


def read_edf(folder, name="ecg"):
    """The samples with NaN where they are missing, the rate, and (onset, duration, text)."""
    with pyedflib.EdfReader(str(folder / f"{name}.edf")) as file:
        signals = range(file.signals_in_file)
        samples = np.column_stack([file.readSignal(n) for n in signals])
        whole = np.column_stack([file.readSignal(n, digital=True) for n in signals])
        samples[whole == -32768] = np.nan
        return samples, file.getSampleFrequency(0), list(zip(*file.readAnnotations(), strict=True))


def read_wfdb(folder, name="ecg"):
    samples, header = wfdb.rdsamp(str(folder / name))
    beats = wfdb.rdann(str(folder / name), "qrs")
    names = (f"beat {header['sig_name'][channel]}" for channel in beats.chan)
    return (
        samples,
        header["fs"],
        [(n / header["fs"], -1, text) for n, text in zip(beats.sample, names, strict=True)],
    )


READERS = {"edf": read_edf, "wfdb": read_wfdb}
both = pytest.mark.parametrize("format_", READERS)


@pytest.fixture
def exported(cli, tmp_path):
    def export(items, format_, *args, judge=False):
        record(tmp_path / "store", "s01", items, judge=judge)
        done = cli("export", tmp_path / "store", "--out", tmp_path, "--format", format_, *args)
        return tmp_path / "s01", done.err

    return export


@both
def test_samples_come_back_exactly_with_gaps_and_beats_in_place(night, cli, tmp_path, format_):
    done = cli("export", night.path, "--out", tmp_path, "--format", format_, "--subject", "s01")
    samples, rate_hz, notes = READERS[format_](tmp_path / "s01")
    assert rate_hz == 360
    np.testing.assert_allclose(samples, night.samples, atol=1e-9)
    assert not done.err
    for channel, beats in pd.read_csv(tmp_path / "s01" / "beats.csv").groupby("channel"):
        onsets = [onset for onset, _, text in notes if text == f"beat {channel}"]
        assert onsets == pytest.approx(beats.time_s.tolist(), abs=0.51 / 360)


def test_edf_has_its_start_labels_and_events(night, cli, tmp_path):
    cli("export", night.path, "--out", tmp_path, "--format", "edf")
    notes = read_edf(tmp_path / "s01")[2]
    assert {
        (30, 15, "gap lost"),
        (50, 0.5, "missing z"),
        (35, -1, "mark note: =SUM(A1) Ærlig talt; @work"),
        (100, -1, "mark reattached RA"),
    } <= set(notes)
    (alert,) = pd.read_csv(tmp_path / "s01" / "alerts.csv").query("kind == 'off'").itertuples()
    assert (alert.raised_s, alert.resolved_s - alert.raised_s, "alert off RA") in notes
    assert sum(length for _, length, text in notes if text.startswith("state RA ")) == 120
    edf = edfio.read_edf(tmp_path / "s01" / "ecg.edf")
    assert (edf.labels, edf.signals[0].physical_dimension) == (("z", "a"), "mV")
    assert (datetime.combine(edf.startdate, edf.starttime), edf.patient.code) == (START, "s01")


def test_wfdb_has_its_start_checksums_and_events(night, cli, tmp_path):
    cli("export", night.path, "--out", tmp_path, "--format", "wfdb")
    stored = wfdb.rdrecord(str(tmp_path / "s01" / "ecg"), physical=False)
    assert (stored.fmt, stored.units, stored.base_datetime) == (["16"] * 2, ["mV"] * 2, START)
    assert [value % 2**16 for value in stored.checksum] == stored.calc_checksum()
    assert stored.init_value == stored.d_signal[0].tolist()
    events = wfdb.rdann(str(tmp_path / "s01" / "ecg"), "evt")
    texts = [text.encode("latin-1").decode() for text in events.aux_note]
    assert {
        (30 * 360, "gap lost (15 s)"),
        (35 * 360, "mark note: =SUM(A1) Ærlig talt; @work"),
    } <= set(zip(events.sample, texts, strict=True))
    assert texts[0].startswith("state ")


def test_parquet_holds_what_the_csv_files_do(night, cli, tmp_path):
    for format_ in ("csv", "parquet"):
        cli("export", night.path, "--out", tmp_path / format_, "--format", format_)
    for name in ("ecg", *COLUMNS):
        typed = pd.read_parquet(tmp_path / "parquet" / "s01" / f"{name}.parquet")
        text = pd.read_csv(tmp_path / "csv" / "s01" / f"{name}.csv")
        assert (list(typed), len(typed)) == (list(text), len(text))
        for column in typed.select_dtypes("number"):
            np.testing.assert_allclose(typed[column], text[column].astype(float), rtol=1e-6)
    marks = pd.read_parquet(tmp_path / "parquet" / "s01" / "marks.parquet")
    assert marks.text[0] == "=SUM(A1) Ærlig talt; @work"


def test_edf_says_when_16_bits_lose_resolution_and_wfdb_takes_32(exported, ecg):
    fine = ecg[:3600] + np.random.default_rng(0).normal(0, 0.001, (3600, 2)).round(5)
    fine[1000, 0] = 300
    folder, notes = exported(chunks_of(fine, 360.0, ("a", "b")), "edf")
    assert "the 16 bits of ecg.edf round a to steps of 4.59 µV" in notes
    np.testing.assert_allclose(read_edf(folder)[0], fine, atol=0.004595 / 2, rtol=0)
    folder, notes = exported(chunks_of(fine, 360.0, ("a", "b")), "wfdb")
    assert "bits" not in notes
    np.testing.assert_allclose(read_wfdb(folder)[0], fine, atol=1e-9)


@both
@pytest.mark.parametrize(
    "values",
    [
        [0.0],
        [np.nan],
        [-3.25],
        [1e-9, -2e-9],
        [2**23 - 1, -(2**23)],
        [1e15, -np.pi],
        [123456.789, 123456.79],
    ],
    ids=str,
)
def test_any_values_come_back_within_a_step(exported, format_, values):
    samples = np.resize(values, (400, 1))
    folder, _ = exported(chunks_of(samples, 200.0, ("a",), unit="counts"), format_)
    step = max(1e-4, np.ptp(np.nan_to_num(samples)) / 5e4)
    np.testing.assert_allclose(READERS[format_](folder)[0], samples, atol=step)


@both
@pytest.mark.parametrize("rate_hz", [130.0, 204.8, 199.97, 1000 / 3])
def test_any_rate_is_kept(exported, ecg, format_, rate_hz):
    folder, _ = exported(chunks_of(ecg[:2500], rate_hz, ("a", "b")), format_)
    samples, found_hz, _ = READERS[format_](folder)
    assert found_hz == pytest.approx(rate_hz, rel=1e-7)  # 17 ms in 48 h; EDF has 8 digits.
    np.testing.assert_allclose(samples[:2500], ecg[:2500], atol=1e-9)
    assert np.isnan(samples[2500:]).all()


@both
def test_with_a_drifting_clock_every_sample_is_kept_and_beats_stay_on_their_peaks(
    exported, ecg, format_
):
    chunks = [replace(c, t=T0 + (c.t - T0) * 1.002) for c in chunks_of(ecg, 360.0, ("a", "b"))]
    folder, said = exported(chunks, format_, judge=True)
    samples, rate_hz, notes = READERS[format_](folder)
    assert "drifted" in said
    assert 360 / 1.002 < rate_hz < 360 / 1.001
    np.testing.assert_allclose(samples[: len(ecg)], ecg, atol=1e-9)
    peaks = [round(onset * rate_hz) for onset, _, text in notes if text == "beat a"][1:-1]
    assert len(peaks) > 120
    assert np.percentile([abs(ecg[n - 20 : n + 21, 0].argmax() - 20) for n in peaks], 95) <= 2


@both
def test_a_range_starts_its_file_and_says_where(night, cli, tmp_path, format_):
    args = ("--format", format_, "--start", "90", "--end", "110", "--subject", "s01")
    assert "starts at time_s 90.000" in cli("export", night.path, "--out", tmp_path, *args).err
    samples, _, notes = READERS[format_](tmp_path / "s01")
    np.testing.assert_allclose(samples, night.samples[90 * 360 : 110 * 360], atol=1e-9)
    assert all(0 <= onset <= 20 for onset, _, _ in notes)


@both
def test_other_sampling_or_a_gap_of_days_starts_another_file(exported, ecg, format_):
    chunks = chunks_of(ecg[:720], 360.0, ("a", "b"))
    chunks += chunks_of(ecg[:500], 250.0, ("a", "b"), t0=T0 + 10)
    chunks += chunks_of(ecg[:250], 250.0, ("a", "b"), t0=T0 + 3 * 86400)
    folder, _ = exported(chunks, format_)
    files = [READERS[format_](folder, name) for name in ("ecg", "ecg_2", "ecg_3")]
    assert [(len(x), rate_hz) for x, rate_hz, _ in files] == [(720, 360), (500, 250), (250, 250)]


def test_names_and_notes_that_edf_cannot_hold_are_made_to_fit(exported, ecg):
    names = ("Électrode thorax gauche", "Électrode thorax droite")
    note = Mark(t=T0 + 1, kind="note", text="a\x14b\x00c\n" + "é" * 500)
    folder, said = exported([*chunks_of(ecg[:720], 360.0, names), note], "edf")
    assert edfio.read_edf(folder / "ecg.edf").labels == ("Electrode thorax", "Electrode th_2")
    assert "droite is Electrode th_2" in said
    assert read_edf(folder)[2][0][2].startswith("mark note: a b c éé")
