"""Text formats, in the versions of which there is no real file at hand."""

import json
from datetime import datetime, timedelta

import numpy as np
import pytest

from support.recordings import ecg, millivolts, opened, warned, write_table

ROWS = np.arange(3600)
KEPT = np.delete(ROWS, np.s_[1300:1373])


def test_polar_sensor_logger_goes_by_the_straps_clock(tmp_path):
    start = datetime(2025, 3, 4, 21, 56, 26)
    phone = [
        (start + timedelta(seconds=n // 73 * 0.56)).isoformat("T", "milliseconds") for n in KEPT
    ]
    sensor = [1_838_432_586_543_515_816 + round(n * 1e9 / 130.05) for n in KEPT]
    header = "Phone timestamp;sensor timestamp [ns];timestamp [ms];ecg [uV]"
    values = (ecg()[KEPT, 0] * 1000).round().astype(int)
    path = write_table(
        tmp_path / "a.txt", header, phone, sensor, KEPT / 0.13005, values, delimiter=";"
    )
    recording = opened(path)
    assert (recording.format, recording.channels) == ("Polar Sensor Logger", ("ecg",))
    assert (recording.rate_hz, recording.started, recording.warnings) == (130.05, start, [])
    assert np.allclose(millivolts(recording)[KEPT, 0], ecg()[KEPT, 0])


def test_movesense_has_its_units_in_a_comment(tmp_path):
    header = (
        "# created 2025-03-04T02:35:06.290106Z\n# device Movesense\n# bandwidth 10 - 33 Hz\n"
        '# age 18\n#name elapsed_time ECG_mv\n#unit s mV\n"Elapsed time","ECG"'
    )
    times_s = (KEPT / 200 + 0.001 * (KEPT % 8 == 3)).round(3)
    recording = opened(write_table(tmp_path / "a.csv", header, times_s, ecg()[KEPT, 0]))
    assert (recording.format, recording.rate_hz, recording.unit) == ("Movesense", 200, "mV")
    assert recording.started.isoformat() == "2025-03-04T02:35:06.290106+00:00"
    assert np.array_equal(millivolts(recording)[KEPT, 0], ecg()[KEPT, 0])


def test_a_column_called_sample_may_be_the_signal(tmp_path):
    counts = (ecg()[ROWS, 0] * 2621).astype(int)
    recording = opened(
        write_table(tmp_path / "a.csv", "timestamp,sample", ROWS // 16 * 128, counts)
    )
    assert (recording.channels, recording.unit) == (("sample",), "counts")
    assert recording.rate_hz == pytest.approx(125, abs=0.01)


def test_shimmer_takes_the_calibrated_leads_only(tmp_path):
    names = "Timestamp_Unix_CAL ECG_EMG_Status1_CAL ECG_LL-RA_24BIT_UNCAL ECG_LL-RA_24BIT_CAL"
    names = [f"Shimmer_6B3A_{name}" for name in [*names.split(), "ECG_RESP_24BIT_CAL"]]
    header = '"sep=,"\n' + ",".join(names) + "\nms,no_units,no_units,mV,mV"
    x = ecg()[ROWS, 0]
    times = 1.6e12 + ROWS * 1000 / 512
    recording = opened(write_table(tmp_path / "a", header, times, ROWS * 0 + 128, x * 9e3, x, x))
    assert (recording.channels, recording.rate_hz, recording.unit) == ((names[3],), 512, "mV")


@pytest.mark.parametrize("stamped", [True, False])
def test_old_openbci_files_have_no_names_and_show_lost_packets_by_their_counter(stamped, tmp_path):
    header = "%OpenBCI Raw EEG Data\n%\n%Sample Rate = 250.0 Hz\n%First Column = SampleIndex"
    kept = np.delete(ROWS, [600, 601, 602])
    columns = [kept % 256, *[(ecg()[kept, 0] * 1000).round(2)] * 8, *[kept * 0.0] * 3]
    columns += [[f"18:51:{16 + n // 25 / 10:06.3f}" for n in kept]] if stamped else []
    recording = opened(write_table(tmp_path / "a.txt", header, *columns, delimiter=", "))
    assert recording.channels == tuple(f"EXG Channel {n}" for n in range(8))
    assert (recording.rate_hz, recording.unit) == (pytest.approx(250, abs=0.1), "uV")
    assert np.allclose(millivolts(recording)[kept, 0], ecg()[kept, 0])


def plux(tmp_path, values, **about):
    device = {
        "device": "biosignalsplux",
        "column": ["nSeq", "DI", "CH1", "CH2"],
        "label": ["CH1", "CH2"],
        "sensor": ["EDA", "ECG"],
        "resolution": [16, 16],
        "sampling rate": 400,
    }
    header = f"# OpenSignals Text File Format. Version 1\n# {json.dumps({'00:07': device | about})}"
    columns = (KEPT, KEPT * 0, KEPT % 97, values[KEPT])
    return write_table(tmp_path / "a.txt", f"{header}\n# EndOfHeader", *columns, delimiter="\t")


def test_biosignalsplux_counts_become_millivolts_by_the_data_sheet(tmp_path):
    counts = ((ecg()[:, 0] * 1019 / 3000 + 0.5) * 2**16).round().astype(int)
    recording = opened(plux(tmp_path, counts), channels=["ecg"])
    assert (recording.channels, recording.rate_hz) == (("CH2",), 400)
    assert np.allclose(millivolts(recording)[KEPT, 0], ecg()[KEPT, 0], atol=1e-4)
    assert warned(recording, "data sheet")
    raw = opened(plux(tmp_path, counts), unit="counts")
    assert np.array_equal(millivolts(raw)[KEPT, 0], counts[KEPT])


def test_opensignals_values_are_not_converted_twice(tmp_path):
    recording = opened(plux(tmp_path, ecg()[:, 0], convertedValues=1))
    assert np.array_equal(millivolts(recording)[KEPT, 0], ecg()[KEPT, 0])


def labchart_block(start_s, unit, values, interval="0.0025 s", times=True):
    header = (
        f"Interval=\t{interval}\nExcelDateTime=\t{45855.5 + start_s / 86400:.12f}\t07/17/25\n"
        f"TimeFormat=\tStartOfBlock\nChannelTitle=\tECG\tFlow\nRange=\t2.000 {unit}\t10.0 V\n"
    )
    rows = (f"{n / 400}\t" * times + f"{value}\t1.5" for n, value in enumerate(values))
    return header + "\n".join(rows) + "\t#* a comment\n\n"


@pytest.mark.parametrize(("decimal", "times"), [(".", True), (",", True), (".", False)])
def test_labchart_blocks_keep_their_times_and_units(decimal, times, tmp_path):
    x = ecg()[:4000, 0]
    blocks = [(0, "mV", x), (30, "V", (x / 1000).round(6)), (60, "mV", x, "1 ms")]
    text = "".join(labchart_block(*block, times=times) for block in blocks)
    (path := tmp_path / "a.txt").write_text(text.replace(".", decimal))
    recording = opened(path)
    assert (recording.channels, recording.started) == (("ECG",), datetime(2025, 7, 17, 12))
    assert list(recording.gaps()) == [(10, 30)]
    assert np.allclose(millivolts(recording)[12_000:, 0], x)
    assert warned(recording, "the rest is not read")


def test_the_sample_counts_in_a_biopac_text_export_are_no_sample(tmp_path):
    header = (
        "a.acq\n2 msec/sample\n2 channels\nRSP\nVolts\nECG\nmV\nmin\tCH1\tCH2\t\n\t3600\t3600\t"
    )
    path = write_table(tmp_path / "a.txt", header, ROWS / 30_000, *ecg()[ROWS].T, delimiter="\t")
    recording = opened(path)
    assert (recording.channels, recording.rate_hz, recording.unit) == (("ECG",), 500, "mV")
    assert np.array_equal(millivolts(recording), ecg()[ROWS, 1:])
