"""When each phase of the protocol took place, from the schedule and the researchers' marks."""

from collections.abc import Sequence
from typing import NamedTuple, get_args

from ...quality.inputs import Mark
from ...streams.trial.study import Conditions, Due, PhaseKind

DAY_H = 24
VISIT_S = 3 * 3600
"""How far from its scheduled time a phase may be marked."""
MARKED_S = 15 * 60
"""The longest that a phase lasts if it is marked and not scheduled."""

_KINDS = get_args(PhaseKind)
_ENDING = (*_KINDS, "pause", "end", "reattached", "replaced")


class Stretch(NamedTuple):
    """A phase as it took place, in seconds of wear."""

    start_s: float
    end_s: float
    kind: str | None
    """None if nobody said what the wearer did."""
    activity: str
    hour: float
    """Of the wear, as a table names it: 24 for a visit that was 20 min late."""
    conditions: Conditions = Conditions()


def took_place(turns: Sequence[Due], marks: Sequence[Mark]) -> list[Stretch]:
    """Each mark takes the first turn of its kind that is near and still free.

    A visit that was marked did not keep to the schedule, so its other turns are left out. Settling
    is the exception, as it starts by itself. The marks' times are seconds of wear.
    """
    ends_s = [mark.t for mark in marks if mark.kind in _ENDING]
    starts = [mark for mark in marks if mark.kind in _KINDS]
    free, found = list(turns), []
    for mark in starts:
        near = (d for d in free if d.phase.kind == mark.kind and abs(d.start_s - mark.t) < VISIT_S)
        stretch = Stretch(mark.t, mark.t + MARKED_S, mark.kind, mark.kind, visit_hour(mark.t))
        if due := next(near, None):
            free.remove(due)
            stretch = _of(due)._replace(start_s=mark.t, end_s=mark.t + due.end_s - due.start_s)
        end_s = min([stretch.end_s, *(t for t in ends_s if t > mark.t)])
        found.append(stretch._replace(end_s=end_s, activity=mark.text.strip() or stretch.activity))
    for due in free:
        if due.phase.kind == "settling":
            end_s = min([due.end_s, *(mark.t for mark in starts if mark.t > due.start_s)])
            found.append(_of(due)._replace(end_s=end_s))
        elif not any(abs(due.start_s - mark.t) < VISIT_S for mark in starts):
            found.append(_of(due))
    return sorted(found, key=lambda stretch: stretch.start_s)


def visit_hour(worn_s: float) -> float:
    """The nearest whole day if it is near, and else the nearest hour."""
    day_s = 3600 * DAY_H * round(worn_s / 3600 / DAY_H)
    return round((day_s if abs(worn_s - day_s) < VISIT_S else worn_s) / 3600)


def _of(due: Due) -> Stretch:
    phase = due.phase
    activity = phase.activity or phase.kind
    return Stretch(due.start_s, due.end_s, phase.kind, activity, round(due.start_s / 3600), phase)
