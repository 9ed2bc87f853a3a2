"""The formats that can be written. A new one is a module here and a word in `Format`."""

from collections.abc import Iterable, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any, Literal, Protocol, cast, get_args

from . import csv
from .signal import Signal

Format = Literal["csv", "edf", "wfdb", "parquet"]


class _Module(Protocol):
    SUFFIX: str

    def write_signal(self, signal: Signal, path: Path) -> list[str]:
        """Returns what a reader of the files should know."""
        ...


def writer(format_: Format) -> _Module:
    return cast(_Module, import_module(f"..{format_}", __name__))


def format_of(path: Path) -> Format | None:
    """By the suffix."""
    formats: tuple[Format, ...] = get_args(Format)
    return next((name for name in formats if path.suffix.lower() == writer(name).SUFFIX), None)


def write_table(format_: Format, name: str, rows: Iterable[Sequence[Any]], folder: Path) -> None:
    """As CSV, if the format is one for signals alone."""
    getattr(writer(format_), "write_table", csv.write_table)(name, rows, folder)
