"""Named arrays, as MATLAB and NumPy save them: long ones are columns, others describe them."""

import re
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ...quality.arrays import Floats
from ..channels import names_ecg
from ..errors import UserError
from ..units import parse_time_unit
from .base import BLOCK_VALUES, Hints
from .clocks import Column
from .columns import HEAD_ROWS, Columns
from .contents import Contents

_RATE = r"fs|sfreq|s?rate(_?hz)?|sr|sampl(e|ing)_?(rate|freq|frequency)(_?hz)?"
_LABELS = r"labels?|channels?|(ch|channel|sig|lead)_?names?|leads"
_MOST_COLUMNS = 512


def array_contents(
    path: Path, format_: str, load: Callable[[], Mapping[str, Any]], hints: Hints
) -> Contents:
    """`load` is called for each piece, so that a mapped file's pages do not pile up in memory."""
    variables = load()
    tables = {name: t for name, value in variables.items() if (t := _table(value)) is not None}
    if not tables:
        raise UserError(f"{path} holds no array of samples; check that it is the right file")
    length = len(tables[max(tables, key=lambda name: (names_ecg(name), len(tables[name])))])
    places = [
        (name, n) for name, t in tables.items() if len(t) == length for n in range(t.shape[1])
    ]
    labels, units = _words(variables, _LABELS), _words(variables, "units?")
    columns: list[Column] = []
    for name, n in places:
        table = tables[name]
        width = table.shape[1]
        own = name if width == 1 else f"{name}_{n + 1}" if name else ""
        dated = table.dtype.kind in "Mm"
        signals = not dated and not re.fullmatch(r"t|time.*", name, re.IGNORECASE)
        columns.append(
            Column(
                name=labels[n] if signals and len(labels) == width else own,
                unit=units[n % len(units)] if signals and len(units) in (1, width) else "",
                head=_numbers(table[:HEAD_ROWS, n]),
                is_date=dated,
                aliases=(name, own),
            )
        )

    def read(positions: list[int]) -> Iterator[Floats]:
        step = max(1, BLOCK_VALUES // len(places))
        for start in range(0, length, step):
            fresh = load()
            wanted = ((_table(fresh[places[p][0]]), places[p][1]) for p in positions)
            yield np.column_stack(
                [_numbers(t[start : start + step, n]) for t, n in wanted if t is not None]
            )

    others = [name for name, table in tables.items() if length != len(table) > 100]
    warnings = [f"arrays of other lengths are left out: {', '.join(others)}"] if others else []
    found = Columns(
        path=path,
        format=format_,
        columns=columns,
        read=read,
        rate_hz=_rate_hz(variables),
        warnings=warnings,
    )
    return found.contents(hints)


def _table(value: Any) -> Any | None:
    """An array of numbers with time along its first axis, which is taken to be the longer one."""
    array = np.squeeze(value)
    if array.dtype.kind not in "fiuMm" or array.ndim not in (1, 2) or array.size < 2:
        return None
    array = array.reshape(len(array), -1)
    array = array if len(array) >= array.shape[1] else array.T
    return array if array.shape[1] <= _MOST_COLUMNS else None


def _numbers(values: Any) -> Floats:
    if values.dtype.kind in "Mm":
        return (values - np.zeros((), values.dtype)) / np.timedelta64(1, "s")
    return np.array(values, float)


def _named(variables: Mapping[str, Any], pattern: str) -> Any:
    names = (n for n in variables if re.fullmatch(pattern, n.rpartition(".")[2], re.IGNORECASE))
    return np.ravel(next((variables[name] for name in names), []))


def _words(variables: Mapping[str, Any], pattern: str) -> list[str]:
    values = _named(variables, pattern).tolist()
    texts = (
        value.decode(errors="replace") if isinstance(value, bytes) else value for value in values
    )
    return [text.strip() for text in texts if isinstance(text, str)]


def _rate_hz(variables: Mapping[str, Any]) -> float | None:
    rate, interval = _named(variables, _RATE), _named(variables, "isi")
    if rate.dtype.kind in "fiu" and len(set(rate.tolist())) == 1 and rate[0] > 0:
        return float(rate[0])
    # AcqKnowledge's export gives the interval between samples.
    unit_s = parse_time_unit("".join(_words(variables, "isi_units")))
    if unit_s and interval.dtype.kind in "fiu" and len(interval) and interval[0] > 0:
        return round(1 / (float(interval[0]) * unit_s), 9)
    return None
