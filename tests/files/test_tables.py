"""Tables as people and spreadsheets save them."""

import gzip
import re
import subprocess
import sys
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from support.recordings import RATE_HZ, ecg, millivolts, opened, warned, write_csv, write_table
from wearwatch.streams.errors import UserError

HEADER = "time_s,MLII [mV],V1 [mV]"


def headed(header):
    return lambda text: text.replace(HEADER, header)


def european(text, delimiter=";"):
    return text.replace(",", delimiter).replace(".", ",")


def quoted(text):
    return re.sub(r"[^,;\n]+", r'"\g<0>"', text)


FORMS = {
    "semicolons": lambda text: text.replace(",", ";"),
    "tabs": lambda text: text.replace(",", "\t"),
    "spaces": lambda text: text.replace(",", "   "),
    "padded": lambda text: text.replace(",", " , "),
    "decimal commas": european,
    "decimal commas and tabs": lambda text: european(text, "\t"),
    "decimal commas and spaces": lambda text: european(text, " "),
    "decimal commas in quotes": lambda text: quoted(text).replace(".", ","),
    "quotes": quoted,
    "trailing delimiter": lambda text: text.replace("\n", ",\n"),
    "windows line ends": lambda text: text.replace("\n", "\r\n"),
    "mac line ends": lambda text: text.replace("\n", "\r"),
    "doubled line ends": lambda text: text.replace("\n", "\r\r\n"),
    "no last line end": str.rstrip,
    "typeset minus": lambda text: text.replace("-", "−"),
    "title": lambda text: f"Night 2, left side\n2024,,\n\n{text}",
    "facts above": lambda text: f"Subject,12,\nAge,30,\n,,\n{text}",
    "comments": lambda text: f"# from the logger\n# {text}# end\n",
    "excel's delimiter line": lambda text: f"sep=,\n{text}",
    "empty rows": lambda text: text.replace("\n1.0", "\n\n,,\n  \n1.0"),
    "header again": lambda text: text.replace("\n9.000000", f"\n{HEADER}\n9.000000"),
    "units row": headed("time,MLII,V1\ns,mV,mV"),
    "units in brackets below": headed("time,MLII,V1\n[s],(mV),(mV)"),
    "units as suffixes": headed("t,MLII_mv,V1/mV"),
    "unit above": headed("Unit: mV\nZeit,MLII,V1"),
    "capitals": headed("TIME (S),MLII (MV),V1 (MV)"),
    "utf-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "windows-1252": lambda text: f"Müller, 37 °C\n{text}".encode("cp1252"),
    "gzip": lambda text: gzip.compress(text.encode()),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_what_the_clean_file_does(form, tmp_path):
    path = write_csv(tmp_path / "a.csv", ecg(10))
    saved = FORMS[form](path.read_text())
    path.write_bytes(saved if isinstance(saved, bytes) else saved.encode())
    recording = opened(path)
    assert (recording.channels, recording.rate_hz) == (("MLII", "V1"), RATE_HZ)
    assert (recording.unit, recording.warnings) == ("mV", [])
    assert np.array_equal(millivolts(recording), ecg(10))


START = datetime(2025, 3, 4, 23, 59, 55)


def dated(form):
    return lambda t: (START + timedelta(seconds=t)).strftime(form)


TIMES = {
    "time_ms": lambda t: round(t * 1e3),
    "timestamp": lambda t: round((START.replace(tzinfo=UTC).timestamp() + t) * 1e3),
    "time [ns]": lambda t: 599_616_000_000_000_000 + round(t * 1e9),
    "micros": lambda t: round(t * 1e6),
    "Time (min)": lambda t: t / 60,
    "Excel time": lambda t: 45720.9 + t / 86400,
    "x": lambda t: 100 + t,
    "iso": dated("%Y-%m-%dT%H:%M:%S.%f"),
    "zoned": dated("%Y-%m-%d %H:%M:%S.%f+01:00"),
    "german": dated("%d.%m.%Y %H:%M:%S,%f"),
    "american": dated("%m/%d/%Y %I:%M:%S.%f %p"),
    "british": dated("%d/%m/%Y %H:%M:%S.%f"),
    "month": dated("%d-%b-%Y %H:%M:%S.%f"),
    "of day": dated("%H:%M:%S.%f"),
    "date;time": dated("%Y-%m-%d;%H:%M:%S.%f"),
}
STARTED = {
    "timestamp": "2025-03-04T23:59:55+00:00",
    "zoned": "2025-03-04T23:59:55+01:00",
    **dict.fromkeys(["iso", "german", "month", "date;time"], "2025-03-04T23:59:55"),
}


@pytest.mark.parametrize("name", TIMES)
def test_every_way_to_tell_the_time_gives_the_rate_and_the_gap(name, tmp_path):
    rows = np.delete(np.arange(3600), np.s_[2500:2860])
    times = map(TIMES[name], (rows / RATE_HZ).tolist())
    path = write_table(tmp_path / "a.csv", f"{name};ecg_mv", times, ecg()[rows, 0], delimiter=";")
    recording = opened(path)
    assert (recording.channels, recording.rate_hz) == (("ecg",), RATE_HZ)
    assert list(recording.gaps()) == [(2500 / RATE_HZ, 2860 / RATE_HZ)]
    started = recording.started and recording.started + timedelta(milliseconds=5)
    assert (started and started.isoformat(timespec="seconds")) == STARTED.get(name)


def test_a_unit_of_time_that_had_to_be_inferred_is_named(tmp_path):
    path = write_table(tmp_path / "a.csv", "time,ecg_mv", range(0, 4000, 4), ecg()[:1000, 0])
    assert opened(path).rate_hz == 250
    assert warned(opened(path), "taken as milliseconds")


JITTERS = {
    "slight": lambda t, random: t + random.normal(0, 0.001, len(t)),
    "late": lambda t, random: np.maximum.accumulate(t + random.exponential(0.01, len(t))),
    "bursts": lambda t, random: np.ceil(t * 4 + 1e-9) / 4,
    "whole seconds": lambda t, random: np.floor(t),
    "a stamp a packet": lambda t, random: np.where(np.arange(len(t)) % 16, np.nan, t),
    "one wild stamp": lambda t, random: np.where(np.arange(len(t)) == 900, 0, t + 50),
}


@pytest.mark.parametrize("kind", JITTERS)
def test_jitter_is_no_gap_and_hides_none(kind, tmp_path):
    rows = np.delete(np.arange(60 * RATE_HZ), np.s_[30 * RATE_HZ : 34 * RATE_HZ])
    times_s = JITTERS[kind](rows / RATE_HZ, np.random.default_rng(1))
    recording = opened(write_csv(tmp_path / "a.csv", ecg(60)[rows], times_s=times_s))
    assert recording.rate_hz == pytest.approx(RATE_HZ, rel=0.002)
    assert list(recording.gaps()) == [pytest.approx((30, 34), abs=0.06)]


def test_single_lost_samples_are_found_among_exact_times(tmp_path):
    lost = [1, 700, 702, 703, 5000]
    rows = np.delete(np.arange(len(ecg())), lost)
    samples = millivolts(opened(write_csv(tmp_path / "a.csv", ecg()[rows], times_s=rows / RATE_HZ)))
    assert np.flatnonzero(np.isnan(samples[:, 0])).tolist() == lost


@pytest.mark.parametrize("step_s", [-10, 1.7e9])
def test_a_clock_that_was_set_loses_no_sample(step_s, tmp_path):
    times_s = np.arange(len(ecg())) / RATE_HZ
    recording = opened(write_csv(tmp_path / "a.csv", times_s=times_s + step_s * (times_s >= 10)))
    assert np.array_equal(millivolts(recording), ecg())
    assert warned(recording, "clock was set 1 time(s), first at 10.0 s")


@pytest.mark.parametrize("time", [lambda n: 0, lambda n: n, lambda n: -n, lambda n: "noon"])
def test_a_given_rate_rescues_a_useless_time_column(time, tmp_path):
    path = write_table(tmp_path / "a.csv", HEADER, map(time, range(len(ecg()))), *ecg().T)
    with pytest.raises(UserError, match=r"'time_s' .* --rate HZ"):
        opened(path)
    recording = opened(path, rate_hz=RATE_HZ)
    assert np.array_equal(millivolts(recording), ecg())
    assert warned(recording, "gaps are unknown")


def test_a_given_rate_overrides_the_files_and_says_so(tmp_path):
    recording = opened(write_csv(tmp_path / "a.csv"), rate_hz=250)
    assert (recording.rate_hz, recording.length) == (250, len(ecg()))
    assert warned(recording, "says 360 Hz")


@pytest.mark.parametrize(
    "line", ["# Sampling Rate (Hz):= 360.00", "Sample Rate,360 hertz", "fs=360", "% rate: 0,36 kHz"]
)
def test_a_rate_above_the_table_is_taken(line, tmp_path):
    path = write_table(tmp_path / "a.txt", f"{line}\necg [mV]", ecg()[:, 0])
    assert (opened(path).rate_hz, opened(path).length) == (RATE_HZ, len(ecg()))


@pytest.mark.parametrize("header", ["", "ecg"])
def test_one_column_of_decimal_commas_is_not_two(header, tmp_path):
    cells = (f"{value:.3f}".replace(".", ",") for value in ecg()[:, 0])
    recording = opened(write_table(tmp_path / "a.csv", header, cells), rate_hz=360, unit="mV")
    assert np.array_equal(millivolts(recording), ecg()[:, :1])


@pytest.mark.parametrize("mark", [",", "."])
def test_grouped_thousands_are_not_decimals(mark, tmp_path):
    values = (ecg()[:, 0] * 4000).round()
    cells = (f"{value:,.0f}".replace(",", mark) for value in values)
    path = write_table(tmp_path / "a.csv", "n;ecg_uv", range(len(values)), cells, delimiter=";")
    recording = opened(path, rate_hz=RATE_HZ)
    assert np.array_equal(millivolts(recording)[:, 0], values / 1000)
    assert warned(recording, "groups thousands")


def test_with_no_header_times_counters_and_markers_are_told_from_signals(tmp_path):
    rows = np.arange(len(ecg()))
    path = write_table(tmp_path / "a", "", rows, rows / RATE_HZ, *ecg().T, (rows % 300 == 0) * 1)
    recording = opened(path, unit="mV")
    assert (recording.channels, recording.rate_hz) == (("ch1", "ch2"), RATE_HZ)
    assert np.array_equal(millivolts(recording), ecg())
    assert list(recording.left_out.values()) == ["a counter", "a marker"]


def test_named_columns_that_are_no_ecg_are_left_out_with_the_reason(tmp_path):
    x, rows = ecg()[:, 0], range(len(ecg()))
    header = "sample,a,ECG_quality,acc_x,flow [L/min],note,b"
    path = write_table(tmp_path / "a.csv", header, rows, x, x, x, x, ["ok"] * len(x), x * 0)
    assert opened(path, rate_hz=RATE_HZ).channels == ("a", "b")
    assert opened(path, rate_hz=RATE_HZ).left_out == {
        "sample": "a counter",
        "ECG_quality": "a marker",
        "acc_x": "another measure",
        "flow": "in L/min, which is no voltage",
        "note": "text",
    }
    assert opened(path, rate_hz=RATE_HZ, channels=["B", "flow [L/min]"]).channels == ("b", "flow")


def test_a_count_of_samples_shows_those_that_were_lost(tmp_path):
    rows = np.delete(np.arange(len(ecg())), np.s_[720:1080])
    path = write_table(tmp_path / "a.csv", "index,ecg_mv", rows, ecg()[rows, 0])
    assert list(opened(path, rate_hz=RATE_HZ).gaps()) == [(2, 3)]


def test_names_that_look_like_numbers_or_formulas_stay_text(tmp_path):
    samples = np.hstack([ecg(), ecg()])
    path = write_csv(tmp_path / "a.csv", samples, header="time_s,007,NA,1e3,'=A1")
    assert opened(path).channels == ("007", "NA", "1e3", "=A1")


def test_a_slower_channel_with_empty_cells_keeps_its_own_rate(tmp_path):
    slow = ["" if n % 2 else value for n, value in enumerate(ecg()[:, 1])]
    times_s = np.arange(len(slow)) / RATE_HZ
    fast, half = opened(write_table(tmp_path / "a.csv", HEADER, times_s, ecg()[:, 0], slow)).parts
    assert (fast.rate_hz, half.rate_hz) == (360, 180)
    assert np.array_equal(millivolts(half), ecg()[::2, 1:])


@pytest.mark.parametrize("row", [0, 1, 4000])
def test_a_garbled_cell_is_a_missing_sample_and_its_line_is_named(row, tmp_path):
    cells = ecg()[:, 0].tolist()
    cells[row] = "#DIV/0!"
    times_s = np.arange(len(cells)) / RATE_HZ
    recording = opened(write_table(tmp_path / "a.csv", HEADER, times_s, cells, ecg()[:, 1]))
    assert np.argwhere(np.isnan(millivolts(recording))).tolist() == [[row, 0]]
    assert warned(recording, f"line {row + 2}: '#DIV/0!'")


@pytest.mark.parametrize("name", ["time_ms", "iso"])
def test_a_row_of_totals_is_no_sample(name, tmp_path):
    times = [*map(TIMES[name], np.arange(len(ecg())) / RATE_HZ), "Total"]
    recording = opened(write_table(tmp_path / "a", f"{name},ecg_mv", times, [*ecg()[:, 0], 431.4]))
    assert np.array_equal(millivolts(recording), ecg()[:, :1])
    assert warned(recording, "'Total,431.4'")


@pytest.mark.parametrize("tail", [b"20.000000,-0.", b"20.0" + b"\0" * 5000])
def test_a_last_line_cut_by_a_crash_is_left_out(tail, tmp_path):
    path = write_csv(tmp_path / "a.csv")
    path.write_bytes(path.read_bytes() + tail)
    assert np.array_equal(millivolts(opened(path)), ecg())
    assert warned(opened(path), "cut off in line 7202")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"time_s,ecg\n", "no table of numbers"),
        (b"Dear all,\nthe 2 electrodes are in room 12.\n" * 50, "no table|--rate"),
        (bytes(range(256)) * 50, "is not text"),
        (b"PK\x03\x04" + bytes(100), "save the sheet as CSV"),
        (b"%PDF-1.7\n1 0 obj\n", "a PDF"),
        (b"0.1," * 40_000, "a row for each sample"),
        (b"start;end;grade\n0;1000;4\n1000;2000;1\n2000;3000;2\n", "--rate"),
        (b"time_s,heart_rate\n0,61\n1,62\n2,60\n", "heart_rate: another measure"),
        (b"time_s,ecg\n0,1\n0.02,2\n0.04,1\n", "gives 50 Hz"),
        (b"time,ecg\n0,000,0,125\n0,004,-0,250\n", "as if commas were decimal marks"),
        (b"time,lead,value\n" + b"0,I,0.1\n0,II,0.2\n" * 9, "a column for each"),
        (b"ecg\n0.1\n0.2\n", "does not say its sampling rate"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_no_recording_is_refused_with_the_cause(content, cause, tmp_path):
    (path := tmp_path / "a.csv").write_bytes(content)
    with pytest.raises(UserError, match=cause):
        opened(path)


def test_importing_the_package_loads_no_readers_library():
    slow = "{'pandas', 'scipy', 'numba', 'wfdb', 'edfio', 'pyxdf', 'pyarrow', 'bioread'}"
    code = f"import sys, wearwatch.streams.files.formats; print({slow} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_a_lead_called_s_or_t_is_no_time(tmp_path):
    assert opened(write_csv(tmp_path / "a.csv", header="s,S,T")).channels == ("S", "T")


@pytest.mark.parametrize("rate_hz", [130, 512, 900, 1024])
def test_times_rounded_to_milliseconds_are_no_losses(rate_hz, tmp_path):
    times = (np.arange(len(ecg())) * 1000 / rate_hz).round().astype(int)
    recording = opened(write_table(tmp_path / "a.csv", "time_ms,ecg_mv", times, ecg()[:, 0]))
    assert (recording.rate_hz, recording.length) == (rate_hz, len(ecg()))


@pytest.mark.parametrize(("first", "value"), [("0", 0), ("NaN", np.nan)])
def test_a_start_with_no_signal_does_not_mislead_about_the_rest(first, value, tmp_path):
    x = np.append(np.full(1000, value), (ecg()[:, 0] * 9).round(3))
    cells = [first] * 1000 + [f"{v:.3f}".replace(".", ",") for v in x[1000:]]
    path = write_table(tmp_path / "a.csv", "n;ecg_mv", range(len(x)), cells, delimiter=";")
    assert np.array_equal(millivolts(opened(path, rate_hz=360))[:, 0], x, equal_nan=True)


def test_keys_and_values_above_one_column_are_no_header(tmp_path):
    header = "Name,Jo\nSample Rate,512.5 hertz\n\nLead,Lead I\nUnit,µV\n"
    recording = opened(write_table(tmp_path / "a.csv", header, ecg()[:, 0] * 1000))
    assert (recording.channels, recording.rate_hz, recording.unit) == (("ch1",), 512.5, "uV")
