"""One subject now: electrodes, ECG and measures."""

from typing import NamedTuple

from ...quality.windows import MEASURES, WINDOW_S, Measure, Window
from ...streams.phrases import UNKNOWN
from ...streams.status import SubjectStatus
from ...streams.store.tables import WINDOWS
from ..charts.axes import clock_ticks
from ..charts.montage import diagram
from ..charts.spectrum import newest_sweeps, spectrum_plot
from ..charts.trends import ecg_leads, impedance_plot, snr_plot
from ..markup import render
from ..visit import Visit
from .glance import all_strips, glance, newest_axis, whole_axis

_LENGTHS_S = (5, 10, 30)


class MeasureRow(NamedTuple):
    name: str
    explanation: str
    limits: str
    cells: list[tuple[str, bool | None]]
    """For each lead, the value and whether it is within the limits."""


def draw(visit: Visit) -> str:
    (subject,) = visit.status.subjects
    settings = visit.trial.settings(subject.id)
    length_s = next((s for s in _LENGTHS_S if s == visit.number("seconds")), 10)
    filtered = visit.query.get("ecg") != "raw"
    axis, whole = newest_axis(visit, subject, length_s), whole_axis(visit, subject)
    windows = _newest_windows(visit, subject)
    rows = [_row(n, measure, windows) for n, measure in enumerate(MEASURES)]
    names = [electrode.electrode for electrode in subject.electrodes]
    sweeps = newest_sweeps(visit.store, subject.id, names) if visit.store else []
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
        windows=windows,
        indices=[row for row in rows if row.name.endswith("SQI")],
        others=[row for row in rows if not row.name.endswith("SQI")],
        snr=snr_plot(visit, subject, whole),
        impedance=impedance_plot(visit, subject, whole),
        sweeps=sweeps,
        spectrum=spectrum_plot(sweeps),
    )


def _newest_windows(visit: Visit, subject: SubjectStatus) -> dict[str, Window | None]:
    """For each lead that carries ECG. A window from before a gap is not the present one."""
    windows: dict[str, Window | None] = dict.fromkeys(ecg_leads(visit, subject))
    graded = {lead.channel for lead in subject.leads if subject.stale or lead.grade != "missing"}
    for stream in sorted(visit.streams(subject), key=lambda stream: stream.last_end or 0):
        assert visit.store
        for window in visit.store.rows(
            WINDOWS, stream, (stream.judged_end or 0) - 2 * WINDOW_S - 1
        ):
            if window.channel in windows and window.channel in graded:
                windows[window.channel] = window
    return windows


def _row(place: int, measure: Measure, windows: dict[str, Window | None]) -> MeasureRow:
    values = [window.values[place] if window else None for window in windows.values()]
    return MeasureRow(
        measure.name.replace("sqi", "SQI"),
        measure.explanation,
        _limits_text(measure),
        [(_value_text(value, measure.unit), measure.is_good(value)) for value in values],
    )


def _value_text(value: float | None, unit: str) -> str:
    return UNKNOWN if value is None else f"{float(f'{value:.3g}'):g} {unit}".strip()


def _limits_text(measure: Measure) -> str:
    low, high = (
        None if end is None else _value_text(end, "") for end in measure.good or (None,) * 2
    )
    text = (
        f"{low} to {high}" if low and high else f"≥ {low}" if low else f"≤ {high}" if high else ""
    )
    return f"size {text}" if text and measure.unsigned else text
