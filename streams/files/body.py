"""The rows of a table of text as numbers, piece by piece. What can be read is kept."""

import math
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from ...quality.arrays import Floats
from ..errors import UserError
from .cells import is_comment, is_missing, is_number, parse_number, split_line
from .dates import DateColumn, is_date
from .text import Table, assumed_decimal, open_text

_PIECE_CHARS = 1 << 18


class _Tally:
    def __init__(self) -> None:
        self.count = 0
        self.first = ""

    def add(self, line: int, text: str) -> None:
        self.count += 1
        self.first = self.first or f"line {line}: {text.strip()[:40]!r}"


class Body:
    """Reads some columns of a table, once. Dates become seconds, and unreadable cells NaN."""

    def __init__(self, table: Table, columns: Sequence[int]) -> None:
        self._table = table
        self._columns = list(columns)
        self._dates = {n: DateColumn() for n in columns if holds_dates(table, n)}
        self._numbers = [n for n in columns if n not in self._dates]
        self._marked = any(map(_is_marked, table.head))
        self._rows = 0
        self._cut: int | None = None
        self._skipped, self._garbled = _Tally(), _Tally()

    def read(self) -> Iterator[Floats]:
        for first_line, lines in self.pieces():
            if len(rows := self.parse(lines, first_line)):
                yield rows

    def pieces(self) -> Iterator[tuple[int, list[str]]]:
        """The lines of data, and the number of the first. A last line that was cut is left out."""
        damage: list[Exception] = []
        with open_text(self._table.path, damage.append) as text:
            for _ in islice(text, self._table.skip_lines):
                pass
            line = self._table.skip_lines + 1
            while piece := text.read(_PIECE_CHARS) + text.readline(_PIECE_CHARS):
                *lines, last = piece.split("\n")
                if last.strip("\x1a \t") and (damage or self._is_cut(last)):
                    self._cut = self._cut or line + len(lines)
                elif last:
                    lines.append(last)
                yield line, lines
                line += len(lines)
        if damage:
            self._cut = self._cut or line

    def parse(self, lines: list[str], first_line: int) -> Floats:
        try:
            numbers, dates = self._quickly(lines)
        except ValueError:
            numbers, dates = self._carefully(lines, first_line)
        self._rows += len(numbers)
        rows = np.empty((len(numbers), len(self._columns)))
        rows[:, [self._columns.index(n) for n in self._numbers]] = numbers
        for (n, column), cells in zip(self._dates.items(), dates, strict=True):
            rows[:, self._columns.index(n)] = column.seconds(cells)
        return rows

    def warnings(self) -> list[str]:
        """What was not read. Raises `UserError` if that is most of the table."""
        found: list[str] = []
        if cell := self._table.unclear:
            meaning = "is a decimal one" if self._table.decimal in cell else "groups thousands"
            found.append(
                f"it is assumed that the mark in {cell} {meaning}; "
                "if not, save the numbers without grouping"
            )
        if self._garbled.count > max(1, self._rows / 2):
            raise UserError(
                f"{self._table.path}: most rows hold no number, first {self._garbled.first}; "
                "check that it is a recording, or give --channels"
            )
        for tally, what in (
            (self._garbled, "row(s) cannot be read and count as missing"),
            (self._skipped, "line(s) of text are left out"),
        ):
            if tally.count:
                found.append(f"{tally.count} {what}, first {tally.first}")
        if self._cut:
            found.append(f"the file is cut off in line {self._cut}; the lines before it were read")
        return found

    def _is_cut(self, last: str) -> bool:
        """A last line without its end may well be whole, unless it is shorter than all others."""
        if "\0" in last:
            return True
        cells = split_line(last, self._table.delimiter)
        fewest = min(sum(map(bool, row)) for row in self._table.head)
        started = is_number(cells[0]) or is_date(cells[0]) or cells[0] == "-"
        return started and (sum(map(bool, cells)) < fewest or cells[-1] == "-")

    def _quickly(self, lines: list[str]) -> tuple[Floats, list[Sequence[str]]]:
        """Raises `ValueError` unless each line has a plain number in each column."""
        table = self._table
        if table.decimal == ",":
            text = "\n".join(lines)
            if table.delimiter == "," or ("." in text and not self._dates):
                raise ValueError("the marks need a closer look")
            lines = text.replace(",", ".").split("\n")
        fields = [(f"c{n}", "U48") for n in self._dates]
        with warnings.catch_warnings(action="ignore"):  # numpy warns of a piece with no rows.
            rows = np.loadtxt(
                lines,
                np.dtype([("numbers", float, (len(self._numbers),)), *fields]),
                delimiter=table.delimiter,
                usecols=[*self._numbers, *self._dates],
                comments=None,
                quotechar='"',
                ndmin=1,
            )
        if len(rows) < len(lines) - lines.count(""):
            raise ValueError("a stray quote has joined lines")
        dates = [rows[name].tolist() for name, _ in fields]
        if not all(is_date(end(cells).strip()) for cells in dates if cells for end in (min, max)):
            raise ValueError("a cell is no date")
        return rows["numbers"], dates

    def _carefully(self, lines: list[str], first_line: int) -> tuple[Floats, list[Sequence[str]]]:
        if not self._marked:
            self._find_decimal(lines)
        table = self._table
        blank = [""] * len(table.names)
        numbers: list[list[float]] = []
        dates: list[list[str]] = []
        for line, text in enumerate(lines, first_line):
            cells = split_line(text, table.delimiter)
            if not any(cells) or is_comment(text):
                continue
            cells += blank[len(cells) :]
            row = [parse_number(cells[n], table.decimal) for n in self._numbers]
            bad = [
                cells[n]
                for n, value in zip(self._numbers, row, strict=True)
                if value is None and not is_missing(cells[n])
            ]
            if self._is_text(cells, row):
                if cells[: len(blank)] not in (table.names, table.units):
                    self._skipped.add(line, text)
                continue
            if bad:
                self._garbled.add(line, bad[0])
            numbers.append([math.nan if value is None else value for value in row])
            dates.append([cells[n] for n in self._dates])
        columns = [[row[n] for row in dates] for n in range(len(self._dates))]
        return np.array(numbers).reshape(len(numbers), len(self._numbers)), [*columns]

    def _find_decimal(self, lines: list[str]) -> None:
        """For a table whose first rows held whole numbers only, as a lead that is off may give."""
        cells = (split_line(line, self._table.delimiter) for line in lines)
        rows = [[row[n] for n in self._numbers] for row in cells if len(row) > max(self._columns)]
        if any(map(_is_marked, rows)):
            decimal, unclear = assumed_decimal(rows, self._table.delimiter)
            self._table = replace(self._table, decimal=decimal, unclear=unclear)
            self._marked = True

    def _is_text(self, cells: list[str], row: list[float | None]) -> bool:
        """Whether this is a remark, a total or a header again, and so takes no sample's place."""
        first, usual = cells[0], self._table.head[0][0]
        if is_missing(first) or is_number(first) or is_date(first) or first.startswith("#"):
            return False
        if not any(value is not None for value in row):
            return first[0].isalpha() or not any(map(str.isdigit, first))
        return (is_number(usual) or is_date(usual)) and not any(map(str.isdigit, first))


def _is_marked(row: list[str]) -> bool:
    return any(("." in cell or "," in cell) and is_number(cell) for cell in row)


def holds_dates(table: Table, column: int) -> bool:
    cell = next((row[column] for row in table.head if not is_missing(row[column])), "")
    return is_date(cell) and not is_number(cell)
