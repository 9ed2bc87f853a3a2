"""One subject now: electrodes, ECG and measures."""

from ..charts.axes import clock_ticks
from ..charts.montage import diagram
from ..markup import render
from ..visit import Visit
from .glance import all_strips, glance, newest_axis

_LENGTHS_S = (5, 10, 30)


def draw(visit: Visit) -> str:
    (subject,) = visit.status.subjects
    settings = visit.trial.settings(subject.id)
    length_s = next((s for s in _LENGTHS_S if s == visit.number("seconds")), 10)
    filtered = visit.query.get("ecg") != "raw"
    axis = newest_axis(visit, subject, length_s)
    return render(
        "pages/subject.html",
        visit=visit,
        glance=glance(visit, subject),
        ground=settings.ground,
        diagram=diagram(subject, settings),
        strips=all_strips(visit, subject, axis, filtered=filtered),
        ticks=clock_ticks(axis, visit.local),
        filtered=filtered,
        lengths=[(f"{s} s", visit.link(seconds=s), s == length_s) for s in _LENGTHS_S],
    )
