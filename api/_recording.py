"""Recordings in files."""

import math
from collections.abc import Iterator, Sequence
from os import PathLike
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..quality.inputs import Chunk, Input
from ..streams import recording
from ..streams.export.stored import Form, StoredRecording
from ..streams.files import Hints, open_recording
from ..streams.replay.views import samples_between
from ._errors import InputError, as_input_error, in_keywords
from ._inputs import Unit, checked_unit, names, number, time_range


class Recording:
    """ECG from `read` or `Trial.recording`. Its samples stay on disk until they are asked for."""

    def __init__(self, _source: recording.Recording, /) -> None:
        self._source = _source

    @property
    def channels(self) -> tuple[str, ...]:
        """The names of the columns of `samples`."""
        return self._source.channels

    @property
    def rate_hz(self) -> float:
        """Samples a second."""
        return self._source.rate_hz

    @property
    def unit(self) -> Unit:
        """Of `samples`. It is `counts` if their size is not known."""
        return self._source.unit

    @property
    def duration_s(self) -> float:
        """From the first sample to the end of the last, gaps included."""
        return self._source.duration_s or 0.0

    @property
    def warnings(self) -> tuple[str, ...]:
        """What had to be assumed, or could not be read."""
        return tuple(map(in_keywords, getattr(self._source, "warnings", ())))

    def samples(
        self, *, start_s: float | None = None, end_s: float | None = None
    ) -> NDArray[np.float64]:
        """One row a sample and one column a channel, with NaN in the gaps.

        Both times count from the first sample, and `end_s` is not included.
        """
        with as_input_error():
            start_s, end_s = time_range(start_s, end_s).seconds(None)
            start_s = max(0.0, start_s)
            blocks = list(self._blocks(start_s, min(end_s, self.duration_s)))
        return np.concatenate([np.empty((0, len(self.channels))), *blocks])

    def __repr__(self) -> str:
        return (
            f"<Recording of {', '.join(self.channels)} at {self.rate_hz:g} Hz in {self.unit}, "
            f"{self.duration_s:g} s>"
        )

    def _blocks(self, start_s: float, end_s: float) -> Iterator[NDArray[np.float64]]:
        """Between chunks a gap is counted by their index, so that a drifting clock makes none."""

        def gap(count: float) -> NDArray[np.float64]:
            return np.full((max(0, math.ceil(count - 1e-3)), len(self.channels)), np.nan)

        done_s, index = start_s, None
        for item in self._source.read(start_s):
            if not isinstance(item, Chunk):
                continue
            if item.t >= end_s:
                break
            if not Form(self.rate_hz, self.unit).is_like(Form(item.rate_hz, item.unit)):
                raise InputError(
                    f"the sampling changes at {item.t:g} s, so one array cannot hold it; "
                    'use Trial.table("ecg")'
                )
            part = item.part(*samples_between(item, start_s, end_s))
            if not len(part.samples):
                continue
            first = math.floor((part.t - start_s) * self.rate_hz + 1e-3)
            yield gap(first if index is None else (part.index or 0) - index)
            yield part.samples
            done_s, index = part.end, (part.index or 0) + len(part.samples)
        yield gap(round((end_s - done_s) * self.rate_hz))


def read(
    path: str | PathLike[str],
    *,
    rate_hz: float | None = None,
    unit: Unit | None = None,
    channels: Sequence[str] | None = None,
    impedance: str | PathLike[str] | None = None,
    subject: str | None = None,
) -> Recording:
    """Opens a recording in any format that the commands read.

    Args:
        path: The file.
        rate_hz: The sampling rate, if the file does not say it or says it wrongly.
        unit: The unit, likewise.
        channels: The channels to take. Without it, those named as ECG, or else every signal.
        impedance: A table of impedance readings that were taken with it.
        subject: Whose ECG to take, if the file is the store of a trial with several.

    Raises:
        InputError: If it cannot be read, or needs one of the options.
    """
    hints = Hints(
        rate_hz=None if rate_hz is None else number("rate_hz", rate_hz),
        unit=None if unit is None else checked_unit(unit),
        channels=None if channels is None else names(channels),
        impedance=None if impedance is None else Path(impedance).expanduser().absolute(),
        subject=subject,
    )
    with as_input_error():
        return Recording(open_recording(Path(path).expanduser().absolute(), hints))


def inputs_of(given: Recording) -> Iterator[Input]:
    """A stored one comes as it was sent, so that its results are the trial's."""
    source = given._source
    return source.as_sent() if isinstance(source, StoredRecording) else source.read()
