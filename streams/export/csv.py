"""A signal and tables as CSV files."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from ..sheets import open_sheet
from .signal import Signal
from .tables import COLUMNS

SUFFIX = ".csv"


def write_signal(signal: Signal, path: Path) -> list[str]:
    with open_sheet(path, list(signal.columns())) as sheet:
        for block in signal.blocks():
            sheet.write_numbers(block)
    return []


def write_table(name: str, rows: Iterable[Sequence[Any]], folder: Path) -> None:
    with open_sheet(folder / f"{name}{SUFFIX}", list(COLUMNS[name])) as sheet:
        sheet.write(rows)
