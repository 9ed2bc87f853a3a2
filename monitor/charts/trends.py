"""Lines and bands over a stretch of the wear."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...streams.phrases import number_text, ohm_text
from ...streams.status import SubjectStatus
from ...streams.store import history
from ..visit import Visit
from .axes import Scale, Tick, boxes_path, clock_ticks, line_path

BAND_HEIGHTS = {
    "stable": (0, 28),
    "settling": (0, 58),
    "movement": (45, 85),
    "no_data": (0, 100),
    "degraded": (0, 78),
    "off": (0, 100),
}
"""The bottom and top of each state in a band. Later ones are drawn over earlier ones."""

_OPEN_OHM = 2e8
"""What an open circuit reads is off the scale, lest it flatten every other reading."""
_READINGS_JOINED_S = 1800
_UNWRITTEN_AFTER_S = 600
"""The middle of a longer gap has no rows."""


class Line(NamedTuple):
    label: str
    series: int
    """Chooses the colour and the dashes."""
    path: str
    dots: bool = False


class Plot(NamedTuple):
    lines: list[Line]
    across: list[Tick]
    up: list[Tick]


def snr_plot(visit: Visit, subject: SubjectStatus, axis: Scale) -> Plot:
    """Of the leads that carry ECG."""
    names = ecg_leads(visit, subject)
    found = series_of(visit, subject, "snr_db", axis, names)
    scale = Scale.around(_values(found), 15)
    return _plot(visit, found, names, axis, scale, lambda db: number_text(db, "dB"))


def impedance_plot(visit: Visit, subject: SubjectStatus, axis: Scale) -> Plot:
    names = [electrode.electrode for electrode in subject.electrodes]
    found = series_of(visit, subject, "impedance_ohm", axis, names)
    on_skin = [ohm for ohm in _values(found) if ohm < _OPEN_OHM]
    scale = Scale.around(on_skin or _values(found), 0.8, log=True)
    return _plot(visit, found, names, axis, scale, ohm_text, _READINGS_JOINED_S)


def state_bands(visit: Visit, subject: SubjectStatus, axis: Scale) -> dict[str, dict[str, str]]:
    """For each electrode, the path of each state."""
    ranges = {e.electrode: {state: [] for state in BAND_HEIGHTS} for e in subject.electrodes}
    settings = visit.trial.settings(subject.id)
    for stream in visit.streams(subject):
        assert visit.store
        states = history.states(visit.store, stream, axis.low, axis.high)
        gaps = history.gaps(visit.store, stream, axis.low, axis.high)
        unjudged = [(gap.start, gap.end) for gap in gaps if gap.lost_s > _UNWRITTEN_AFTER_S]
        if subject.stale and stream.last_end == subject.last_t:
            unjudged.append((stream.judged_end or stream.first_t or 0, np.inf))
        for name in settings.montage(stream.channels).electrodes:
            ranges[name]["no_data"] += unjudged
        for name in ranges.keys() & states.keys():
            for state, held in states[name].items():
                ranges[name][state] += held
    return {
        name: {s: boxes_path(axis, held, *BAND_HEIGHTS[s]) for s, held in own.items() if held}
        for name, own in ranges.items()
    }


def band_key() -> dict[str, dict[str, str]]:
    """A sample of each state's band."""
    return {
        state: {state: boxes_path(Scale(0, 1), [(0, 1)], *heights)}
        for state, heights in BAND_HEIGHTS.items()
    }


def ecg_leads(visit: Visit, subject: SubjectStatus) -> list[str]:
    noise_leads = visit.trial.settings(subject.id).noise_leads
    return [lead.channel for lead in subject.leads if lead.channel not in noise_leads]


def series_of(
    visit: Visit,
    subject: SubjectStatus,
    measure: history.Measure,
    axis: Scale,
    names: Sequence[str],
    step_s: int | None = None,
) -> history.Series:
    """Over all of the subject's devices, for these leads or electrodes."""
    step_s = step_s or history.step_s(axis.low, axis.high)
    points: dict[str, list[tuple[float, float]]] = {}
    for stream in visit.streams(subject):
        assert visit.store
        own = history.series(visit.store, stream, measure, axis.low, axis.high, step=step_s).points
        points |= {name: sorted(points.get(name, []) + own[name]) for name in names if name in own}
    return history.Series(step_s, points)


def _values(found: history.Series) -> list[float]:
    return [value for points in found.points.values() for _, value in points]


def _plot(
    visit: Visit,
    found: history.Series,
    names: list[str],
    axis: Scale,
    scale: Scale,
    text: Callable[[float], str],
    joined_s: float = 0,
) -> Plot:
    lines = []
    for name, points in found.points.items():
        t, values = np.array(points).T
        breaks = np.flatnonzero(np.diff(t) > max(joined_s, 1.5 * found.step_s)) + 1
        across, up = (np.insert(p, breaks, np.nan) for p in (axis.places(t), scale.places(values)))
        lines.append(Line(name, names.index(name), line_path(across, up)))
    return Plot(lines, clock_ticks(axis, visit.local), scale.ticks(text) if lines else [])
