"""Results as CSV files that a spreadsheet opens safely."""

import csv
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from ..quality.alerts.rows import Episode, Turn, episodes
from ..quality.arrays import Floats
from ..quality.results import Results
from .store.tables import BEATS, ELECTRODES, GAPS, LEADS, WINDOWS

_FILES = {
    "beats.csv": BEATS,
    "quality.csv": LEADS,
    "windows.csv": WINDOWS,
    "electrodes.csv": ELECTRODES,
    "gaps.csv": GAPS,
}
_LONGEST_FILL_S = 7 * 86400


class Sheet:
    """An open CSV file. Text that a spreadsheet would run as a formula gets a leading quote."""

    def __init__(self, writer: Any) -> None:
        self._writer = writer

    def write(self, rows: Iterable[Sequence[object]]) -> None:
        self._writer.writerows([_cell(value) for value in row] for row in rows)

    def write_numbers(self, rows: Floats) -> None:
        """With all their digits, and fast."""
        self._writer.writerows(rows.tolist())


@contextmanager
def open_sheet(path: Path, header: Sequence[str]) -> Iterator[Sheet]:
    with path.open("w", newline="", encoding="utf-8") as file:
        sheet = Sheet(csv.writer(file, lineterminator="\n"))
        sheet.write([header])
        yield sheet


def write_results(folder: Path, batches: Iterable[Results]) -> list[Episode]:
    """Writes each table as its rows come, and returns the alerts."""
    folder.mkdir(parents=True, exist_ok=True)
    turns: list[Turn] = []
    with ExitStack() as stack:
        sheets = {
            table: stack.enter_context(open_sheet(folder / name, table.columns))
            for name, table in _FILES.items()
        }
        for results in batches:
            turns += results.turns
            for table, sheet in sheets.items():
                rows = getattr(results, table.name)
                sheet.write(
                    map(table.flatten, _filled(rows) if table in (LEADS, ELECTRODES) else rows)
                )
    alerts = episodes(turns)
    with open_sheet(folder / "alerts.csv", Episode._fields) as sheet:
        sheet.write(alerts)
    return alerts


def _filled(rows: Sequence[Any]) -> Iterator[Any]:
    """Puts back the seconds in the middle of a long gap, which are like the last before them."""
    second: list[Any] = []
    for row in rows:
        if second and row.time_s != second[0].time_s:
            if row.time_s - second[0].time_s <= _LONGEST_FILL_S:
                for time_s in range(second[0].time_s + 1, row.time_s):
                    yield from (same._replace(time_s=time_s) for same in second)
            second = []
        second.append(row)
        yield row


def _cell(value: object) -> object:
    if type(value) is float:
        # Times keep all their digits; no measure is known to more than seven.
        return value if value > 100 and value == round(value, 4) else f"{value:.7g}"
    if type(value) is str and value.lstrip()[:1] in ("=", "+", "-", "@"):
        return f"'{value}"
    return value
