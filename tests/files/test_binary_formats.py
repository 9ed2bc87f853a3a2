import gzip
import re
import shutil
from datetime import UTC, datetime

import numpy as np
import pytest

from support.data import data_path
from support.recordings import RATE_HZ, Xdf, ecg, millivolts, opened, warned, write_edf
from wearwatch.streams.errors import UserError

TIMES_S = np.arange(20 * RATE_HZ) / RATE_HZ


@pytest.mark.parametrize("bdf", [False, True])
def test_edf_and_bdf_give_their_values_and_start(bdf, tmp_path):
    signals = [("Resp", "mV", 10, ecg()[:200, 1]), ("ECG", "uV", RATE_HZ, ecg()[:, 0] * 1000)]
    recording = opened(write_edf(tmp_path / "a.rec", signals, bdf=bdf))
    assert (recording.channels, recording.started) == (("ECG",), datetime(2025, 3, 4, 22, 30))
    assert np.allclose(millivolts(recording)[:, 0], ecg()[:, 0], atol=1e-6 if bdf else 1e-4)


@pytest.mark.parametrize("mark", [b"EDF+D", b"EDF+C"])
def test_the_gaps_of_a_discontinuous_edf_stay_open(mark, tmp_path):
    path = write_edf(tmp_path / "a.edf", [("ECG", "mV", RATE_HZ, ecg()[:, 0])])

    def later(match):
        onset = int(match[1]) + 30.5 * (int(match[1]) >= 5) + 3600 * (int(match[1]) >= 12)
        return f"+{onset}\x14\x14".encode().ljust(len(match[0]), b"\0")

    data = re.sub(rb"\+(\d+)[.0]*\x14\x14\0{8}", later, path.read_bytes())
    path.write_bytes(data.replace(b"EDF+C", mark))
    recording = opened(path)
    assert list(recording.gaps()) == [(5, 35.5), (42.5, 3642.5)]
    samples = millivolts(recording)[:, 0]
    assert np.allclose(samples[np.isfinite(samples)], ecg()[:, 0], atol=1e-4)
    assert next(recording.read(3645)).t == 3645


def test_an_edf_that_was_never_closed_is_read_to_its_end(tmp_path):
    path = write_edf(tmp_path / "a.edf", [("ECG", "uV", RATE_HZ, ecg()[:, 0] * 1000)])
    data = path.read_bytes().replace(b"uV      ", "µV     ".encode(), 1)
    path.write_bytes(data[:236] + b"-1      " + data[244:])
    assert (opened(path).length, opened(path).unit) == (len(ecg()), "uV")


def two_rates(tmp_path):
    smooth = np.convolve(ecg()[:, 0], np.hanning(9) / 4, "same")
    signals = [("ECG a", "mV", 360, smooth), ("ECG b", "mV", 180, smooth[::2])]
    return write_edf(tmp_path / "a.edf", signals)


def test_channels_at_different_rates_keep_their_own(tmp_path):
    parts = opened(two_rates(tmp_path)).parts
    assert [(p.channels, p.rate_hz, p.duration_s) for p in parts] == [
        (("ECG a",), 360, 20),
        (("ECG b",), 180, 20),
    ]
    assert opened(two_rates(tmp_path), channels=["ecg b"]).rate_hz == 180
    with pytest.raises(UserError, match="several rates"):
        opened(two_rates(tmp_path), rate_hz=360)


def test_channels_at_different_rates_play_together_in_step(tmp_path):
    samples = millivolts(opened(two_rates(tmp_path)))
    assert samples.shape == (5000, 2)
    assert np.abs(samples[25:-25, 0] - samples[25:-25, 1]).max() < 0.01


def test_a_gzipped_edf_asks_to_be_unpacked(tmp_path):
    (path := tmp_path / "a.edf.gz").write_bytes(gzip.compress(two_rates(tmp_path).read_bytes()))
    with pytest.raises(UserError, match="unpack it first"):
        opened(path)


def test_an_xdf_clock_reset_is_undone(tmp_path):
    xdf, x = Xdf(), ecg(60)[:, 0]
    half = np.arange(30 * RATE_HZ) / RATE_HZ
    stream = xdf.stream("strap", RATE_HZ)
    for own_s, true_s, values in ((5000, 100, x[: len(half)]), (3, 150, x[len(half) :])):
        xdf.samples(stream, own_s + half, values)
        xdf.offsets(stream, own_s + np.arange(0, 31, 5), true_s - own_s)
    recording = opened(xdf.write(tmp_path / "a.xdf"))
    assert (recording.channels, recording.rate_hz) == (("ECG",), RATE_HZ)
    assert list(recording.gaps()) == [pytest.approx((30, 50), abs=0.01)]


def straps():
    xdf = Xdf()
    xdf.stream("dead", RATE_HZ)
    xdf.stream("events", 0, kind="Markers", form="string")
    xdf.samples(xdf.stream("cap", 360, ("Fz", "Cz"), kind="EEG"), 90 + TIMES_S, ecg())
    xdf.samples(xdf.stream("left", 360), 102 + TIMES_S * 360 / 359.5, ecg()[:, 0])
    xdf.samples(xdf.stream("right", 360), 100 + TIMES_S * 360 / 360.5, ecg()[:, 1])
    return xdf


def test_xdf_streams_have_their_true_rates_and_starts(tmp_path):
    recording = opened(straps().write(tmp_path / "a.xdf"))
    left, right = recording.parts
    assert (recording.channels, left.rate_hz, right.rate_hz) == (("left", "right"), 359.5, 360.5)
    assert (left.lead_in, right.lead_in, list(left.gaps())) == (2 * 359.5, 0, [])
    assert recording.left_out["dead"] == "an empty stream"
    assert recording.warnings == []


def test_an_xdf_streams_name_picks_all_its_channels(tmp_path):
    path = tmp_path / "a.xdfz"
    path.write_bytes(gzip.compress(straps().write(path).read_bytes()))
    assert opened(path, channels=["cap"]).channels == ("Fz", "Cz")
    with pytest.raises(UserError, match="dead is an empty stream"):
        opened(path, channels=["dead"])


@pytest.mark.parametrize("into", [1, 3, 6, 9, 20, 30])
def test_an_xdf_cut_anywhere_in_a_chunk_keeps_the_chunks_before(into, tmp_path):
    xdf = Xdf()
    stream = xdf.stream("strap", RATE_HZ)
    xdf.samples(stream, TIMES_S, ecg()[:, 0])
    whole = len(xdf.data)
    xdf.offsets(stream, [1], 0)
    xdf.samples(stream, 20 + TIMES_S, ecg()[:, 0])
    (path := tmp_path / "a.xdf").write_bytes(xdf.data[: whole + into])
    assert np.allclose(millivolts(opened(path))[:, 0], ecg()[:, 0])
    assert warned(opened(path), "cut off")


def test_a_wfdb_record_cut_off_keeps_every_whole_frame(tmp_path):
    shutil.copyfile(data_path("mitdb/101.hea"), tmp_path / "101.hea")
    with pytest.raises(UserError, match=r"101\.dat does not exist"):
        opened(tmp_path / "101")
    (tmp_path / "101.dat").write_bytes(data_path("mitdb/101.dat").read_bytes()[: 7200 * 3 + 1])
    assert np.array_equal(millivolts(opened(tmp_path / "101")), ecg())
    assert warned(opened(tmp_path / "101"), "the first 20.0 s of 1805.6 s")


def write_record(tmp_path, name, header, frames):
    (tmp_path / f"{name}.hea").write_text(header, encoding="utf-8")
    (tmp_path / f"{name}.dat").write_bytes((frames * 1000).round().astype("<i2").tobytes())
    return tmp_path / name


def test_wfdb_signals_with_several_samples_a_frame_are_not_averaged(tmp_path):
    header = "a 2 180 3600\na.dat 16x2 1/µV 16 0 0 0 0 I\na.dat 16 1000 16 0 0 0 0 V1\n"
    frames = np.column_stack([ecg()[::2, 0], ecg()[1::2, 0], ecg()[::2, 1]])
    fast, slow = opened(write_record(tmp_path, "a", header, frames)).parts
    assert (fast.rate_hz, fast.unit, slow.rate_hz, slow.unit) == (360, "uV", 180, "mV")
    assert np.allclose(millivolts(fast), ecg()[:, :1])


def test_a_wfdb_signal_with_no_gain_or_length_is_unscaled(tmp_path):
    recording = opened(write_record(tmp_path, "a", "a 1 360\na.dat 16\n", ecg()[:, 0]))
    assert (recording.unit, recording.length) == ("counts", len(ecg()))


def test_the_empty_segments_of_a_wfdb_record_are_gaps(tmp_path):
    signal = "16 1000/mV 16 0 0 0 0 II\n"
    write_record(tmp_path, "s", f"s 1 360 7200\ns.dat {signal}", ecg()[:, 0])
    (tmp_path / "l.hea").write_text(f"l 1 360 0\n~ {signal}")
    (tmp_path / "a.hea").write_text("a/4 1 360 18000\nl 0\ns 7200\n~ 3600\ns 7200\n")
    assert list(opened(tmp_path / "a").gaps()) == [(20, 30)]


@pytest.mark.parametrize("layout", [np.asarray, np.transpose, lambda x: x.T.copy()])
def test_a_numpy_array_has_time_along_its_longer_side(layout, tmp_path):
    np.save(path := tmp_path / "a.npy", layout(ecg()))
    recording = opened(path, rate_hz=RATE_HZ, unit="mV")
    assert recording.channels == ("ch1", "ch2")
    assert np.array_equal(millivolts(recording), ecg())


def test_a_numpy_array_cut_off_keeps_its_whole_rows(tmp_path):
    np.save(path := tmp_path / "a.npy", ecg())
    path.write_bytes(path.read_bytes()[:-20])
    assert np.array_equal(millivolts(opened(path, rate_hz=RATE_HZ, unit="mV")), ecg()[:-2])


def test_pickled_objects_are_never_loaded(tmp_path):
    np.save(path := tmp_path / "a.npy", np.array([{}, {}]), allow_pickle=True)
    with pytest.raises(UserError, match="pickled"):
        opened(path)


@pytest.mark.parametrize("suffix", [".npz", ".mat"])
@pytest.mark.parametrize(
    "variables",
    [
        lambda: {"data": ecg().T, "fs": RATE_HZ, "unit": "mV", "labels": ["MLII", "V1"]},
        lambda: {"t": TIMES_S, "MLII": ecg()[:, 0], "V1": ecg()[:, 1], "units": "mV", "r": [4, 9]},
        lambda: {
            **{"data": ecg(), "labels": ["MLII", "V1"], "units": ["mV", "mV"]},
            **{"isi": 1000 / RATE_HZ, "isi_units": "ms"},
        },
    ],
)
def test_the_small_variables_describe_the_long_ones(suffix, variables, tmp_path):
    from scipy.io import savemat

    path = tmp_path / f"a{suffix}"
    savemat(path, variables()) if suffix == ".mat" else np.savez(path, **variables())
    recording = opened(path)
    assert (recording.channels, recording.rate_hz) == (("MLII", "V1"), RATE_HZ)
    assert np.array_equal(millivolts(recording), ecg())


def test_a_matlab_struct_is_opened_and_version_7_3_is_named(tmp_path):
    from scipy.io import savemat

    savemat(path := tmp_path / "a.mat", {"rec": {"ecg": ecg()[:, 0], "Fs": RATE_HZ}})
    assert (opened(path).channels, opened(path).rate_hz) == (("rec.ecg",), RATE_HZ)
    path.write_bytes(b"MATLAB 7.3 MAT-file".ljust(512, b"\0"))
    with pytest.raises(UserError, match="-v7"):
        opened(path)


def test_a_data_frame_indexed_by_time_keeps_its_gap_and_start(tmp_path):
    import pandas as pd

    start = datetime(2025, 3, 4, tzinfo=UTC)
    index = start + pd.to_timedelta(TIMES_S + 5 * (TIMES_S >= 10), "s")
    pd.DataFrame({"ecg_mv": ecg()[:, 0], "note": "x"}, index).to_parquet(path := tmp_path / "a")
    recording = opened(path)
    assert (recording.channels, recording.rate_hz, recording.started) == (("ecg",), RATE_HZ, start)
    assert list(recording.gaps()) == [(10, 15)]
