"""Any stretch of a wear, read at a cost that does not grow with its length.

Up to an hour comes from the seconds themselves, and more from the spans. An axis of any length
thus has between 60 and a few hundred steps.
"""

import math
from collections import defaultdict
from typing import Literal, NamedTuple

import msgspec

from ..reports import Alert
from . import spans
from .reader import Store, Stream

EXACT_S = 3600
_MINUTES_UP_TO_S = 10 * 3600
_FINE_STEPS = 300

Range = tuple[float, float]
Measure = Literal["snr_db", "impedance_ohm"]


class Series(NamedTuple):
    step_s: float
    points: dict[str, list[tuple[float, float]]]
    """For each lead or electrode, the middle and the mean of each step that has a value."""


class Gaps(NamedTuple):
    """One gap, or several that lie too close together to be shown apart."""

    start: float
    end: float
    number: int
    lost_s: float


def step_s(start: float, end: float) -> int:
    if end - start <= EXACT_S:
        return max(1, math.ceil((end - start) / _FINE_STEPS))
    return spans.MINUTE_S if end - start <= _MINUTES_UP_TO_S else spans.LONG_S


def series(
    store: Store,
    stream: Stream,
    measure: Measure,
    start: float,
    end: float,
    *,
    step: int | None = None,
) -> Series:
    """A `step` of a minute or more must be that of a span."""
    step = step or step_s(start, end)
    of_electrodes = measure == "impedance_ohm"
    if step >= spans.MINUTE_S:
        read = spans.electrode_spans if of_electrodes else spans.lead_spans
        rows = [(s[1], s.t, getattr(s, measure)) for s in read(store, stream, step, start, end)]
    else:
        name, table = ("electrode", "electrodes") if of_electrodes else ("channel", "leads")
        fresh = f"AND impedance_age_s < {spans.MINUTE_S}" if of_electrodes else ""
        rows = store.db.execute(
            f"SELECT {name}, CAST(t AS INTEGER) / :step * :step, avg({measure}) FROM {table} "
            f"WHERE stream = :id AND t >= :start AND t < :end {fresh} GROUP BY 2, 1 ORDER BY 2",
            {"step": step, "id": stream.id, "start": start, "end": end},
        )
    points = defaultdict(list)
    for name, t, value in rows:
        if value is not None:
            points[name].append((t + step / 2, value))
    return Series(step, dict(points))


def states(
    store: Store, stream: Stream, start: float, end: float
) -> dict[str, dict[str, list[Range]]]:
    """For each electrode and state, when it held. No second of any state is left out.

    Beyond `EXACT_S`, a range has its true length but may lie anywhere within its span.
    """
    step = step_s(start, end)
    found: dict[str, dict[str, list[Range]]] = defaultdict(lambda: defaultdict(list))
    if step < spans.MINUTE_S:
        for electrode, state, first, last in store.db.execute(
            "SELECT electrode, state, min(t), max(t) + 1 FROM electrodes "
            "WHERE stream = ? AND t > ? AND t < ? GROUP BY CAST(t AS INTEGER) / ?, 1, 2",
            [stream.id, start - 1, end, step],
        ):
            found[electrode][state].append((first, last))
        return found
    before: dict[str, str] = {}
    for span in spans.electrode_spans(store, stream, step, start, end):
        t, held = max(span.t, stream.origin or 0), [s for s in span.seconds if span.seconds[s]]
        # The state that ended the span before most likely goes on into this one.
        held.sort(key=lambda state: (state != before.get(span.electrode), span.seconds[state]))
        for state in held:
            found[span.electrode][state].append((t, t + span.seconds[state]))
            t += span.seconds[state]
            before[span.electrode] = state
    return found


def gaps(store: Store, stream: Stream, start: float, end: float) -> list[Gaps]:
    """Those that have ended, and that reach into this range."""
    rows = store.db.execute(
        "SELECT min(t), max(t + end_s - time_s), count(*), total(end_s - time_s) FROM gaps "
        "WHERE stream = ? AND t < ? AND t + end_s - time_s > ? GROUP BY CAST(t / ? AS INTEGER)",
        [stream.id, end, start, step_s(start, end)],
    )
    return [Gaps(*row) for row in rows]


def alerts(store: Store, subject: str, start: float, end: float, *, newest: int) -> list[Alert]:
    """The subject's alerts that reach into this range, as they now stand, the latest first."""
    rows = store.db.execute(
        "SELECT body FROM alerts WHERE newest AND subject = ? "
        "AND json_extract(body, '$.since') < ? AND (open OR json_extract(body, '$.resolved') > ?) "
        "ORDER BY raised DESC LIMIT ?",
        [subject, end, start, newest],
    )
    return [msgspec.json.decode(body, type=Alert) for (body,) in rows]
