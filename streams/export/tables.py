"""The columns of every table that is exported, and their types."""

from collections.abc import Iterator
from types import NoneType
from typing import Any, Literal, NamedTuple, get_args, get_origin, get_type_hints

from ...quality.alerts.rows import Episode
from ...quality.contact.rows import ElectrodeSecond
from ...quality.leads.rows import LeadSecond
from ...quality.results import Beat, Gap
from ..files import impedance
from ..store.tables import WINDOWS


class AlertEvent(NamedTuple):
    """A change of an alert that people saw, or an attempt to tell someone of it."""

    alert: str
    kind: str
    electrode: str | None
    raised_s: float
    resolved_s: float | None
    at: str
    """On the wall clock."""
    event: str
    by: str | None = None
    text: str | None = None
    recipient: str | None = None
    message: str | None = None


def _types(row: type) -> dict[str, type]:
    return {name: next(_plain(hint)) for name, hint in get_type_hints(row).items()}


def _plain(hint: Any) -> Iterator[type]:
    if get_origin(hint) is Literal:
        yield type(get_args(hint)[0])
    elif options := get_args(hint):
        yield from (plain for option in options for plain in _plain(option))
    elif hint is not NoneType:
        yield hint


COLUMNS: dict[str, dict[str, type]] = {
    "beats": _types(Beat),
    "quality": _types(LeadSecond),
    "windows": dict.fromkeys(WINDOWS.columns, float) | {"channel": str, "time_s": int, "note": str},
    "electrodes": _types(ElectrodeSecond),
    "gaps": _types(Gap),
    "alerts": _types(Episode),
    "alert_log": _types(AlertEvent),
    "marks": {"time_s": float, "kind": str, "electrode": str, "text": str, "by": str},
    "impedance": dict.fromkeys(impedance.COLUMNS, float) | {"electrodes": str},
    "mounting": {"time_s": float, "electrode": str, "force_n": float, "pressure_mmhg": float},
}
"""By the name of the file."""
