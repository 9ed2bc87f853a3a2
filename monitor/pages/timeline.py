"""The whole wear on one axis, and the ECG of any moment of it."""

import math
from typing import NamedTuple

from ...quality.contact.rows import ElectrodeSecond
from ...quality.contact.words import explain
from ...streams.status import SubjectStatus
from ...streams.store.history import EXACT_S
from ...streams.store.tables import ELECTRODES
from ..charts.axes import Scale, Tick, clock_ticks, worn_ticks
from ..charts.ecg import Strip
from ..charts.trends import band_key, impedance_plot, snr_plot, state_bands
from ..markup import render
from ..visit import Visit
from .events import events, lanes
from .glance import all_strips, glance, whole_axis

_ZOOMS_S = {"12 h": 12 * 3600, "1 h": 3600, "10 min": 600}
_SHORTEST_S = 20
_ECG_S = 10
_AROUND_S, _AROUND_STEP_S = 900, 300
_LISTED = 12


class Moment(NamedTuple):
    t: float
    around: Scale
    """A quarter of an hour, in which one second can be picked even on a phone."""
    around_ticks: list[Tick]
    around_bands: dict[str, dict[str, str]]
    ticks: list[Tick]
    strips: list[Strip]
    electrodes: list[tuple[ElectrodeSecond, str]]
    """Each with its evidence."""


def draw(visit: Visit) -> str:
    (subject,) = visit.status.subjects
    seen, whole = glance(visit, subject), whole_axis(visit, subject)
    axis = chosen_axis(visit, whole)
    t = visit.number("t")
    happened = events(visit, subject, axis)
    listed = len(happened) if visit.query.get("events") == "all" else _LISTED
    return render(
        "pages/timeline.html",
        visit=visit,
        glance=seen,
        axis=axis,
        exact=axis.high - axis.low <= EXACT_S,
        zooms=_zooms(visit, axis, whole, t),
        pans=_pans(visit, axis, whole),
        ticks=clock_ticks(axis, visit.local),
        worn=worn_ticks(axis, seen.began),
        bands=state_bands(visit, subject, axis),
        key=band_key(),
        lanes=lanes(happened, axis),
        snr=snr_plot(visit, subject, axis),
        impedance=impedance_plot(visit, subject, axis),
        events=happened[:listed],
        unlisted=len(happened[listed:]),
        moment=t and _moment(visit, subject, t),
    )


def chosen_axis(visit: Visit, whole: Scale) -> Scale:
    """`from` and `to` fix a stretch, and `last` follows the newest seconds."""
    start, end = visit.number("from"), visit.number("to")
    if start and end:
        return _fitted(whole, (start + end) / 2, abs(end - start))
    return _fitted(whole, whole.high, visit.number("last") or math.inf)


def _fitted(whole: Scale, middle: float, length_s: float) -> Scale:
    """Moved and cut to lie within the wear."""
    length_s = max(length_s, _SHORTEST_S)
    if length_s >= whole.high - whole.low:
        return whole
    low = min(max(middle - length_s / 2, whole.low), whole.high - length_s)
    return Scale(low, low + length_s)


def _link(visit: Visit, axis: Scale | None = None, last_s: float | None = None) -> str:
    return visit.link(None, **{"from": axis and axis.low, "to": axis and axis.high, "last": last_s})


def _zooms(visit: Visit, axis: Scale, whole: Scale, t: float | None) -> list[tuple[str, str, bool]]:
    """Around the picked moment or the chosen stretch; with neither, up to the present."""
    middle = t or (visit.number("from") and (axis.low + axis.high) / 2)
    return [("All", _link(visit), axis == whole)] + [
        (
            text,
            _link(visit, _fitted(whole, middle, length_s))
            if middle
            else _link(visit, None, length_s),
            abs(axis.high - axis.low - length_s) < 2,
        )
        for text, length_s in _ZOOMS_S.items()
        if length_s < whole.high - whole.low
    ]


def _pans(visit: Visit, axis: Scale, whole: Scale) -> list[tuple[str, str, bool]]:
    length_s = axis.high - axis.low
    steps = () if axis == whole else (("‹ Earlier", axis.low), ("Later ›", axis.high))
    return [(text, _link(visit, _fitted(whole, middle, length_s)), False) for text, middle in steps]


def _moment(visit: Visit, subject: SubjectStatus, t: float) -> Moment:
    axis = Scale(t - _ECG_S / 2, t + _ECG_S / 2)
    start = (t // _AROUND_STEP_S - 1) * _AROUND_STEP_S
    around = Scale(start, start + _AROUND_S)
    # The second that holds `t` starts up to a second before it.
    rows = {
        row.electrode: row
        for stream in visit.streams(subject)
        if visit.store
        for row in visit.store.rows(ELECTRODES, stream, t - 1, t + 1e-3)
    }
    ordered = [rows[e.electrode] for e in subject.electrodes if e.electrode in rows]
    return Moment(
        t,
        around,
        clock_ticks(around, visit.local),
        state_bands(visit, subject, around),
        clock_ticks(axis, visit.local),
        all_strips(visit, subject, axis, filtered=visit.query.get("ecg") == "filtered"),
        [(row, explain(row)[0]) for row in ordered],
    )
