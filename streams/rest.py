"""When silence is planned."""

from collections.abc import Iterable

from ..quality.alerts.limits import Schedule
from ..quality.inputs import Mark, Observation

RESTING_MARKS = ("pause", "resume", "end", "finished")


def why_resting(
    plan: Schedule, seen: Iterable[Observation], now: float, last_end: float | None
) -> str | None:
    """Why no signal is expected of a subject now, if none is. `seen` is sorted by time."""
    t = max(now, last_end or now)
    marks = [m for m in seen if isinstance(m, Mark) and m.kind in RESTING_MARKS and m.t <= t + 1]
    last = next((mark.kind for mark in reversed(marks) if mark.kind != "finished"), None)
    if last == "end" or (plan.end is not None and t >= plan.end):
        return "The wear has ended."
    if plan.start is not None and t < plan.start:
        return "The wear has not begun."
    if last == "pause" or plan.paused(t):
        return "The wear is paused."
    if last_end and any(mark.kind == "finished" and mark.t > last_end - 1 for mark in marks):
        return "The recording has played to its end."
    return None
