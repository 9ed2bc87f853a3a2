"""The text files of the OpenBCI GUI. Its EXG channels are in µV, and unnamed before version 5."""

import re
from dataclasses import replace
from pathlib import Path

from ..base import Hints
from ..contents import Contents, Probe
from ..text import sniff_table
from .table import columns_of

_BOARD_CHANNELS = (16, 8, 4)


def recognises(probe: Probe) -> bool:
    return re.match(r'"?%\s*(OpenBCI|OBCI)', probe.text) is not None


def survey(path: Path, hints: Hints) -> Contents:
    table = sniff_table(path)
    named = any(name.startswith("EXG") for name in table.names)
    if not named:
        table = replace(table, names=[""] * len(table.names))
    found = columns_of(table, "OpenBCI GUI")
    stated = re.search(r"Number of channels = (\d+)", "\n".join(table.above))
    numbers = sum(not column.is_date for column in found.columns[1:])
    count = (
        int(stated[1]) if stated else next((n for n in _BOARD_CHANNELS if n <= numbers), numbers)
    )
    columns = list(found.columns)
    for n, column in enumerate(columns):
        if 1 <= n <= count:
            columns[n] = replace(column, name=column.name or f"EXG Channel {n - 1}", unit="uV")
        elif n == 0:
            columns[n] = replace(column, name="Sample Index")
        elif not named and (column.is_date or column.head[0] > 1e12):
            columns[n] = replace(column, name="Timestamp")
        else:
            name = column.name or f"Aux {n - count}"
            columns[n] = replace(column, name=name, doubt="not an EXG input")
    return replace(found, columns=columns).contents(hints)
