"""Real recordings, which live outside the repository."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
DATA = Path(os.environ.get("WEARWATCH_DATA", ROOT.parent / "shared" / "data"))


def data_path(name):
    """The path of a file or folder among the recordings; skips the test if it is absent."""
    path = DATA / name
    if not path.exists():
        pytest.skip(f"needs the recording {path}; set WEARWATCH_DATA to the folder that holds it")
    return path


def read_wfdb(record, seconds=None):
    """(sample, lead) values in mV and the rate, of a record such as "mitdb/101"."""
    import wfdb

    path = str(data_path(f"{record}.hea").with_suffix(""))
    rate_hz = wfdb.rdheader(path).fs
    samples, _ = wfdb.rdsamp(path, sampto=seconds and round(seconds * rate_hz))
    return samples, rate_hz


def annotated_beats(record, seconds=None):
    """The times in seconds of the beats that the cardiologists marked."""
    import wfdb

    marks = wfdb.rdann(str(data_path(f"{record}.atr").with_suffix("")), "atr")
    times = marks.sample[[symbol in "NLRBAaJSVrFejnE/fQ?" for symbol in marks.symbol]] / marks.fs
    return times[times < seconds] if seconds else times
