"""When the newest verdict on a device no longer tells of the present."""

from ..phrases import span_text
from ..store import Stream
from ..trial import Subject

_SHARE_OF_ALERT_DELAY = 0.6
"""The page shows a silence well before it becomes an alert."""
_MAX_LAG_S = 9.0
_FIRST_START = " The first start after installing takes half a minute; no sample is lost."


def age_s(stream: Stream, now: float) -> float:
    """Stamps can run ahead of the clock, so a sample is at least as old as its arrival."""
    return max(0.0, now - min(stream.last_end or 0, stream.received or 0))


def why_stale(subject: Subject, stream: Stream, now: float) -> str | None:
    patience_s = _SHARE_OF_ALERT_DELAY * subject.alerts.no_data_s + stream.pace_s
    age = age_s(stream, now)
    if abs(now - (stream.received or 0)) > patience_s:
        return f"No ECG for {span_text(age)}."
    if age > subject.late_s + stream.pace_s:
        return f"The newest ECG is {span_text(age)} old: the device is behind, or its clock is."
    if stream.judged_end is None or stream.judged_at is None:
        slow = (stream.last_end or 0) - (stream.first_t or 0) > _MAX_LAG_S
        return f"Waiting for the first verdict.{_FIRST_START if slow else ''}"
    lag_s = min(now, stream.last_end or now) - stream.judged_end
    if now - stream.judged_at > patience_s or lag_s > _MAX_LAG_S + stream.pace_s:
        lag = span_text(max(lag_s, now - stream.judged_at))
        return f"ECG is being recorded, but verdicts lag by {lag}."
    return None
