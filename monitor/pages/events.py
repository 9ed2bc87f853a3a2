"""What happened to a subject: gaps, alerts, marks and notes."""

from typing import Literal, NamedTuple

from ...quality.inputs import Mark
from ...streams.phrases import span_text, word_text
from ...streams.reports import Alert
from ...streams.status import SubjectStatus
from ...streams.store import history
from ..actions import MARK_WORDS
from ..charts.axes import Scale, boxes_path
from ..visit import Visit

_MOST = 500
"""Of alerts, and of marks."""
_LANES = {"Gaps": "no_data", "Alerts": "firing", "Marks": "marked"}


class Event(NamedTuple):
    start: float
    end: float
    lane: Literal["Gaps", "Alerts", "Marks"]
    title: str
    detail: str = ""

    @property
    def tone(self) -> str:
        return _LANES[self.lane]


def events(visit: Visit, subject: SubjectStatus, axis: Scale) -> list[Event]:
    """Those that reach into the axis, the latest first."""
    if not (store := visit.store):
        return []
    present, last_t = visit.present(subject), subject.last_t
    # A mark made just now, or before the first sample, lies off the axis but belongs to its end.
    start = axis.low if axis.low > (subject.first_t or present) else 0
    end = axis.high if axis.high < (last_t or present) else present + 1
    marks = store.observations(subject.id, start, end, kinds=["mark"], newest=_MOST)
    found = [_of_mark(mark) for mark in marks if isinstance(mark, Mark)]
    for alert in history.alerts(store, subject.id, start, end, newest=_MOST):
        found.append(_of_alert(alert, present))
    for stream in visit.streams(subject):
        found += map(_of_gaps, history.gaps(store, stream, axis.low, axis.high))
    return sorted(found, reverse=True)


def lanes(happened: list[Event], axis: Scale) -> dict[str, dict[str, str]]:
    """A band for each kind of event."""
    inside = Scale(axis.low + 1e-3, axis.high - 1e-3)

    def clipped(t: float) -> float:
        return min(max(t, inside.low), inside.high)

    return {
        lane: {
            tone: boxes_path(
                axis,
                [(clipped(e.start), clipped(e.end)) for e in happened if e.lane == lane],
                20,
                80,
            )
        }
        for lane, tone in _LANES.items()
    }


def _of_mark(mark: Mark) -> Event:
    title = MARK_WORDS.get(mark.kind, word_text(mark.kind))
    title += f": {mark.electrode}" if mark.electrode else ""
    detail = " ".join(filter(None, (mark.text, mark.by and f"({mark.by})")))
    return Event(mark.t, mark.t, "Marks", title, detail)


def _of_alert(alert: Alert, present: float) -> Event:
    end = alert.resolved or present
    lasted = f"Lasted {span_text(end - alert.since)}." if alert.resolved else "Still open."
    return Event(alert.since, end, "Alerts", alert.message, lasted)


def _of_gaps(gaps: history.Gaps) -> Event:
    lost = span_text(gaps.lost_s) if gaps.lost_s >= 1 else f"{1000 * gaps.lost_s:.0f} ms"
    title = f"Gap of {lost}" if gaps.number == 1 else f"{gaps.number} gaps, {lost} in all"
    return Event(gaps.start, gaps.end, "Gaps", title)
