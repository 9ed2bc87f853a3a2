"""The text export of ADInstruments' LabChart. Each start of sampling has a header of its own."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import groupby
from pathlib import Path

import numpy as np

from ....quality.arrays import Floats
from ...errors import UserError
from ...units import MILLIVOLTS, parse_time_unit, parse_unit
from ..base import Hints
from ..body import Body
from ..cells import parse_number, split_line
from ..contents import Channel, Contents, Probe, Track, reading
from ..spool import Spool, place
from ..text import Table, sniff_table

_KEY = re.compile(r"[A-Za-z]+=")
_EXCEL_EPOCH = datetime(1899, 12, 30)


class _Header:
    """The `Key=` lines above a block. What a later block leaves out stays as it was."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._cells: dict[str, list[str]] = {}
        self.update(table.above)

    def update(self, lines: list[str]) -> None:
        self._cells.pop("ExcelDateTime=", None)
        rows = (split_line(line, self._table.delimiter) for line in lines)
        self._cells |= {row[0]: row[1:] for row in rows if row}

    def cell(self, key: str, n: int = 0) -> str:
        cells = self._cells.get(f"{key}=", [])
        return cells[n] if n < len(cells) else ""

    def titles(self) -> list[str]:
        cells = self._cells.get("ChannelTitle=") or self._cells.get("Range=", [])
        return [self.cell("ChannelTitle", n) for n, cell in enumerate(cells) if cell]

    def rate_hz(self) -> float:
        number, _, unit = self.cell("Interval").partition(" ")
        return round(1 / (float(number.replace(",", ".")) * (parse_time_unit(unit) or 1)), 6)

    def unit(self, n: int) -> str:
        """A star under UnitName says that the values were not converted from their range's."""
        name = self.cell("UnitName", n) if "UnitName=" in self._cells else "*"
        return self.cell("Range", n).partition(" ")[2] if name == "*" else name

    def start_s(self, first_cell: str) -> float | None:
        """Seconds since Excel's epoch. An exported selection may start inside its block."""
        days = parse_number(self.cell("ExcelDateTime"), self._table.decimal)
        within = self.cell("TimeFormat") == "StartOfBlock" and parse_number(
            first_cell, self._table.decimal
        )
        return None if days is None else days * 86400 + (within or 0)


def recognises(probe: Probe) -> bool:
    return probe.text.startswith("Interval=")


def survey(path: Path, hints: Hints) -> Contents:
    table = sniff_table(path)
    first = _Header(table)
    with reading(path, "LabChart export"):
        rate_hz = first.rate_hz()
    width = sum(not cell.startswith("#") for cell in table.head[0] if cell)
    titles = first.titles()
    if not 0 < len(titles) <= width:
        raise UserError(f"{path} does not list its channels; export it with the block header")
    skip = width - len(titles)  # The columns of date and time, if they were exported.
    table = replace(table, names=[""] * len(table.names))
    warnings: list[str] = []

    def load(picked: list[int]) -> Track:
        body, header, spool = (
            Body(table, [skip + n for n in picked]),
            _Header(table),
            Spool(len(picked)),
        )
        starts: list[tuple[int, float | None]] = []
        new, scale = True, np.ones(len(picked))
        for is_header, line, lines in _sections(body):
            if is_header:
                header.update(lines)
                new = True
                continue
            if new:
                with reading(path, "LabChart export"):
                    if (header.rate_hz(), header.titles()) != (rate_hz, titles):
                        warnings.append(
                            f"its rate or channels change at line {line}, and the rest is not "
                            "read; export those blocks as a file of their own"
                        )
                        break
                time = split_line(lines[0], table.delimiter)[skip - 1] if skip else ""
                starts.append((spool.rows, header.start_s(time)))
                new, scale = False, _scale(first, header, picked)
            spool.append(body.parse(lines, line) * scale)
        warnings.extend(body.warnings())
        if any(start_s is None for _, start_s in starts[1:]):
            warnings.append(f"its {len(starts)} blocks have no times, so they are joined")
        runs, started = place(starts, spool.rows, rate_hz), None
        with suppress(OverflowError):
            started = _EXCEL_EPOCH + timedelta(seconds=starts[0][1]) if starts[0][1] else None
        return Track(
            rate_hz=rate_hz, length=runs[-1].end, blocks=spool.blocks(runs), started=started
        )

    channels = [Channel(name=t, unit=first.unit(n), rate_hz=rate_hz) for n, t in enumerate(titles)]
    return Contents(format="LabChart text", channels=channels, load=load, warnings=warnings)


def _sections(body: Body) -> Iterator[tuple[bool, int, list[str]]]:
    """Lines of samples and whole headers in turn, each with the number of its first line."""
    header: list[str] = []
    for line, lines in body.pieces():
        for is_header, group in groupby(lines, lambda text: bool(_KEY.match(text))):
            section = list(group)
            if is_header:
                header += section
            elif any(map(str.strip, section)):
                if header:
                    yield True, line - len(header), header
                    header = []
                yield False, line, section
            line += len(section)


def _scale(first: _Header, header: _Header, picked: list[int]) -> Floats:
    """A change of range between blocks may change the unit too."""
    sizes = [
        [MILLIVOLTS.get(parse_unit(own.unit(n)) or "counts", np.nan) for n in picked]
        for own in (header, first)
    ]
    return np.nan_to_num(np.divide(sizes[0], sizes[1]), nan=1.0)
