"""Which column of a table tells the time, and in what unit."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...quality.arrays import Floats
from ...quality.inputs import MAX_RATE_HZ, MIN_RATE_HZ
from ..channels import names_ecg
from ..errors import UserError
from ..units import parse_time_unit
from .dates import unix_time
from .timing import rough_step

_TIME = re.compile(
    r"time|elapsed|^(t|ts|date|datum|zeit\w*|temps|tiempo|tempo|tijd|tid|aika|czas|[cč]as)(\b|_)",
    re.IGNORECASE,
)
_UNITS = {1.0: "seconds", 1e-3: "milliseconds", 1e-6: "microseconds", 1e-9: "nanoseconds"}
_DAY_S = 86400.0


@dataclass(frozen=True, kw_only=True)
class Column:
    name: str
    head: Floats
    """Its first values. Dates are in seconds, and text is NaN."""
    unit: str = ""
    is_text: bool = False
    is_date: bool = False
    started: datetime | None = None
    """The moment in its first row, if it holds dates."""
    is_ecg: bool = False
    aliases: tuple[str, ...] = ()
    doubt: str | None = None
    zero: float = 0.0
    gain: float = 1.0
    """A value less `zero`, times `gain`, is in `unit`."""


class Clock(NamedTuple):
    position: int
    unit_s: float
    rough_hz: float


def is_time(column: Column, position: int, columns: Sequence[Column]) -> bool:
    """By its name, or else as a first column that rises as steadily as only a clock does."""
    if column.is_date:
        return True
    named = bool(_TIME.search(column.name) or parse_time_unit(column.name))
    if len(column.name) <= 2 and _swings(column.head):  # A lead may be called S or T.
        return False
    if names_ecg(column.name) or column.is_ecg:
        return named and _rises(column.head)
    counts = _step(column) == 1 and not _stated_unit(column) and not unix_time(column.head[0] / 1e3)
    first = position == 0 or (position == 1 and _step(columns[0]) == 1)
    return named or (first and len(columns) > position + 1 and _rises(column.head) and not counts)


def find_clock(
    path: Path,
    columns: Sequence[Column],
    times: Sequence[int],
    rate_hz: float | None,
    warnings: list[str],
) -> Clock | None:
    """The best of the columns of times; else a count of samples, if the rate is known."""
    # A device's own count of time is steadier than the date at which a computer got the sample.
    for n in sorted(times, key=lambda n: columns[n].is_date):
        if clock := _clock(columns[n], n, rate_hz, warnings):
            return clock
    if times and not rate_hz:
        raise UserError(f"{path}: {_useless(columns[times[0]])}; give the rate with --rate HZ")
    if times:
        warnings.append(f"{_useless(columns[times[0]])}, so any gaps are unknown")
    if not rate_hz:
        return None
    counters = (n for n, c in enumerate(columns) if _step(c) == 1 and not names_ecg(c.name))
    counter = next((n for n in counters if np.all(np.diff(columns[n].head) > 0)), None)
    return None if counter is None else Clock(counter, 1 / rate_hz, rate_hz)


def counter_turn(head: Floats) -> tuple[int, int] | None:
    """The modulus and the step of a counter that comes round, as those of radio packets do."""
    if len(head) < 40 or not np.all(np.abs(head) < 1 << 16):
        return None
    steps = np.diff(head)
    step = float(np.median(steps))
    modulus = 1 << int(head.max()).bit_length()
    if step not in (1, 2) or head.min() < 0 or head.max() < modulus - step or steps.min() >= 0:
        return None
    return (modulus, int(step)) if np.mean(steps % modulus == step) > 0.9 else None


def refill(pieces: Iterable[Floats], modulus: int, step: int) -> Iterator[Floats]:
    """Takes off the last column, a counter that comes round, and puts in NaN for what it skips."""
    last = None
    for rows in pieces:
        counts = rows[:, -1]
        steps = np.diff(counts, prepend=counts[0] - step if last is None else last) % modulus
        places = np.cumsum(np.fmax(1, steps // step).astype(int)) - 1
        filled = np.full((places[-1] + 1, rows.shape[1] - 1), np.nan)
        filled[places], last = rows[:, :-1], counts[-1]
        yield filled


def _clock(
    column: Column, position: int, rate_hz: float | None, warnings: list[str]
) -> Clock | None:
    if not (step := rough_step(column.head)):
        return None
    first = float(column.head[np.isfinite(column.head)][0])
    stated = 1.0 if column.is_date else _stated_unit(column)
    # The units are further apart than the rates of ECG devices, so no more than one can fit.
    units = [stated] if stated else [*_UNITS, *([_DAY_S] if 2e4 < first < 8e4 else [])]
    unit_s = next((u for u in units if MIN_RATE_HZ <= 1 / (step * u) <= MAX_RATE_HZ), None)
    if rate_hz and not stated and not (unit_s and abs(step * unit_s * rate_hz - 1) < 0.2):
        return Clock(position, 1 / (step * rate_hz), rate_hz)  # Ticks of some other length.
    # A few rows with a rising first column are more likely some other table.
    if unit_s is None or not (stated or rate_hz or unit_s == 1 or len(column.head) >= MIN_RATE_HZ):
        return None
    rough_hz = 1 / (step * unit_s)
    if not (stated or rate_hz or unix_time(first * unit_s)) and unit_s != 1:
        warnings.append(
            f"the unit of {_called(column)} is not stated and is taken as "
            f"{_UNITS.get(unit_s, 'days')}, for {rough_hz:.4g} Hz; if that is wrong, give --rate HZ"
        )
    return Clock(position, unit_s, rough_hz)


def _stated_unit(column: Column) -> float | None:
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", column.name))
    return parse_time_unit(column.unit) or parse_time_unit(words[-1] if words else "")


def _step(column: Column) -> float | None:
    steps = np.diff(column.head[np.isfinite(column.head)])
    return float(np.median(steps)) if len(steps) else None


def _rises(head: Floats) -> bool:
    values = head[np.isfinite(head)]
    if len(values) < 3:
        return False
    strides = np.diff(values[:: max(1, len(values) // 8)])
    even = np.abs(strides / (np.median(strides) or np.inf) - 1) < 0.35
    return bool(strides.min() > 0 and even.mean() > 0.6 and np.mean(np.diff(values) >= 0) > 0.9)


def _swings(head: Floats) -> bool:
    steps = np.diff(head[np.isfinite(head)][::8])
    return bool(min(np.sum(steps > 0), np.sum(steps < 0)) > len(steps) / 5)


def _called(column: Column) -> str:
    return f"the column {column.name!r}" if column.name else "the column of times"


def _useless(column: Column) -> str:
    step, unit_s = rough_step(column.head), 1.0 if column.is_date else _stated_unit(column)
    if column.is_text:
        return f"{_called(column)} holds neither plain numbers nor dates"
    if step is None:
        return f"{_called(column)} does not rise"
    if not unit_s and len(column.head) < MIN_RATE_HZ:
        return f"its {len(column.head)} rows are too few to tell the unit of {_called(column)}"
    found = f"gives {1 / (step * unit_s):.3g} Hz, not" if unit_s else "fits no rate of"
    return f"{_called(column)} {found} {MIN_RATE_HZ:g} to {MAX_RATE_HZ:g} Hz"
