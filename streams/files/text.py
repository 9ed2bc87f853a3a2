"""The layout of a table of text: its delimiter, its decimal mark, its header and its first row."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

from ..errors import UserError
from ..units import is_other_quantity, parse_time_unit, parse_unit
from .cells import decimal_mark, is_comment, is_missing, is_number, parse_number, split_line
from .dates import is_date
from .decoding import HEAD_BYTES, open_text, read_text

__all__ = ["NoRowsError", "Table", "open_text", "read_text", "sniff_table"]

_HEAD_LINES = 400


class NoRowsError(UserError):
    """A text that has no row of numbers."""


@dataclass(frozen=True)
class Table:
    """The layout of a table of numbers."""

    path: Path
    delimiter: str | None
    """None stands for any run of spaces."""
    decimal: str
    names: list[str]
    """The header's cells; empty strings if there is no header."""
    units: list[str]
    """The cells of a units row under the header; empty strings if there is none."""
    skip_lines: int
    """The lines above the first row of data."""
    head: list[list[str]]
    """The first rows of data."""
    above: list[str] = field(default_factory=list)
    """The text of the lines above them."""
    unclear: str | None = None
    """A cell such as 1,234, if nothing in the table says whether its mark is a decimal one."""

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Each row of data that is not empty, with its line number."""
        with open_text(self.path) as text:
            for number, line in islice(enumerate(text, 1), self.skip_lines, None):
                cells = split_line(line, self.delimiter)
                cells += [""] * (len(self.names) - len(cells))
                if any(cells) and not is_comment(line) and cells[: len(self.names)] != self.names:
                    yield number, cells

    def number(self, cell: str, line: int) -> float:
        """The value of a cell."""
        if (value := parse_number(cell, self.decimal)) is None:
            raise UserError(f"{self.path}, line {line}: {cell!r} is not a number; correct it")
        return value


def sniff_table(path: Path) -> Table:
    """Finds a table's delimiter, decimal mark and header, under any title or comments."""
    with open_text(path, lambda _: None) as text:
        lines = list(islice(iter(lambda: text.readline(HEAD_BYTES), ""), _HEAD_LINES))
    if any(len(line) >= HEAD_BYTES for line in lines):
        raise UserError(f"{path} has very long lines; a table must have a row for each sample")
    delimiter = _delimiter(lines)
    rows = [[] if is_comment(line) else split_line(line, delimiter) for line in lines]
    kinds = _column_kinds(rows)
    filled = [n for n, row in enumerate(rows) if any(row)]
    data = {n for n in filled if _fits(rows[n], kinds)}
    if not data:
        raise NoRowsError(f"{path} holds no table of numbers; check that it is the right file")
    first = _first_row(rows, filled, data, kinds)
    head = [rows[n] for n in sorted(data) if n >= first]
    above = [_header_cells(line, delimiter) for line in lines[:first]]
    names, units = _header([row for row in above if any(row)], kinds, head)
    if delimiter == "," and above and _has_split_decimals(head, above[-1], names):
        raise UserError(
            f"{path}, line {first + 1}: more cells than the header has, as if commas were "
            "decimal marks too; save it with semicolons between the cells"
        )
    head = [(row + [""] * len(names))[: len(names)] for row in head]
    decimal, unclear = assumed_decimal(head, delimiter)
    above_text = [line.rstrip("\n") for line in lines[:first]]
    return Table(path, delimiter, decimal, names, units, first, head, above_text, unclear)


def assumed_decimal(head: list[list[str]], delimiter: str | None) -> tuple[str, str | None]:
    """The decimal mark; and, if it had to be assumed, a cell that depends on it."""
    if mark := decimal_mark(cell for row in head for cell in row):
        return mark, None
    for column in zip(*head, strict=True):
        marked = [cell for cell in column if re.search("[.,]", cell) and is_number(cell)]
        # What writes 1.000 for one would not write 996 in the same column.
        padded = next((cell for cell in marked if cell.endswith("0")), None)
        if padded and any(re.fullmatch(r"-?\d{2,3}", cell) for cell in column):
            return ("," if "." in padded else "."), padded
    cell = next((c for row in head for c in row if re.search("[.,]", c) and is_number(c)), None)
    if cell is None or ("." in cell and delimiter != ";"):
        return ".", None
    return ("," if "," in cell and delimiter != "," else "."), cell


def _has_split_decimals(head: list[list[str]], header: list[str], names: list[str]) -> bool:
    """Whether rows such as 0,004,-0,250 hold two numbers and not four."""
    cells = [cell for row in head for cell in row]
    if any("." in cell for cell in cells) or any(len(row) <= len(header) for row in head):
        return False
    if names[0]:
        return not names[-1]
    # So short a header might be a title, but no whole number is written like these.
    halves = any(re.fullmatch(r"-0|0\d+", cell) for cell in cells)
    return halves and len(header) > 1 and max(map(len, head)) == 2 * len(header)


def _delimiter(lines: list[str]) -> str | None:
    """The comma comes late, since in a table with another delimiter it is the decimal mark."""
    body = [line.strip("\n") for line in lines if line.strip() and not is_comment(line)]
    rows = [re.sub(r'"[^"]*"', "0", line) for line in body if re.search(r"\d", line)]
    rows = rows[len(rows) // 2 :]

    def most(test: Iterator[object]) -> bool:
        return 2 * sum(map(bool, test)) > len(rows)

    for delimiter in ";\t|":
        if most(delimiter in row for row in rows) and not (
            delimiter == "\t" and most(re.search(r",\t|\t,", row) for row in rows)
        ):
            return delimiter
    if most(re.search(r"[^\s,] +[^\s,]", row) and _is_spaced(row) for row in rows):
        return None
    if most(re.fullmatch(r"\s*[-−]?\d+,\d+([eE][-+]?\d+)?\s*", row) for row in rows):
        return ";" if _is_one_column(body) else ","
    return ","


def _is_spaced(row: str) -> bool:
    cells = row.split()
    if any(cell.endswith(",") or cell.startswith(",") for cell in cells):
        return False
    return all(is_number(c) or is_date(c) or "," not in c for c in cells) and (
        "," not in row or sum(map(is_number, cells)) > 1 or is_number(cells[-1])
    )


def _is_one_column(body: list[str]) -> bool:
    """Whether rows such as 0,125 are numbers with a decimal comma, and not pairs of whole ones."""
    pairs = [row.strip().split(",") for row in body if is_number(row.strip())]
    if any(p[0] == "-0" or len(p) == 1 or re.match(r"0\d", p[1]) for p in pairs[:-1]):
        return True
    header = [row for row in body[: len(body) - len(pairs)] if not is_number(row.strip())]
    return bool(header) and "," not in header[-1] and len({p[0] for p in pairs}) < len(pairs) / 2


def _kind(cell: str) -> str:
    if is_number(cell) or cell.lower() == "nan":
        return "number"
    return "" if is_missing(cell) else "date" if is_date(cell) else "text"


def _column_kinds(rows: list[list[str]]) -> list[str]:
    """What each column mostly holds, in the rows that are mostly values. Empty if nothing."""
    kinds = [[_kind(cell) for cell in row] for row in rows]
    valued = [k for k in kinds if "number" in k and k.count("text") <= 2 * k.count("number") + 1]
    valued = valued[len(valued) // 4 :]
    if not valued:
        return []
    width = Counter(map(len, valued)).most_common(1)[0][0]
    columns = (Counter(k[n] for k in valued if n < len(k) and k[n]) for n in range(width))
    found = [column.most_common(1)[0][0] if column else "" for column in columns]
    while found and not found[-1]:
        found.pop()
    return found if 2 * len(valued) >= 0.5 * sum(map(any, rows)) or len(valued) < 20 else []


def _fits(row: list[str], kinds: list[str]) -> bool:
    valued = [(cell, kind) for cell, kind in zip(row, kinds, strict=False) if kind != "text"]
    return (
        "number" in kinds
        and len(row) > kinds.index("number")
        and any(cell.strip("-") for cell, _ in valued)
        and all(_kind(cell) in ("", kind) for cell, kind in valued if kind)
    )


def _first_row(rows: list[list[str]], filled: list[int], data: set[int], kinds: list[str]) -> int:
    # A title may look like data too, but then the header follows it.
    pairs = zip(filled, [*filled[1:], filled[-1]], strict=True)
    first = top = next((n for n, after in pairs if n in data and after in data), min(data))
    if _is_numbered_header(rows[first], rows[first + 1 : first + 4]):
        return first + 1
    # A row with one bad cell is data and no header, if the header or more data lies above it.
    for n in reversed(filled[: filled.index(first)]):
        own = [_kind(cell) for cell in rows[n]]
        wrong = sum(a not in ("", b) for a, b in zip(own, kinds, strict=False))
        if own.count("text") >= len(kinds) and "number" not in own:
            return top
        if len(own) < len(kinds) or wrong > 1 or not all(own[: len(kinds)]):
            break
        top = n
        first = n if n in data else first
    return first


def _is_numbered_header(row: list[str], following: list[list[str]]) -> bool:
    """Whether this is the 0,1,2 that pandas writes over columns that have no names."""
    cells = row[1:] if row[:1] == [""] else row
    return (
        len(row) > 1
        and cells == [str(n) for n in range(len(cells))]
        and bool(following)
        and (not row[0] or all("." in cell for after in following for cell in after))
    )


def _header_cells(line: str, delimiter: str | None) -> list[str]:
    line = line.lstrip("\ufeff")
    line = line.lstrip("#%/ ") if is_comment(line) else line
    if delimiter is None and '"' not in line:  # A unit in brackets belongs to the name before it.
        return re.findall(r"[^\s(\[]\S*(?: [(\[]\S*[)\]])?|\S+", line)
    cells = split_line(line, delimiter)
    return [cell[1:-1] if re.fullmatch("'.*'", cell) else cell for cell in cells]


def _header(
    above: list[list[str]], kinds: list[str], head: list[list[str]]
) -> tuple[list[str], list[str]]:
    """The names and the units, from the rows above the data."""
    # Rules drawn under a header, and the row in which Shimmer says what is calibrated.
    above = [r for r in above if not all(re.fullmatch(r"[-=_ ]{2,}|CAL|RAW|", c) for c in r)]
    units: list[str] = []
    if len(above) > 1 and _is_units(above[-1]) and _is_names(above[-2], kinds):
        units = [cell.strip("[]()") for cell in above.pop()]
    names = above[-1] if above else []
    if len(names) == len(kinds) - 1 and [row[0] for row in head[:2]] == ["1", "2"]:
        names = ["", *names]  # R gives the column of row numbers no cell in the header.
    # Above a single column, two cells are a key and its value.
    if not _is_names(names, kinds) or (sum(map(bool, names)) > 1 and max(map(len, head)) == 1):
        names = []
    width = max([len(kinds), *(n + 1 for n, name in enumerate(names) if name)])
    return (names + [""] * width)[:width], (units + [""] * width)[:width]


def _is_names(row: list[str], kinds: list[str]) -> bool:
    filled = [cell for cell in row if cell]
    if len(kinds) == 1 and len(filled) == 1:
        return not re.search(r"[:=]|\d ?hz", filled[0], re.IGNORECASE)
    return len(row) >= len(kinds) - 1 and (len(filled) > 1 or any(row[len(kinds) - 1 :]))


def _is_units(row: list[str]) -> bool:
    filled = [cell for cell in row if cell and cell != "-"]
    known = sum(
        bool(parse_unit(cell) or parse_time_unit(cell) or is_other_quantity(cell))
        or re.fullmatch(r"[(\[].*[)\]]|no_?units?|hh:mm.*|yyyy.*", cell, re.IGNORECASE) is not None
        for cell in filled
    )
    return 2 * known > len(filled) or not filled
