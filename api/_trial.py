"""A stored trial as data frames."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Literal

import pandas as pd

from ..streams.export.annotations import signal_of
from ..streams.export.excerpt import Excerpt
from ..streams.export.parquet import signal_batches, table_batches
from ..streams.export.stored import open_stored, snapshot
from ..streams.export.tables import COLUMNS
from ..streams.export.trial import chosen_ids, excerpts, locate, subject_ids
from ..streams.sheets import RESULT_SHEETS
from ._errors import InputError, as_input_error
from ._inputs import names, time_range
from ._recording import Recording

_OF_A_DEVICE = ("ecg", "alerts", *RESULT_SHEETS)


class Trial:
    """A trial's store, from `open_trial`. It only reads, and each call sees the present data."""

    def __init__(self, _store_path: Path, /) -> None:
        self._path = _store_path

    @property
    def subjects(self) -> tuple[str, ...]:
        """The ids of those of whom anything is stored."""
        with as_input_error(), snapshot(self._path) as store:
            return tuple(subject_ids(store))

    def table(
        self,
        name: Literal[
            "ecg",
            "beats",
            "quality",
            "windows",
            "electrodes",
            "gaps",
            "alerts",
            "alert_log",
            "marks",
            "impedance",
            "mounting",
        ],
        *,
        subject: str | None = None,
        start_s: float | None = None,
        end_s: float | None = None,
    ) -> pd.DataFrame:
        """One of the files of `wearwatch export`, with three more columns.

        They are `subject`; `device`, which is 1 unless a subject wore several; and `time`, the
        date in UTC of the row's `time_s` or `raised_s`.

        Args:
            name: The file's name without its suffix.
            subject: Only this one.
            start_s: From this long after a subject's first sample.
            end_s: Up to this long after it.
        """
        if name != "ecg" and name not in COLUMNS:
            raise InputError(f"there is no table {name!r}; choose from ecg, {', '.join(COLUMNS)}")
        stretch = time_range(start_s, end_s)
        with as_input_error(), snapshot(self._path) as store:
            frames = [
                _frame(name, excerpt, device)
                for id_ in chosen_ids(self._path, store, [] if subject is None else [subject])
                for device, excerpt in enumerate(excerpts(self._path, store, id_, stretch), 1)
                if device == 1 or name in _OF_A_DEVICE
            ]
        filled = [frame for frame in frames if len(frame)]
        return pd.concat(filled or frames[:1], ignore_index=True)

    def recording(self, subject: str, *, channels: Sequence[str] | None = None) -> Recording:
        """A subject's ECG in mV, with the impedance and the marks that `analyze` takes.

        Of several devices it is the one that has `channels`, or else the one that ran longest.
        """
        with as_input_error():
            wanted = None if channels is None else names(channels)
            return Recording(open_stored(self._path, subject, channels=wanted))

    def __repr__(self) -> str:
        return f"<Trial in {self._path}>"


def open_trial(path: str | PathLike[str]) -> Trial:
    """Opens a trial, running or not, by its trial file or by its store.

    Raises:
        InputError: If the file is wrong, or the trial has never run.
    """
    with as_input_error():
        store_path, _ = locate(Path(path).expanduser().absolute())
        with snapshot(store_path):
            return Trial(store_path)


def _frame(name: str, excerpt: Excerpt, device: int) -> pd.DataFrame:
    if name == "ecg":
        frame = signal_batches(signal_of(excerpt)).read_pandas()
        own = ("subject", "device", "time")
        frame = frame.rename(columns={channel: f"{channel} [mV]" for channel in own})
    else:
        frame = table_batches(name, excerpt.table(name)).read_pandas()
    seconds = frame["time_s" if "time_s" in frame else "raised_s"].to_numpy()
    microseconds = ((excerpt.origin + seconds) * 1e6).round().astype("int64")
    frame.insert(0, "subject", excerpt.subject)
    frame.insert(1, "device", device)
    frame.insert(2, "time", pd.to_datetime(microseconds, unit="us", utc=True))
    return frame
