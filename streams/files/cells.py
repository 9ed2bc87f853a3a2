"""Lines, cells and numbers as people and spreadsheets write them."""

import csv
import re
import unicodedata
from collections.abc import Iterable

_COMMENT = re.compile(r"\s*(%|//|#(?!N/A|[A-Z/0]+[!?]))")
_PLAIN = re.compile(r"[-+]?(\d+([.,]\d*)?|[.,]\d+)([eE][-+]?\d+)?")
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}([,' ’]\d{3})+(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}([.' ’]\d{3})+(,\d*)?"),
}
_MISSING = frozenset(
    ["", "-", "--", "?", "na", "n/a", "#n/a", "null", "none", "nat"]
    + [sign + word for sign in ("", "+", "-") for word in ("nan", "inf", "infinity")]
)


def split_line(line: str, delimiter: str | None) -> list[str]:
    """The cells, trimmed. None stands for any run of spaces."""
    line = line.strip("\r\n\0\x1a\ufeff")
    if '"' not in line:
        cells = line.split(delimiter)
    else:
        line = line if delimiter else line.replace("\t", " ").strip()
        try:
            cells = next(csv.reader([line], delimiter=delimiter or " ", skipinitialspace=True), [])
        except csv.Error:
            cells = [line]
    return [cell.strip() for cell in cells]


def is_comment(line: str) -> bool:
    """A spreadsheet's errors, such as #N/A, are cells and not comments."""
    return _COMMENT.match(line) is not None


def is_missing(cell: str) -> bool:
    """Whether a cell is empty, or says that it has no value."""
    return cell.lower() in _MISSING


def is_number(cell: str) -> bool:
    """Whether a cell is a number, with a decimal point or comma."""
    return parse_number(cell, ".") is not None or parse_number(cell, ",") is not None


def parse_number(cell: str, decimal: str) -> float | None:
    """The other mark groups thousands where it can, as in 12,500.5, and else is a decimal too."""
    if not cell.isascii():
        cell = _plainly(cell)
    if _GROUPED[decimal].fullmatch(cell):
        return float(re.sub(rf"[^-+\d{decimal}]", "", cell).replace(",", "."))
    return float(cell.replace(",", ".")) if _PLAIN.fullmatch(cell) else None


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark that more cells must have as their decimal one; None if no cell tells."""
    votes = {".": 0, ",": 0}
    for cell in cells:
        mark = max(votes, key=cell.rfind)
        if mark in cell and is_number(cell):
            other = "," if mark == "." else "."
            if cell.count(mark) > 1:
                votes[other] += 1
            elif not _GROUPED[other].fullmatch(_plainly(cell)):
                votes[mark] += 1
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None


def _plainly(cell: str) -> str:
    """Without the minus signs, narrow spaces and wide digits of typeset text."""
    return re.sub("[−–]", "-", unicodedata.normalize("NFKC", cell))
