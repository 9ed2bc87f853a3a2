"""What a page is made of. A table keeps its numbers whole, and is shown and saved from them."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from ...quality.study.statistics import Interval, Spread
from ...streams.phrases import UNKNOWN

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Canvas

SIGNIFICANT = 0.05


class P(NamedTuple):
    """A p value."""

    value: float
    decides: bool = False
    """Whether it is the corrected one, which is stressed if it is significant."""


class Flagged(NamedTuple):
    """A cell with a sign beside it, which the table's note explains."""

    cell: "Spread | float"
    sign: str
    meaning: str
    """For the CSV file."""


Cell = str | float | Spread | Interval | P | Flagged | None


class Column(NamedTuple):
    header: str
    key: str
    """Its name in the CSV file."""
    digits: int | None = None
    """After the point. None for three significant ones."""
    over: str = ""
    """A heading that it shares with its neighbours."""


class Shown(NamedTuple):
    """A cell as the page shows it."""

    text: str
    detail: str = ""
    sign: str = ""
    strong: bool = False


@dataclass
class Table:
    name: str
    caption: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Cell]]
    note: str = ""
    labels: int = 1
    """How many of the first columns say what a row is about."""
    folded: bool = False
    """Whether it is too long to be read through, and so is closed and not printed."""
    only_csv: bool = False

    def shown(self) -> Iterator[list[Shown]]:
        """A label that is the same as the one above it is left out."""
        above: Sequence[Cell] = ()
        for row in self.rows:
            cells = [cell.cell if isinstance(cell, Flagged) else cell for cell in row]
            most = max((cell.n for cell in cells if isinstance(cell, Spread)), default=0)
            yield [
                Shown("")
                if n < self.labels - 1 and row[: n + 1] == above[: n + 1]
                else _show(cell, column.digits, most)
                for n, (cell, column) in enumerate(zip(row, self.columns, strict=True))
            ]
            above = row

    def flat(self) -> tuple[list[str], list[list[object]]]:
        """The header and rows of its CSV file, with a column for each part of a cell."""
        rows = [[_parts(cell) for cell in row] for row in self.rows]
        layout = [
            (n, column.key, part)
            for n, column in enumerate(self.columns)
            for part in dict.fromkeys(part for row in rows for part in row[n]) or [""]
        ]
        header = [f"{key}_{part}" if part else key for _, key, part in layout]
        return header, [[row[n].get(part) for n, _, part in layout] for row in rows]


@dataclass
class Figure:
    name: str
    caption: str
    height_mm: float
    draw: Callable[["Canvas"], None]


Block = str | Table | Figure


@dataclass
class Section:
    name: str
    title: str
    source: str = ""
    blocks: list[Block] = field(default_factory=list)
    needs: list[str] = field(default_factory=list)
    """What it would take to show the rest, or any of it."""

    def add(self, *blocks: Block | None) -> None:
        self.blocks += (b for b in blocks if b and (not isinstance(b, Table) or b.rows))


def number(value: float, digits: int | None = None) -> str:
    """With a true minus sign, and thin spaces between thousands."""
    if digits is None:
        size = _magnitude(value)
        if size < -4:
            return f"{value:.2e}".replace("-", "−")
        digits = 0 if isinstance(value, int) else max(0, 2 - size)
        value = value if isinstance(value, int) else round(value, 2 - size)
    text = f"{value:z,.{digits}f}" if abs(value) >= 10_000 else f"{value:z.{digits}f}"
    return text.replace(",", "\u202f").replace("-", "−")


def listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, (", ".join(words[:-1]), *words[-1:])))


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def _magnitude(value: float) -> int:
    return math.floor(math.log10(abs(float(f"{value:.3g}")))) if value else 2


def _show(cell: Cell, digits: int | None, most: int) -> Shown:
    if digits is None and isinstance(cell, Interval):  # Its three numbers are rounded alike.
        digits = min(6, max(0, 2 - _magnitude(max(abs(x or 0) for x in cell))))

    def between(low: float | None, high: float | None) -> str:
        if low is None or high is None:
            return ""
        return f"[{number(low, digits)}, {number(high, digits)}]"

    match cell:
        case None:
            return Shown(UNKNOWN)
        case str():
            return Shown(cell)
        case Flagged():
            return _show(cell.cell, digits, most)._replace(sign=cell.sign)
        case P(value):
            text = "< 0.001" if value < 0.001 else f"{value:.3f}"
            return Shown(text, strong=cell.decides and value < SIGNIFICANT)
        case Interval(value, low, high):
            return Shown(number(value, digits), between(low, high))
        case Spread():
            detail = between(cell.q1, cell.q3) if cell.n > 1 else ""
            fewer = f" n\u202f=\u202f{cell.n}" if cell.n < most else ""
            return Shown(number(cell.median, digits), (detail + fewer).strip())
    return Shown(number(cell, digits))


def _parts(cell: Cell) -> dict[str, object]:
    match cell:
        case None:
            return {}
        case Flagged():
            return _parts(cell.cell) | {"note": cell.meaning}
        case Spread():
            return cell._asdict()
        case Interval(value, low, high):
            return {"": value, "low": low, "high": high}
        case P(value):
            return {"": value}
    return {"": cell}
