"""The measures of each 15 s window of each lead."""

from typing import TYPE_CHECKING

from .measures import MEASURES
from .rows import WINDOW_S, Measure, Window

if TYPE_CHECKING:
    from .meter import WindowMeter

__all__ = ["MEASURES", "WINDOW_S", "Measure", "Window", "WindowMeter"]


def __getattr__(name: str) -> object:
    # The store and the command line need only the columns, and should not wait for numba.
    if name == "WindowMeter":
        from .meter import WindowMeter

        return WindowMeter
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
