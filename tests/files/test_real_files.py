"""Files as devices and programs saved them."""

import gzip
import shutil
import sys

import numpy as np
import pytest

from support.data import data_path, read_wfdb
from support.recordings import millivolts, opened, warned
from wearwatch.quality.pipeline import analyze
from wearwatch.quality.settings import Settings
from wearwatch.streams.errors import UserError

FILES = {
    "acq/physio-5.0.1-c.acq": ("AcqKnowledge", "EKG - ERS100C", 1, 1000, "mV", 61.9, 0),
    "acq/r42_test.acq": ("AcqKnowledge", "ECG (.05 - 150 Hz)", 1, 1000, "mV", 7.9, 0),
    "edf/short_psg.bdf": ("BDF", "EEG Fpz-Cz", 3, 100, "uV", 300, 0),
    "edf/vital_sqi_example.edf": ("EDF+C", "ECG Channel 1", 2, 256, "uV", 1037.25, 0),
    "labchart/labchart_file.example.txt": ("LabChart text", "PushSWE", 5, 100, "counts", 5560, 5),
    "openbci/OpenBCI_GUI-v6-blinks-jawClench-alpha.txt": (
        *("OpenBCI GUI", "EXG Channel 0", 8, 250.3, "uV", 89.8, 0),
    ),
    "opensignals/OSmontage1A.txt": ("OpenSignals", "A3", 1, 100, "mV", 244.8, 0),
    "opensignals/SampleECG.txt": ("OpenSignals", "A2", 1, 1000, "mV", 22.35, 0),
    "shimmer/ecg_calibrated.csv.gz": ("Shimmer", "TEST_EMG_CH1_24BIT_CAL", 2, 512, "mV", 9.16, 1),
}


def real(name):
    return data_path(f"formats/{name}")


def judged(recording, seconds=60):
    chunks = (
        c.part(0, round((seconds - c.t) * c.rate_hz)) for c in recording.read() if c.t < seconds
    )
    return list(analyze(chunks, Settings()))


@pytest.mark.parametrize("name", FILES)
def test_a_file_opens_as_it_is_under_any_name(name, tmp_path):
    format_, first, count, rate_hz, unit, duration_s, gaps = FILES[name]
    recording = opened(shutil.copyfile(real(name), tmp_path / "recording"))
    assert (recording.format, recording.unit) == (format_, unit)
    assert (recording.channels[0], len(recording.channels)) == (first, count)
    assert recording.rate_hz == pytest.approx(rate_hz, abs=0.05)
    assert recording.duration_s == pytest.approx(duration_s, abs=0.1)
    assert len(list(recording.gaps())) == gaps
    assert np.isfinite(millivolts(recording)[0]).all()


@pytest.mark.parametrize(
    ("name", "heart_rate_bpm"),
    [
        ("formats/acq/physio-5.0.1-c.acq", 67),
        ("formats/acq/r42_test.acq", 62),
        ("formats/edf/vital_sqi_example.edf", 116),
        ("formats/opensignals/OSmontage1A.txt", 77),
        ("formats/opensignals/SampleECG.txt", 79),
    ],
)
def test_an_ecg_has_a_plausible_heart_rate_and_amplitude(name, heart_rate_bpm):
    rows = [row for results in judged(opened(data_path(name)), 300) for row in results.leads]
    good = [row for row in rows if row.heart_rate_bpm and row.qrs_uv]
    assert np.median([row.heart_rate_bpm for row in good]) == pytest.approx(
        heart_rate_bpm, rel=0.15
    )
    assert 200 < np.median([row.qrs_uv for row in good]) < 3000


def test_each_of_five_straps_keeps_the_rate_that_pyxdf_finds_for_it():
    import pyxdf

    path = real("xdf/five_ecgs.xdf")
    streams = {stream["info"]["name"][0]: stream for stream in pyxdf.load_xdf(path)[0]}
    zero = min(stream["time_stamps"][0] for stream in streams.values())
    recording = opened(path)
    assert recording.channels == tuple(streams)
    assert recording.started.isoformat() == "2023-04-15T15:59:14-04:00"
    for part in recording.parts:
        stream, samples = streams[part.channels[0]], millivolts(part)[:, 0]
        known = np.flatnonzero(np.isfinite(samples))
        assert np.array_equal(samples[known], stream["time_series"][:, 0].astype(float) / 1000)
        assert np.abs(known / part.rate_hz - (stream["time_stamps"] - zero)).max() < 0.015


def test_a_real_clock_reset_leaves_a_gap_of_its_true_length():
    recording = opened(real("xdf/clock_resets.xdf"))
    longest_s = max(end_s - start_s for start_s, end_s in recording.gaps())
    assert longest_s == pytest.approx(273.5, abs=0.3)
    assert np.isfinite(millivolts(recording)[:, 0]).sum() == 27815
    assert recording.left_out == {"MyMarkerStream": "a stream of text"}
    assert warned(recording, "claims 100 Hz")


@pytest.mark.parametrize(
    ("name", "cause"), [("empty_streams", "an empty stream"), ("minimal", "too slow .* at 10 Hz")]
)
def test_a_file_of_other_streams_says_what_they_are(name, cause):
    with pytest.raises(UserError, match=f"no channel that can be an ECG .*{cause}"):
        opened(real(f"xdf/{name}.xdf"))


@pytest.mark.parametrize("person", ["01", "02", "03", "04", "05"])
def test_the_jitter_of_a_computers_stamps_is_no_gap(person):
    paths = sorted(data_path(f"ctu-electrodes/{person}").glob("*.csv.gz"))
    assert len(paths) == 15
    for path in paths:
        recording = opened(path)
        assert (recording.channels, recording.unit) == (("ch1",), "counts")
        assert 496 < recording.rate_hz < 500
        assert recording.length == gzip.decompress(path.read_bytes()).count(b";"), path.name
        assert recording.started.year == 2024


def test_counts_give_a_heart_rate_and_no_made_up_microvolts():
    recording = opened(data_path("ctu-electrodes/01/01_01_klud.csv.gz"))
    rows = [row for results in judged(recording) for row in results.leads]
    assert 60 < np.median([row.heart_rate_bpm for row in rows if row.heart_rate_bpm]) < 100
    assert {row.qrs_uv for row in rows} == {None}
    assert warned(recording, "--unit")


def test_the_flags_and_masks_of_headerless_files_are_not_ecg():
    for path in sorted(data_path("tele").glob("*.dat.gz"))[::5]:
        recording = opened(path, rate_hz=500, unit="mV")
        assert recording.channels == ("ch1",), path.name
        assert list(recording.left_out.values()) == ["a marker"] * 3
    assert np.array_equal(millivolts(recording)[:, 0], np.loadtxt(path, delimiter=",")[:, 0])


@pytest.mark.parametrize("suffix", ["", ".hea", ".dat", ".atr"])
def test_a_wfdb_record_is_named_by_any_of_its_files(suffix):
    recording = opened(data_path("mitdb") / f"101{suffix}")
    assert (recording.channels, recording.warnings) == (("MLII", "V1"), [])
    assert np.array_equal(millivolts(recording), read_wfdb("mitdb/101")[0])


@pytest.mark.parametrize(("name", "channel"), [("physio-5.0.1-c", 1), ("r42_test", 0)])
def test_biopac_values_are_those_of_bioread(name, channel):
    import bioread

    path = real(f"acq/{name}.acq")
    expected = bioread.read(str(path)).channels[channel].data
    assert np.array_equal(millivolts(opened(path))[:, 0], expected)


def test_biopac_without_its_extra_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "bioread.reader", None)
    with pytest.raises(UserError, match=r"install 'wearwatch\[acq\]'"):
        opened(real("acq/r42_test.acq"))


@pytest.mark.parametrize(
    ("name", "channels"),
    [
        ("acq/r42_test.acq", None),
        ("edf/vital_sqi_example.edf", None),
        ("edf/short_psg.bdf", None),
        ("xdf/five_ecgs.xdf", ["C2A7A928"]),
        ("opensignals/SampleECG.txt", None),
        ("shimmer/ecg_calibrated.csv.gz", None),
        ("labchart/labchart_file.example.txt", None),
    ],
)
def test_a_file_cut_off_by_a_crash_keeps_its_start_and_says_so(name, channels, tmp_path):
    data = real(name).read_bytes()
    cut = len(data) * 2 // 3
    cut = data.index(b"\n", cut) + 4 if name.endswith(".txt") else cut
    (path := tmp_path / "cut").write_bytes(data[:cut])
    whole, recording = opened(real(name), channels=channels), opened(path, channels=channels)
    assert warned(recording, "cut off")
    kept, all_ = (x[np.isfinite(x[:, 0])] for x in map(millivolts, (recording, whole)))
    assert 0.55 < len(kept) / len(all_) < 0.75
    assert np.array_equal(kept, all_[: len(kept)])


@pytest.mark.parametrize("name", [*FILES, "xdf/clock_resets.xdf"])
def test_damage_anywhere_gives_a_recording_or_one_line(name, tmp_path):
    data = real(name).read_bytes()[:40_000]
    random = np.random.default_rng(7)
    for n in range(12):
        damaged = bytearray(data[: random.integers(1, 3000 if n % 3 == 0 else len(data))])
        for place in random.integers(0, min(len(damaged), 300 * n + 1), n):
            damaged[place] = random.integers(256)
        (path := tmp_path / f"{n}").write_bytes(damaged)
        try:
            assert next(opened(path).read()).t == 0
        except UserError as error:
            assert str(path) in str(error)
