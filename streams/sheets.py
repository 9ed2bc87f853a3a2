"""Results as CSV files that a spreadsheet opens safely."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any, TextIO

from ..quality.alerts.rows import Episode, Turn, episodes
from ..quality.arrays import Floats
from ..quality.results import Results
from .store.tables import BEATS, ELECTRODES, GAPS, LEADS, WINDOWS, ResultTable

RESULT_SHEETS = {
    "beats": BEATS,
    "quality": LEADS,
    "windows": WINDOWS,
    "electrodes": ELECTRODES,
    "gaps": GAPS,
}
"""By the name of the file. With `alerts`, these are the results of a recording."""

_LONGEST_FILL_S = 7 * 86400
# A spreadsheet that is set to another separator starts a new cell in the middle of ours.
_FORMULA = re.compile(r"(?:^|(?<=[;\t\n]))(?=[\s\"]*[=+\-@＝＋－＠])")


class Sheet:
    """An open CSV file. Text that a spreadsheet would run as a formula gets a leading quote."""

    def __init__(self, file: TextIO) -> None:
        self._file = file
        self._writer = csv.writer(file, lineterminator="\n")

    def write(self, rows: Iterable[Sequence[object]]) -> None:
        self._writer.writerows(
            [_number(v) if type(v) is float else _text(v) if type(v) is str else v for v in row]
            for row in rows
        )

    def write_numbers(self, rows: Floats) -> None:
        """With all their digits, and fast. NaN is an empty cell."""
        import pyarrow as pa  # Slow to import, and results do not need it.
        from pyarrow import csv as arrow_csv

        columns = {str(n): pa.array(column, from_pandas=True) for n, column in enumerate(rows.T)}
        self._file.flush()
        options = arrow_csv.WriteOptions(include_header=False)
        arrow_csv.write_csv(pa.table(columns), self._file.buffer, options)


@contextmanager
def open_sheet(path: Path, header: Sequence[str]) -> Iterator[Sheet]:
    with path.open("w", newline="", encoding="utf-8") as file:
        sheet = Sheet(file)
        sheet.write([header])
        yield sheet


def write_results(folder: Path, batches: Iterable[Results]) -> list[Episode]:
    """Writes each table as its rows come, and returns the alerts."""
    folder.mkdir(parents=True, exist_ok=True)
    turns: list[Turn] = []
    with ExitStack() as stack:
        sheets = {
            table: stack.enter_context(open_sheet(folder / f"{name}.csv", table.columns))
            for name, table in RESULT_SHEETS.items()
        }
        for results in batches:
            turns += results.turns
            for table, sheet in sheets.items():
                sheet.write(sheet_rows(table, getattr(results, table.name)))
    alerts = alert_rows(turns)
    with open_sheet(folder / "alerts.csv", Episode._fields) as sheet:
        sheet.write(alerts)
    return alerts


def sheet_rows(table: ResultTable, rows: Iterable[Any]) -> Iterator[Sequence[Any]]:
    """The cells of the pipeline's rows, with no second of a gap left out."""
    return map(table.flatten, _filled(rows) if table in (LEADS, ELECTRODES) else rows)


def alert_rows(turns: Iterable[Turn]) -> list[Episode]:
    """In an order that does not depend on how the turns of one second were ordered."""
    return sorted(episodes(turns), key=lambda row: (row.raised_s, row.kind, row.electrode or ""))


def _filled(rows: Iterable[Any]) -> Iterator[Any]:
    """Puts back the seconds in the middle of a long gap, which are like the last before them."""
    second: list[Any] = []
    for row in rows:
        if second and row.time_s != second[0].time_s:
            # After any other second, a hole is results that have yet to be stored.
            if 1 < row.time_s - second[0].time_s <= _LONGEST_FILL_S and all(map(_is_void, second)):
                for time_s in range(second[0].time_s + 1, row.time_s):
                    yield from (same._replace(time_s=time_s) for same in second)
            second = []
        second.append(row)
        yield row


def _is_void(row: Any) -> bool:
    return getattr(row, "grade", None) == "missing" or getattr(row, "state", None) == "no_data"


def _number(value: float) -> float | str:
    """Times keep all their digits; no measure is known to more than seven."""
    return value if 100 < value < 1e11 and value == round(value * 1e4) / 1e4 else f"{value:.7g}"


@lru_cache(maxsize=1024)
def _text(value: str) -> str:
    return _FORMULA.sub("'", value.replace("\r\n", "\n").replace("\r", "\n"))
