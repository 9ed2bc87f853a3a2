"""Recordings that are columns of numbers, in text or not: which is the time, which a signal."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

import numpy as np

from ...quality.arrays import Floats
from ..channels import names_ecg
from ..units import is_other_quantity, parse_unit
from .base import Hints
from .clocks import Clock, Column, counter_turn, find_clock, is_time, refill
from .contents import Channel, Contents, Track
from .dates import unix_time
from .spool import Run, Spool
from .timing import time_stamps

HEAD_ROWS = 5000

_BRACKETED = re.compile(r"(.*?)[ _]*[\[({]\s*([^\[(]+?)\s*[\])}]")
_SUFFIXED = re.compile(r"(.+?)(?:\s*[_/,]\s*|[ .](?=\w\w)|(?=[muµ]V$))(?:in[ _])?([^\W\d_]+)")


@dataclass(frozen=True, kw_only=True)
class Columns:
    """A file's columns, and what it says of them."""

    path: Path
    format: str
    columns: Sequence[Column]
    read: Callable[[list[int]], Iterator[Floats]]
    """Yields the rows of the given columns, in pieces."""
    rate_hz: float | None = None
    started: datetime | None = None
    time_zero_unix: float | None = 0.0
    """The Unix time that its times count from, should they be of this century. None if unknown."""
    warnings: list[str]

    def contents(self, hints: Hints) -> Contents:
        times = [n for n, column in enumerate(self.columns) if is_time(column, n, self.columns)]
        others = [n for n in range(len(self.columns)) if n not in times]
        channels = [_channel(n, [self.columns[k] for k in others]) for n in range(len(others))]
        # Signals with no name are numbered among themselves, whatever columns lie between.
        order = sorted(
            range(len(others)), key=lambda n: bool(channels[n].doubt or channels[n].fault)
        )
        if all(channel.name for channel in channels):
            order.sort()
        if not times:
            channels = [replace(channel, clock=None) for channel in channels]

        def load(picked: list[int]) -> Track:
            positions = [others[order[n]] for n in picked]
            return self._load(positions, times, channels[order[picked[0]]].clock is not None, hints)

        listed = [channels[n] for n in order]
        return Contents(format=self.format, channels=listed, load=load, warnings=self.warnings)

    def _load(self, positions: list[int], times: list[int], sparse: bool, hints: Hints) -> Track:
        columns = self.columns
        if sparse:
            filled = np.isfinite(columns[positions[0]].head)
            columns = [replace(column, head=column.head[filled]) for column in columns]
        stated_hz = None if sparse else self.rate_hz
        clock = find_clock(self.path, columns, times, hints.rate_hz or stated_hz, self.warnings)
        spool = Spool(len(positions))
        pieces = self._pieces(positions, clock, sparse)
        started = self.started or next(
            (columns[n].started for n in times if columns[n].started), None
        )
        if clock is None:
            for rows in pieces:
                spool.append(rows)
            runs = [Run(0, 0, spool.rows)]
            return Track(
                rate_hz=stated_hz, length=spool.rows, blocks=spool.blocks(runs), started=started
            )

        def stamps() -> Iterator[Floats]:
            for rows in pieces:
                spool.append(rows[:, : len(positions)])
                yield rows[:, len(positions)] * clock.unit_s

        timing = time_stamps(stamps(), clock.rough_hz, hints.rate_hz)
        self.warnings.extend(timing.warnings)
        zero = None if columns[clock.position].is_date or clock.unit_s > 1 else self.time_zero_unix
        return Track(
            rate_hz=clock.rough_hz if hints.rate_hz else timing.rate_hz,
            length=timing.runs[-1].end,
            blocks=spool.blocks(timing.runs),
            start_s=timing.start_s,
            started=started or (None if zero is None else unix_time(zero + timing.start_s)),
        )

    def _pieces(self, positions: list[int], clock: Clock | None, sparse: bool) -> Iterator[Floats]:
        """The samples, and after them the clock's column if there is one."""
        wanted = [*positions, *([clock.position] if clock else [])]
        turns = ((n, counter_turn(column.head)) for n, column in enumerate(self.columns))
        counter = next(((n, turn) for n, turn in turns if turn and n not in wanted), None)
        if counter and not sparse:
            pieces = refill(self._read([*wanted, counter[0]]), *counter[1])
        else:
            pieces = self._read(wanted)
        for rows in pieces:
            if sparse:
                rows = rows[np.isfinite(rows[:, : len(positions)]).any(axis=1)]
            if len(rows):
                yield rows

    def _read(self, wanted: list[int]) -> Iterator[Floats]:
        distinct = list(dict.fromkeys(wanted))
        gains = np.array([self.columns[n].gain for n in wanted])
        zeros = np.array([self.columns[n].zero for n in wanted])
        for rows in self.read(distinct):
            yield (rows[:, [distinct.index(n) for n in wanted]] - zeros) * gains


def split_label(label: str) -> tuple[str, str]:
    """Splits a header such as `ecg [uV]` or `ecg_mv` into the name and the unit."""
    if parse_unit(label) and label.strip("[]()").lower() not in ("raw", "adc", "count"):
        return label, label
    if (match := _BRACKETED.fullmatch(label)) and (
        parse_unit(match[2]) or (is_other_quantity(match[2]) and not names_ecg(label))
    ):
        return match[1] or label, match[2]
    if (match := _SUFFIXED.fullmatch(label)) and (unit := parse_unit(match[2])):
        return (label if unit == "counts" else match[1]), match[2]
    return label, ""


def _channel(position: int, columns: Sequence[Column]) -> Channel:
    column = columns[position]
    name, unit = split_label(column.name)
    known = np.isfinite(column.head)
    # A slower channel has a value only in some rows, all through the table.
    holes = np.count_nonzero(known[:-1] & ~known[1:])
    sparse = holes > max(10, len(known) / 50) and known.mean() < 0.75
    return Channel(
        name=name,
        unit=column.unit or unit,
        clock=known.tobytes() if sparse else None,
        is_ecg=column.is_ecg,
        aliases=(column.name, *column.aliases),
        doubt=column.doubt
        or (None if names_ecg(name) or column.is_ecg else _doubt(column, columns)),
        fault="text" if column.is_text else None,
    )


def _doubt(column: Column, columns: Sequence[Column]) -> str | None:
    """What the values show a column to be, if that is no signal."""
    values = column.head[np.isfinite(column.head)]
    if len(values) > 2 and (np.mean(np.diff(values) == 1) > 0.9 or counter_turn(column.head)):
        return "a counter"
    if not any(len(np.unique(other.head[np.isfinite(other.head)])) > 8 for other in columns):
        return None  # Nothing in the table is livelier, so this may be a flat ECG.
    if not len(values):
        return None if column.name else "empty"
    levels = set(np.unique(values).tolist())
    # A named column that stays at zero may be a lead that is off, which is a result.
    return "a marker" if levels == {0, 1} or (levels <= {0, 1} and not column.name) else None
