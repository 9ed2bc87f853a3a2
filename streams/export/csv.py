"""An excerpt as CSV files."""

from pathlib import Path

from ..sheets import open_sheet
from .excerpt import Excerpt
from .signal import signal_blocks, signal_columns


def write(excerpt: Excerpt, folder: Path) -> list[str]:
    """Returns what the reader should know of the files, as each format's `write` does."""
    with open_sheet(folder / "ecg.csv", signal_columns(excerpt)) as sheet:
        for block in signal_blocks(excerpt):
            sheet.write_numbers(block)
    write_tables(excerpt, folder)
    return []


def write_tables(excerpt: Excerpt, folder: Path) -> None:
    for name, table in excerpt.tables().items():
        with open_sheet(folder / f"{name}.csv", table.columns) as sheet:
            sheet.write(table.rows)
