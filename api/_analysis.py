"""The pipeline, for a whole recording or for samples as they come."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from os import PathLike
from typing import Any, Literal

import pandas as pd
import pyarrow as pa
from numpy.typing import ArrayLike

from ..quality import pipeline, results
from ..quality.alerts.rows import Turn
from ..quality.inputs import Chunk, Input, Mark
from ..streams.export.parquet import table_batches
from ..streams.sheets import RESULT_SHEETS, alert_rows, sheet_rows
from . import _inputs
from ._errors import InputError, as_input_error
from ._inputs import Device, Unit
from ._recording import Recording, inputs_of
from ._settings import Settings, unwrap

_BLOCK_S = 300
_JITTER_S = 1.0
_MARKS = ("reattached", "replaced", "pause", "resume")


class Results:
    """Data frames with the columns of the files that `wearwatch analyze` writes.

    `time_s` counts from the first sample. What could not be measured is NaN.
    """

    def __init__(self, _table: Callable[[str], pa.Table], /) -> None:
        self._table = _table

    @cached_property
    def beats(self) -> pd.DataFrame:
        """A row for each R peak of each lead."""
        return self._table("beats").to_pandas()

    @cached_property
    def quality(self) -> pd.DataFrame:
        """A row for each second of each lead: score, grade, SNR and heart rate."""
        return self._table("quality").to_pandas()

    @cached_property
    def windows(self) -> pd.DataFrame:
        """A row for each 15 s of each lead: the SQIs and the other window measures."""
        return self._table("windows").to_pandas()

    @cached_property
    def electrodes(self) -> pd.DataFrame:
        """A row for each second of each electrode: its state, noise and impedance."""
        return self._table("electrodes").to_pandas()

    @cached_property
    def gaps(self) -> pd.DataFrame:
        """A row for each stretch in which no samples came."""
        return self._table("gaps").to_pandas()

    @cached_property
    def alerts(self) -> pd.DataFrame:
        """A row for each episode. From a `Pipeline`, one when it is raised, and one at its end."""
        return self._table("alerts").to_pandas()

    def __repr__(self) -> str:
        counts = (f"{name} {len(self._table(name))}" for name in (*RESULT_SHEETS, "alerts"))
        return f"<Results with rows: {', '.join(counts)}>"


def analyze(
    signal: Recording | ArrayLike,
    *,
    rate_hz: float | None = None,
    unit: Unit | None = None,
    channels: Sequence[str] | None = None,
    settings: Settings | None = None,
) -> Results:
    """Judges a whole recording, as `wearwatch analyze` does. A flat or noisy one is no error.

    Args:
        signal: A `Recording`; or an array or a data frame with one row a sample and one column a
            channel, in which NaN is a missing sample.
        rate_hz: The sampling rate of an array.
        unit: The unit of an array; `counts` if it is not known.
        channels: The names of an array's columns. Else a data frame's own, or ch1, ch2 and so on.
        settings: The electrodes and the limits.

    Raises:
        InputError: If an argument cannot be used.
    """
    if isinstance(signal, Recording):
        if (rate_hz, unit) != (None, None) or channels is not None:
            raise InputError("a Recording has its rate, unit and channels; give them to read()")
        names, inputs = signal.channels, inputs_of(signal)
    elif isinstance(signal, str | PathLike):
        raise InputError(f"{signal} is a path; open it with read()")
    elif rate_hz is None or unit is None:
        raise InputError("an array does not say its rate and unit; give rate_hz= and unit=")
    else:
        names, inputs = _array_inputs(signal, rate_hz, unit, channels)
    parts = {name: [_arrow(name, ())] for name in RESULT_SHEETS}
    turns: list[Turn] = []
    with as_input_error():
        for batch in pipeline.analyze(inputs, unwrap(settings, names)):
            turns += batch.turns
            for name, tables in parts.items():  # Arrow's rows take a tenth of the memory.
                tables.append(_arrow(name, _rows(name, batch)))
    parts["alerts"] = [_arrow("alerts", alert_rows(turns))]
    return Results(lambda name: pa.concat_tables(parts[name]))


class Pipeline:
    """Judges samples as they come, with the results that `analyze` gives however they are cut.

    Its memory does not grow with time.

    Args:
        rate_hz: The sampling rate.
        unit: The unit of the samples; `counts` if it is not known.
        channels: The names of their columns.
        settings: The electrodes and the limits.
    """

    def __init__(
        self,
        *,
        rate_hz: float,
        unit: Unit,
        channels: Sequence[str],
        settings: Settings | None = None,
    ) -> None:
        self._device = Device(rate_hz, unit, channels)
        self._settings = unwrap(settings, self._device.channels)
        self._pipeline: pipeline.Pipeline | None = None
        self._waiting: list[Input] = []
        self._open: list[Turn] = []
        self._finished = False
        self._last_t = -math.inf

    def feed(self, samples: ArrayLike, *, t: float | None = None) -> Results:
        """Takes the next samples, and returns the seconds that they complete, if any.

        A second is complete once the two seconds after it have come.

        Args:
            samples: One row a sample and one column a channel. NaN is a missing sample.
            t: The time of the first of them in seconds, on any clock. Without it, they follow
                the last without a gap, and the first sample of all is at 0.
        """
        self._check_running()
        if t is not None and _inputs.number("t", t) < self._last_t - _JITTER_S:
            raise InputError(f"t is {t}, before {self._last_t}; feed samples in the order of time")
        chunk = self._device.chunk(samples, None if t is None else float(t))
        if not len(chunk.samples):
            return self._results(None)
        self._pipeline = self._pipeline or pipeline.Pipeline(chunk, self._settings)
        waiting, self._waiting, self._last_t = self._waiting, [], chunk.t
        return self._results(self._pipeline.feed([*waiting, chunk]))

    def add_impedance(
        self,
        electrodes: str | Sequence[str],
        *,
        freq_hz: ArrayLike,
        ohm: ArrayLike,
        phase_deg: ArrayLike | None = None,
        t: float | None = None,
    ) -> None:
        """Takes a reading of one electrode or of a pair, at one frequency or at several.

        Give it before the samples of its time. Without `t`, its time is that of the next sample.
        """
        self._waiting.append(_inputs.impedance(self._time(t), electrodes, freq_hz, ohm, phase_deg))

    def add_mark(
        self,
        kind: Literal["reattached", "replaced", "pause", "resume"],
        *,
        electrode: str | None = None,
        t: float | None = None,
    ) -> None:
        """Takes something that was done to one electrode, or to all. `t` is as for impedance."""
        if kind not in _MARKS:
            raise InputError(f"kind is {kind!r}; give one of {', '.join(_MARKS)}")
        self._waiting.append(Mark(t=self._time(t), kind=kind, electrode=electrode))

    def finish(self) -> Results:
        """Returns the last seconds. No samples can follow."""
        self._check_running()
        self._finished = True
        return self._results(self._pipeline and self._pipeline.finish())

    def _time(self, t: float | None) -> float:
        self._check_running()
        return self._device.next_t if t is None else _inputs.number("t", t)

    def _check_running(self) -> None:
        if self._finished:
            raise InputError("this Pipeline has finished; make a new one")

    def _results(self, batch: results.Results | None) -> Results:
        if batch is None:
            return Results(lambda name: _arrow(name, ()))
        ending = {turn.key for turn in batch.turns if turn.event == "resolved"}
        alerts = alert_rows([turn for turn in self._open if turn.key in ending] + batch.turns)
        self._open = batch.open_alerts
        return Results(
            lambda name: _arrow(name, alerts if name == "alerts" else _rows(name, batch))
        )


def _array_inputs(
    signal: ArrayLike, rate_hz: float, unit: Unit, channels: Sequence[str] | None
) -> tuple[tuple[str, ...], Iterator[Chunk]]:
    if channels is None and isinstance(signal, pd.DataFrame):
        channels = [str(column) for column in signal.columns]
        if "time_s" in channels:
            raise InputError("time_s is no channel; give only the columns that hold ECG")
    samples = _inputs.as_samples(signal, None if channels is None else len(_inputs.names(channels)))
    usual = [f"ch{n + 1}" for n in range(samples.shape[1])]
    device = Device(rate_hz, unit, usual if channels is None else channels)
    step = round(_BLOCK_S * device.rate_hz)
    blocks = (samples[start : start + step] for start in range(0, len(samples), step))
    return device.channels, (device.chunk(block, None) for block in blocks)


def _rows(name: str, batch: results.Results) -> Iterator[Sequence[Any]]:
    return sheet_rows(RESULT_SHEETS[name], getattr(batch, RESULT_SHEETS[name].name))


def _arrow(name: str, rows: Iterable[Sequence[Any]]) -> pa.Table:
    return table_batches(name, rows).read_all()
