"""Text and tables as people and spreadsheets save them. Every reader of text starts here."""

import codecs
import csv
import gzip
import io
import re
import zlib
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import IO, TextIO

from ..errors import UserError

_HEAD_BYTES = 1 << 16
_HEAD_LINES = 400
_NUMBER = re.compile(r"[-+]?(\d+([.,]\d*)?|[.,]\d+)([eE][-+]?\d+)?")
_DATE = re.compile(r"\d{1,4}[-/.:]\d{1,2}[-/.:]\d{1,4}.*")


@contextmanager
def open_text(path: Path) -> Iterator[TextIO]:
    """Opens UTF-8, UTF-16 or Windows-1252 text, gzipped or not, with any line ends."""
    try:
        with _open_bytes(path) as raw:
            encoding = _encoding(raw.read(_HEAD_BYTES), path)
            raw.seek(0)
            with io.TextIOWrapper(raw, encoding, errors="replace") as text:
                yield text
    except FileNotFoundError:
        raise UserError(f"{path} does not exist; check the path") from None
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise UserError(f"{path} is a damaged gzip file ({error}); copy it again") from None


def read_text(path: Path) -> str:
    """The whole of a small text file."""
    with open_text(path) as text:
        return text.read()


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

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Each row of data that is not empty, with its line number."""
        with open_text(self.path) as text:
            for number, line in islice(enumerate(text, 1), self.skip_lines, None):
                if any(cells := _split(line, self.delimiter)) and not line.startswith("#"):
                    yield number, cells + [""] * (len(self.names) - len(cells))

    def number(self, cell: str, line: int) -> float:
        """The value of a cell."""
        if not is_number(cell):
            raise UserError(f"{self.path}, line {line}: {cell!r} is not a number; correct it")
        return float(cell.replace(",", "."))


def is_number(cell: str) -> bool:
    """Whether a cell is a number, with a decimal point or comma."""
    return _NUMBER.fullmatch(cell) is not None


def is_date(cell: str) -> bool:
    """Whether a cell looks like a date or a time of day."""
    return _DATE.fullmatch(cell) is not None


def sniff_table(path: Path) -> Table:
    """Finds a table's delimiter, decimal mark and header, under any title or comments."""
    with open_text(path) as text:
        lines = list(islice(iter(lambda: text.readline(_HEAD_BYTES), ""), _HEAD_LINES))
    delimiter = _delimiter(lines)
    rows = [_split(line, delimiter) for line in lines]
    data = [n for n, row in enumerate(rows) if _is_data(row) and not lines[n].startswith("#")]
    if not data:
        raise UserError(f"{path} holds no table of numbers; check that it is the right file")
    width = Counter(len(rows[n]) for n in data).most_common(1)[0][0]
    first = next(n for n in data if len(rows[n]) == width)
    head = [rows[n] for n in data if len(rows[n]) == width]
    above = [_split(line.lstrip("#"), delimiter) for line in lines[:first]]
    names, units = _header([row for row in above if any(row)], width)
    commas = any("," in cell and is_number(cell) for row in head for cell in row)
    return Table(path, delimiter, "," if commas else ".", names, units, first, head)


def _open_bytes(path: Path) -> IO[bytes]:
    if path.is_dir():
        raise UserError(f"{path} is a folder; name a file in it")
    with path.open("rb") as file:
        zipped = file.read(2) == b"\x1f\x8b"
    return gzip.open(path) if zipped else path.open("rb")  # pyright: ignore[reportReturnType]


def _encoding(head: bytes, path: Path) -> str:
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if b"\0" in head:
        even, odd = head[::2].count(0), head[1::2].count(0)
        if min(even, odd) or max(even, odd) < len(head) / 4:
            raise UserError(
                f"{path} is not text, nor a format that wearwatch reads; export it as CSV"
            )
        return "utf-16-be" if even else "utf-16-le"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8-sig"


def _split(line: str, delimiter: str | None) -> list[str]:
    line = line.strip() if delimiter is None else line.rstrip("\n")
    cells = next(csv.reader([line], delimiter=delimiter or " ", skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def _is_data(row: list[str]) -> bool:
    filled = [cell for cell in row if cell]
    values = sum(is_number(cell) or is_date(cell) for cell in filled)
    return any(map(is_number, filled)) and 2 * values >= len(filled)


def _delimiter(lines: list[str]) -> str | None:
    """The comma comes late, since in a table with another delimiter it is the decimal mark."""
    body = [line for line in lines if line.strip() and not line.startswith("#")]
    body = body[len(body) // 2 :]
    for delimiter in "\t;|":
        if 2 * sum(delimiter in line for line in body) > len(body):
            return delimiter
    spaced = [line.split() for line in body]
    if all(len(cells) > 1 and all(map(is_number, cells)) for cells in spaced):
        return None
    return ","


def _header(above: list[list[str]], width: int) -> tuple[list[str], list[str]]:
    blank = [""] * width
    fitting = [(row + blank)[:width] for row in above if len(row) >= width - 1 and len(row) > 0]
    if not above or not fitting or (above[-1] + blank)[:width] != fitting[-1]:
        return blank, blank
    units = [cell.strip("[]()'") for cell in fitting[-1]]
    if len(fitting) > 1 and all(not cell or cell.lower() in _UNIT_WORDS for cell in units):
        return fitting[-2], units
    return fitting[-1], blank


_UNIT_WORDS = frozenset(
    [
        "-",
        "s",
        "sec",
        "seconds",
        "ms",
        "us",
        "µs",
        "ns",
        "v",
        "mv",
        "uv",
        "µv",
        "μv",
        "counts",
        "hz",
        "khz",
        "ohm",
        "kohm",
        "ω",
        "kω",
        "deg",
        "°",
        "g",
        "n",
    ]
)
