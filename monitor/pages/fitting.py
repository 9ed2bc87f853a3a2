"""The ten minutes while the volunteer is still in the room: may they go?"""

from typing import Literal, NamedTuple

from ...streams.phrases import number_text, ohm_text
from ...streams.status import ElectrodeStatus, SubjectStatus
from ...streams.store.spans import MINUTE_S
from ..charts.axes import Scale
from ..charts.trends import ecg_leads, impedance_plot, series_of, snr_plot
from ..markup import render
from ..visit import Visit
from .glance import all_strips, glance, is_hidden, newest_axis

STEADY_S = 30
"""How long a contact must have been stable to be a go."""
_SHOWN_S = 600

Call = Literal["no_go", "unknown", "wait", "go"]
_WORST_FIRST: tuple[Call, ...] = ("no_go", "unknown", "wait", "go")


class Verdict(NamedTuple):
    electrode: ElectrodeStatus
    call: Call
    why: str
    advice: str = ""
    left_s: float | None = None
    """Until a go, if that can be told."""


def draw(visit: Visit) -> str:
    (subject,) = visit.status.subjects
    verdicts = [verdict(electrode) for electrode in subject.electrodes]
    calls = {one.call for one in verdicts}
    waits_s = [one.left_s for one in verdicts if one.call == "wait"]
    start = max(subject.first_t or visit.now, (subject.last_t or visit.now) - _SHOWN_S)
    axis = Scale(start, start + _SHOWN_S)
    minutes, rows = _minute_by_minute(visit, subject, axis)
    return render(
        "pages/fitting.html",
        visit=visit,
        glance=glance(visit, subject),
        call=next((call for call in _WORST_FIRST if call in calls), "unknown"),
        left_s=None if None in waits_s else max(filter(None, waits_s), default=None),
        verdicts=verdicts,
        snr=snr_plot(visit, subject, axis),
        impedance=impedance_plot(visit, subject, axis),
        minutes=minutes,
        rows=rows,
        strips=all_strips(visit, subject, newest_axis(visit, subject, 10), filtered=True),
    )


def verdict(electrode: ElectrodeStatus) -> Verdict:
    """A go needs a present verdict of stable that has lasted, and a mounting that is in range."""
    row, words = electrode.last, (electrode.evidence, electrode.advice)
    if is_hidden(electrode):
        return Verdict(electrode, "wait", *words)
    if row is None or electrode.state == "no_data":
        return Verdict(electrode, "unknown", *words)
    hopeless = row.cause in ("not_improving", "no_heartbeat") or row.mounting in ("loose", "tight")
    if hopeless or electrode.state in ("off", "degraded"):
        return Verdict(electrode, "no_go", *words)
    if electrode.state == "movement":
        return Verdict(electrode, "wait", electrode.evidence, "Keep still for a moment.")
    if electrode.state == "settling":
        left_s = None if row.settle_left_s is None else row.settle_left_s + STEADY_S
        return Verdict(electrode, "wait", "The contact is settling.", electrode.advice, left_s)
    if (left_s := STEADY_S - (row.time_s + 1 - row.since_s)) > 0:
        return Verdict(electrode, "wait", "The contact has only just become steady.", "", left_s)
    return Verdict(electrode, "go", *words)


def _minute_by_minute(
    visit: Visit, subject: SubjectStatus, axis: Scale
) -> tuple[list[str], dict[float, list[str]]]:
    """The headings, and the means of each minute, the latest first."""
    leads, electrodes = ecg_leads(visit, subject), [e.electrode for e in subject.electrodes]
    snr = series_of(visit, subject, "snr_db", axis, leads, MINUTE_S).points
    ohm = series_of(visit, subject, "impedance_ohm", axis, electrodes, MINUTE_S).points
    columns = {f"SNR {n}": {t: number_text(db, "dB") for t, db in snr[n]} for n in snr} | {
        f"|Z| {n}": {t: ohm_text(value) for t, value in ohm[n]} for n in ohm
    }
    times = sorted({t for column in columns.values() for t in column}, reverse=True)
    return list(columns), {
        t: [column.get(t, ohm_text(None)) for column in columns.values()] for t in times
    }
