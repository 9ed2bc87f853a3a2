"""Results summed over spans of a minute and of ten minutes."""

import math
import sqlite3
from typing import NamedTuple, get_args

from ...quality.contact.rows import State
from ...quality.leads.rows import Grade
from .reader import Store, Stream

MINUTE_S = 60
LONG_S = 600


class LeadSpan(NamedTuple):
    t: float
    channel: str
    seconds: dict[str, int]
    """By grade."""
    snr_db: float | None
    heart_rate_bpm: float | None


class ElectrodeSpan(NamedTuple):
    t: float
    electrode: str
    seconds: dict[str, int]
    """By state."""
    impedance_ohm: float | None


class _Summary(NamedTuple):
    table: str
    source: str
    key: str
    terms: dict[str, str]
    """Each column, and how it follows from the seconds."""


_LEADS = _Summary(
    "lead_spans",
    "leads",
    "channel",
    {f"{grade}_s": f"sum(grade = '{grade}')" for grade in get_args(Grade)}
    | {"snr_sum": "total(snr_db)", "snr_count": "count(snr_db)"}
    | {"rate_sum": "total(heart_rate_bpm)", "rate_count": "count(heart_rate_bpm)"},
)
_ELECTRODES = _Summary(
    "electrode_spans",
    "electrodes",
    "electrode",
    {f"{state}_s": f"sum(state = '{state}')" for state in get_args(State)}
    | {
        # A reading counts only in the minutes when it was fresh.
        "ohm_sum": f"total(impedance_ohm) FILTER (WHERE impedance_age_s < {MINUTE_S})",
        "ohm_count": f"count(impedance_ohm) FILTER (WHERE impedance_age_s < {MINUTE_S})",
    },
)


def refresh(db: sqlite3.Connection, stream: int, start: float, end: float) -> None:
    """Sums anew every span that touches this range."""
    for summary in (_LEADS, _ELECTRODES):
        sums = [f"sum({column})" for column in summary.terms]
        for span_s, terms, source in (
            (MINUTE_S, summary.terms.values(), f"{summary.source} WHERE"),
            (LONG_S, sums, f"{summary.table} WHERE span_s = {MINUTE_S} AND"),
        ):
            within = "stream = ? AND t >= ? AND t < ?"
            bounds = [stream, start // span_s * span_s, math.ceil(end / span_s) * span_s]
            db.execute(f"DELETE FROM {summary.table} WHERE span_s = {span_s} AND {within}", bounds)
            db.execute(
                f"INSERT INTO {summary.table} "
                f"(stream, span_s, t, {summary.key}, {', '.join(summary.terms)}) "
                f"SELECT stream, {span_s}, CAST(t AS INTEGER) / {span_s} * {span_s}, "
                f"{summary.key}, {', '.join(terms)} FROM {source} {within} GROUP BY 3, 4",
                bounds,
            )


def lead_spans(
    store: Store, stream: Stream, span_s: int, start: float, end: float
) -> list[LeadSpan]:
    """The spans of `MINUTE_S` or `LONG_S` that touch this range."""
    grades = get_args(Grade)
    return [
        LeadSpan(t, name, dict(zip(grades, cells, strict=False)), *_means(cells[len(grades) :]))
        for t, name, *cells in _read(store, _LEADS, stream, span_s, start, end)
    ]


def electrode_spans(
    store: Store, stream: Stream, span_s: int, start: float, end: float
) -> list[ElectrodeSpan]:
    """The spans of `MINUTE_S` or `LONG_S` that touch this range."""
    states = get_args(State)
    return [
        ElectrodeSpan(
            t, name, dict(zip(states, cells, strict=False)), *_means(cells[len(states) :])
        )
        for t, name, *cells in _read(store, _ELECTRODES, stream, span_s, start, end)
    ]


def usable_seconds(store: Store, stream: Stream) -> dict[str, int]:
    """For each channel, how many seconds were good or fair."""
    query = "SELECT channel, sum(good_s + fair_s) FROM lead_spans WHERE stream = ? AND span_s = ?"
    return dict(store.db.execute(f"{query} GROUP BY channel", [stream.id, LONG_S]))


def _read(
    store: Store, summary: _Summary, stream: Stream, span_s: int, start: float, end: float
) -> sqlite3.Cursor:
    return store.db.execute(
        f"SELECT t, {summary.key}, {', '.join(summary.terms)} FROM {summary.table} "
        "WHERE stream = ? AND span_s = ? AND t > ? AND t < ? ORDER BY t",
        [stream.id, span_s, start - span_s, end],
    )


def _means(cells: list[float]) -> list[float | None]:
    return [
        total / count if count else None
        for total, count in zip(cells[::2], cells[1::2], strict=True)
    ]
