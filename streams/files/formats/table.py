"""Any table of text, with a row for each sample. The formats of devices build on it."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from ....quality.arrays import Floats
from ...errors import UserError
from ...units import parse_unit
from ..base import Hints
from ..body import Body, holds_dates
from ..cells import is_missing, is_number
from ..clocks import Column
from ..columns import HEAD_ROWS, Columns
from ..contents import Contents, Probe
from ..dates import is_date, wall_time
from ..text import Table, sniff_table

_RATE = re.compile(
    r"(?:sampl\w*[ _]?(?:rate|freq\w*)|\b(?:fs|srate|rate)(?=[ _(\[]*(?:hz)?[)\] ]*[:=]))"
    r"[ _(\[]*(k?hz)?[)\]\"\s:=,;]*(\d+(?:[.,]\d+)?) ?(khz)?",
    re.IGNORECASE,
)
_UNIT = re.compile(r"\bunits?[\"\s:=,;]+([^\s\",;]+)[\"\s,;]*$", re.IGNORECASE)


def recognises(probe: Probe) -> bool:
    return True


def survey(path: Path, hints: Hints) -> Contents:
    return columns_of(sniff_table(path), "text table").contents(hints)


def columns_of(table: Table, format_: str) -> Columns:
    """The table's columns, with the rate and the unit that the lines above it may state."""
    _refuse_interleaved(table)
    warnings: list[str] = []

    def read(positions: list[int]) -> Iterator[Floats]:
        body = Body(table, positions)
        yield from body.read()
        warnings.extend(body.warnings())

    stated = (match[1] for line in table.above if (match := _UNIT.search(line)))
    unit = next(filter(parse_unit, stated), "")
    columns = [replace(column, unit=column.unit or unit) for column in _columns(table)]
    rate = next(filter(None, map(_RATE.search, table.above)), None)
    rate_hz = None
    if rate:
        kilo = (rate[1] or rate[3] or "").lower() == "khz"
        rate_hz = float(rate[2].replace(",", ".")) * (1000 if kilo else 1) or None
    return Columns(
        path=table.path,
        format=format_,
        columns=columns,
        read=read,
        rate_hz=rate_hz,
        warnings=warnings,
    )


def _refuse_interleaved(table: Table) -> None:
    """With a row for each value of each lead, the leads would pass for one at a multiple rate."""
    for name, cells in zip(table.names, zip(*table.head, strict=True), strict=True):
        labels = set(cells)
        words = all(cell and not is_number(cell) and not is_date(cell) for cell in labels)
        if (
            words
            and 1 < len(labels) < len(cells) / 4
            and cells[len(labels) :] == cells[: -len(labels)]
        ):
            raise UserError(
                f"{table.path} has the rows of {name or 'its channels'} "
                f"{', '.join(cells[: len(labels)])} in turn; save it with a column for each"
            )


def _columns(table: Table) -> Iterator[Column]:
    cells = [[c for c in column if not is_missing(c)] for column in zip(*table.head, strict=True)]
    dated = [holds_dates(table, n) for n in range(len(cells))]
    valued = [n for n, own in enumerate(cells) if dated[n] or not own or any(map(is_number, own))]
    pieces: list[Floats] = [np.empty((0, len(valued)))]
    for rows in Body(table, valued).read():
        pieces.append(rows)
        if sum(map(len, pieces)) >= HEAD_ROWS:
            break
    head = np.full((sum(map(len, pieces)), len(cells)), np.nan)
    head[:, valued] = np.concatenate(pieces)
    head[~np.isfinite(head)] = np.nan
    day = next((cells[n][0] for n in range(len(cells)) if dated[n] and ":" not in cells[n][0]), "")
    for n, (name, unit) in enumerate(zip(table.names, table.units, strict=True)):
        yield Column(
            # Our own files put a quote before a name that a spreadsheet would take for a formula.
            name=re.sub(r"^'(?=[-+=@])", "", name),
            unit="" if unit == "-" else unit,
            head=head[:HEAD_ROWS, n],
            is_text=n not in valued,
            is_date=dated[n],
            started=wall_time(f"{day} {cells[n][0]}") if dated[n] else None,
        )
