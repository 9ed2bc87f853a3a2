"""What the pipeline gives out."""

from typing import NamedTuple

from msgspec import Struct

from .alerts.rows import Turn
from .clock import GapCause
from .contact.rows import ElectrodeSecond
from .leads.rows import LeadSecond
from .windows import Window


class Beat(NamedTuple):
    channel: str
    time_s: float
    """The R peak."""


class Gap(NamedTuple):
    """A stretch for which no samples came."""

    cause: GapCause
    time_s: float
    end_s: float


class Results(Struct, kw_only=True):
    """All that is known of the seconds from `start_s` up to `end_s`, counted from the first sample.

    Every second has its rows, but for the middle of a gap of more than ten minutes.
    """

    start_s: int
    end_s: int
    leads: list[LeadSecond] = []
    electrodes: list[ElectrodeSecond] = []
    beats: list[Beat] = []
    windows: list[Window] = []
    """Those that end in these seconds."""
    gaps: list[Gap] = []
    """Those that begin in these seconds."""
    turns: list[Turn] = []
    open_alerts: list[Turn] = []
    """The episodes that are still open at `end_s`."""
