"""Recordings saved as a table: a column for each channel, and perhaps one of times."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from ...quality.arrays import Floats
from ...quality.inputs import MAX_RATE_HZ, MIN_RATE_HZ, Unit
from ..channels import distinct_names, pick_channels
from ..errors import UserError
from ..stamps import Stamps
from ..units import parse_unit
from .base import BLOCK_VALUES, FileRecording, Hints, checked_rate, common_unit
from .text import Table, is_date, is_number, open_text, sniff_table

_TIME = re.compile(r"time|^(t|t_\w+|secs?|seconds|ms|date)\b", re.IGNORECASE)
_NOT_SIGNAL = re.compile(
    r"^(n|#|sample( ?_?(no|number|index))?|index|counter|marker|event)s?$", re.I
)
_UNIT_SUFFIX = re.compile(r"(.+?)[ _]*[ _\[(](\w+)[\])]?")


def open_table(path: Path, hints: Hints) -> FileRecording:
    table = sniff_table(path)
    clock, signals = _roles(table)
    labels, units = zip(*(_label(table, n) for n in signals), strict=True) if signals else ((), ())
    names = distinct_names(labels)
    by_header = dict(zip((table.names[n] for n in signals), names, strict=True))
    wanted = hints.channels and [by_header.get(name, name) for name in hints.channels]
    picked = pick_channels(names, wanted, str(path))
    columns = [signals[n] for n in picked]
    warnings: list[str] = []
    unit, scale = common_unit([units[n] for n in picked], hints, warnings)

    rate_hz, gaps, rows = _timing(table, clock, columns[0], hints.rate_hz)

    def blocks(_start: int) -> Iterator[tuple[int, Floats]]:
        row = index = 0
        for frame in _frames(table, columns):
            samples = np.column_stack([_numbers(frame[n], table) for n in columns]) * scale
            cuts = [gap - row for gap in gaps if row < gap < row + len(samples)]
            for piece in np.split(samples, cuts):
                index += gaps.get(row, 0)
                yield index, piece
                row, index = row + len(piece), index + len(piece)

    return FileRecording(
        channels=tuple(names[n] for n in picked),
        rate_hz=rate_hz,
        unit=unit,
        length=rows + sum(gaps.values()),
        blocks=blocks,
        warnings=warnings,
    )


def _roles(table: Table) -> tuple[int | None, list[int]]:
    """The column of times, if there is one, and the columns that may be signals."""
    clocks: list[int] = []
    signals: list[int] = []
    for n, name in enumerate(table.names):
        cells = [row[n] for row in table.head if row[n] and row[n].lower() != "nan"]
        numeric = all(map(is_number, cells[:20]))
        if _TIME.search(name) or (cells and is_date(cells[0])):
            clocks.insert(0 if numeric else len(clocks), n)
        elif not numeric or _NOT_SIGNAL.match(name) or not (cells or name):
            continue
        elif n == 0 and not name and len(table.names) > 1 and (step := _steady_step(cells)):
            clocks += [] if step == 1 else [n]
        else:
            signals.append(n)
    return (clocks[0] if clocks else None), signals


def _steady_step(cells: list[str]) -> float | None:
    """By how much an unnamed column rises, if it does so as evenly as a clock or a counter."""
    steps = np.diff([float(cell.replace(",", ".")) for cell in cells if is_number(cell)])
    return float(np.median(steps)) if len(steps) > 2 and steps.min() > 0 else None


def _label(table: Table, column: int) -> tuple[str, Unit | None]:
    """Splits a header such as `ecg [uV]` or `ecg_mv` into the channel and its unit."""
    name = table.names[column]
    if (match := _UNIT_SUFFIX.fullmatch(name)) and (unit := parse_unit(match[2])):
        return match[1], unit
    return name, parse_unit(table.units[column])


def _timing(
    table: Table, clock: int | None, signal: int, rate_hz: float | None
) -> tuple[float, dict[int, int], int]:
    """The rate, how many samples are lost before which rows, and the number of rows."""
    if clock is None:
        rate_hz = checked_rate(rate_hz, table.path)
        return rate_hz, {}, sum(len(frame) for frame in _frames(table, [signal]))
    gaps: dict[int, int] = {}
    stamps: Stamps | None = None
    rows = lost = 0
    origin = scale = span_s = 0.0
    blocks = (_times(frame[clock], table) for frame in _frames(table, [clock, signal]))
    times = next(blocks)
    while times is not None:
        if stamps is None:
            origin = times[0]
            scale, rough_hz = _time_scale(times - origin, table.path)
            stamps = Stamps(rough_hz)
        seconds, times = (times - origin) * scale, next(blocks, None)
        span_s = float(seconds[-1])
        for stretch in stamps.push(seconds, seconds, last=times is None):
            if missing := stretch.first - rows - lost:
                gaps[rows] = missing
            rows, lost = rows + len(stretch.samples), lost + missing
    measured = _tidy((rows + lost - 1) / span_s, span_s) if span_s > 0 else None
    return checked_rate(rate_hz or measured, table.path), gaps, rows


def _time_scale(times: Floats, path: Path) -> tuple[float, float]:
    """Seconds in one unit of the time column, and about the rate. Only one unit fits an ECG."""
    steps = np.diff(times)
    rising = steps[steps > 0]
    if len(rising):
        step = steps[np.abs(steps) <= 3 * np.percentile(rising, 95, method="lower")].mean()
        for scale in (1.0, 1e-3, 1e-6, 1e-9):
            if step > 0 and MIN_RATE_HZ <= 1 / (step * scale) <= MAX_RATE_HZ:
                return scale, 1 / (step * scale)
    raise UserError(
        f"{path}: the time column fits no rate from {MIN_RATE_HZ:g} to {MAX_RATE_HZ:g} Hz; "
        "correct it, or remove it and give --rate HZ"
    )


def _tidy(rate_hz: float, span_s: float) -> float:
    """The roundest rate that ends within a millisecond of the last stamp."""
    rounded = (round(rate_hz, digits) for digits in range(7))
    return next((r for r in rounded if abs(r / rate_hz - 1) * span_s < 1e-3), rate_hz)


def _frames(table: Table, columns: list[int]) -> Iterator[pd.DataFrame]:
    """The given columns, in blocks of rows. Rows that are wholly empty are no samples."""
    with open_text(table.path) as text:
        for _ in range(table.skip_lines):
            text.readline()
        try:
            for frame in pd.read_csv(
                text,
                sep=table.delimiter or r"\s+",
                decimal=table.decimal,
                names=range(len(table.names)),
                index_col=False,
                usecols=range(len(table.names)),
                comment="#",
                skipinitialspace=True,
                keep_default_na=False,
                na_values=[""],
                float_precision="round_trip",
                low_memory=False,
                chunksize=BLOCK_VALUES // len(table.names),
            ):
                if len(filled := frame.dropna(how="all")):
                    yield filled.loc[:, columns]
        except pd.errors.ParserError as error:
            raise UserError(f"{table.path}: {str(error).strip()}; correct that line") from None


def _numbers(column: pd.Series | pd.DataFrame, table: Table) -> Floats:
    if pd.api.types.is_numeric_dtype(column):
        return np.asarray(column, float)
    values = np.full(len(column), np.nan)
    for n, (row, cell) in enumerate(column.fillna("").astype(str).items()):
        if cell.strip().lower() not in ("", "nan", "na", "n/a", "#n/a", "null", "inf", "-inf"):
            values[n] = table.number(cell.strip(), table.skip_lines + int(row) + 1)  # pyright: ignore
    return values


def _times(column: pd.Series | pd.DataFrame, table: Table) -> Floats:
    if not is_date(str(column.iloc[0]).strip()):
        times = _numbers(column, table)
    else:
        dates = pd.to_datetime(column.str.strip(), format="ISO8601", utc=True, errors="coerce")
        times = np.asarray((dates - pd.Timestamp(0, tz="UTC")).dt.total_seconds(), float)
    if np.isnan(times).any():
        line = table.skip_lines + int(column.index[np.isnan(times)][0]) + 1  # pyright: ignore
        raise UserError(
            f"{table.path}, line {line}: no time that can be read; use seconds or ISO dates"
        )
    return times
