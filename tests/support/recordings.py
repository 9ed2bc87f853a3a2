"""Writes recordings as other programs do, and reads ours back as plain arrays."""

import struct
from functools import cache

import numpy as np

from support.data import read_wfdb
from wearwatch.quality.inputs import Chunk
from wearwatch.streams.files import Hints, open_recording

RATE_HZ = 360


@cache
def ecg(seconds=20):
    """Two real leads in mV, at `RATE_HZ`. Each value has three decimals."""
    samples = read_wfdb("mitdb/101", seconds)[0]
    samples.flags.writeable = False
    return samples


def opened(path, **hints):
    return open_recording(path, Hints(**hints))


def millivolts(recording):
    """All samples, with NaN in the gaps. It checks what every reader promises of its chunks."""
    samples = np.full((recording.length, len(recording.channels)), np.nan)
    due = 0
    for chunk in recording.read():
        if isinstance(chunk, Chunk):
            assert chunk.t == chunk.index / recording.rate_hz
            assert chunk.index >= due
            due = chunk.index + len(chunk.samples)
            samples[chunk.index : due] = chunk.millivolts()
    assert due == recording.length
    return samples


def warned(recording, text):
    return any(text in warning for warning in recording.warnings)


def write_table(path, header, *columns, delimiter=","):
    rows = (delimiter.join(map(str, row)) for row in zip(*columns, strict=True))
    path.write_text("\n".join([*filter(None, [header]), *rows, ""]), encoding="utf-8")
    return path


def write_csv(path, samples=None, header="time_s,MLII [mV],V1 [mV]", times_s=None):
    samples = ecg() if samples is None else samples
    times_s = np.arange(len(samples)) / RATE_HZ if times_s is None else times_s
    path.parent.mkdir(parents=True, exist_ok=True)
    return write_table(path, header, [f"{t:.6f}" for t in times_s], *samples.T.tolist())


def write_edf(path, signals, *, bdf=False):
    """By pyEDFlib, as the reader uses edfio. A signal is (label, unit, rate, values)."""
    import datetime

    import pyedflib

    top = 2**23 if bdf else 2**15
    kind = pyedflib.FILETYPE_BDFPLUS if bdf else pyedflib.FILETYPE_EDFPLUS
    with pyedflib.EdfWriter(str(path), len(signals), kind) as writer:
        writer.setStartdatetime(datetime.datetime(2025, 3, 4, 22, 30))
        for n, (label, unit, rate_hz, values) in enumerate(signals):
            limit = float(np.ceil(np.abs(values).max() * 1.1))
            scale = {"physical_min": -limit, "physical_max": limit}
            scale |= {"digital_min": -top, "digital_max": top - 1}
            writer.setSignalHeader(
                n, {"label": label, "dimension": unit, "sample_frequency": rate_hz, **scale}
            )
        writer.writeSamples([np.array(values) for *_, values in signals])
    return path


class Xdf:
    """Builds an XDF file chunk by chunk, by the format's specification."""

    def __init__(self):
        self.data = bytearray(b"XDF:")
        self._ids = []
        self._chunk(1, b"<info><version>1.0</version></info>")

    def stream(self, name, rate_hz, labels=("ECG",), *, kind="ECG", form="float32"):
        channels = "".join(
            f"<channel><label>{label}</label><unit>millivolts</unit></channel>" for label in labels
        )
        info = (
            f"<info><name>{name}</name><type>{kind}</type><channel_count>{len(labels)}"
            f"</channel_count><nominal_srate>{rate_hz}</nominal_srate><channel_format>{form}"
            f"</channel_format><desc><channels>{channels}</channels></desc></info>"
        )
        self._ids.append(struct.pack("<I", len(self._ids) + 1))
        self._chunk(2, self._ids[-1] + info.encode())
        return self._ids[-1]

    def samples(self, stream, stamps, values):
        values = np.reshape(values, (len(stamps), -1))
        rows = np.empty(len(stamps), [("n", "u1"), ("t", "<f8"), ("x", "<f4", values.shape[1:])])
        rows["n"], rows["t"], rows["x"] = 8, stamps, values
        for start in range(0, len(rows), 180):
            part = rows[start : start + 180]
            self._chunk(3, stream + struct.pack("<BI", 4, len(part)) + part.tobytes())

    def offsets(self, stream, times, offset_s):
        for time in times:
            self._chunk(4, stream + struct.pack("<dd", time, offset_s))

    def write(self, path):
        for stream in self._ids:
            self._chunk(6, stream + b"<info><first_timestamp>0</first_timestamp></info>")
        path.write_bytes(self.data)
        return path

    def _chunk(self, tag, content):
        self.data += struct.pack("<BIH", 4, len(content) + 2, tag) + content
