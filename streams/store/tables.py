"""The tables of results. Their columns follow the pipeline's rows, new measures included."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from ...quality.alerts.rows import Turn
from ...quality.contact.rows import ElectrodeSecond
from ...quality.leads.rows import LeadSecond
from ...quality.results import Beat, Gap
from ...quality.windows import MEASURES, WINDOW_S, Window


class ResultTable(NamedTuple):
    name: str
    """Also the field of `Results` that holds its rows."""
    columns: tuple[str, ...]
    """The first tells rows of the same time apart, and the second is `time_s`."""
    build: Callable[[Sequence[Any]], Any]
    flatten: Callable[[Any], Sequence[Any]] = tuple
    lag_s: int = 0
    """How long before the second that completes it a row starts."""


LEADS = ResultTable("leads", LeadSecond._fields, LeadSecond._make)
ELECTRODES = ResultTable("electrodes", ElectrodeSecond._fields, ElectrodeSecond._make)
BEATS = ResultTable("beats", Beat._fields, Beat._make)
GAPS = ResultTable("gaps", Gap._fields, Gap._make)
TURNS = ResultTable("turns", Turn._fields, Turn._make)
WINDOWS = ResultTable(
    "windows",
    ("channel", "time_s", *(measure.name for measure in MEASURES), "note"),
    lambda cells: Window(cells[0], cells[1], tuple(cells[2:-1]), cells[-1]),
    lambda window: (window.channel, window.time_s, *window.values, window.note),
    WINDOW_S - 1,
)
RESULT_TABLES = (LEADS, ELECTRODES, BEATS, WINDOWS, GAPS, TURNS)
