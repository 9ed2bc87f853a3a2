"""How long each electrode was of use, and what went wrong."""

from collections import Counter
from collections.abc import Iterable, Sequence
from statistics import median

from matplotlib.figure import Figure as Canvas
from matplotlib.patches import Patch

from .. import plots
from ..document import Cell, Column, Figure, Section, Table
from ..study import ElectrodeWear, Raised, Study, Take, Wear, sample, split
from . import activity, tables
from .tables import SNR, Metric

_STATES = {
    "stable": "#9fd3c0",
    "settling": "#0072b2",
    "movement": "#f0b429",
    "degraded": "#d55e00",
    "off": "#5c1a33",
    "no_data": "#eceef1",
}
_ROWS_A_FIGURE = 63
_LONGEST_TABLE, _LONGEST_PRINTED = 24, 66
_WELL_RECORDED = 0.25
_SHORTEST_S = 300


def section(study: Study) -> Section:
    section = Section("wear", "Wear")
    if not study.wears:
        section.needs.append("It needs ECG.")
        return section
    subjects = _by_subject(study).values()
    worn = _unit(max(map(_total, subjects)))
    recorded = _unit(max(sum(wear.recorded_s for wear in own) for own in subjects))
    activity.add(study, section)
    section.add(_materials(study), _subjects(study, *worn))
    # Where little of the wear was recorded, a figure over all of it would be next to empty.
    if sum(wear.recorded_s for wear in study.wears) > _WELL_RECORDED * _total(study.wears):
        section.add(*_timelines(study, *worn), _course(study, *worn))
    section.add(_electrodes(study, *recorded))
    return section


def _unit(longest_s: float) -> tuple[str, float]:
    return ("h", 3600) if longest_s > 7200 else ("min", 60)


def _materials(study: Study) -> Table | None:
    takes = []
    for wear in study.wears:
        for one in wear.electrodes if wear.recorded_s > _SHORTEST_S else ():
            values = {"usable_percent": min(100, 100 * one.usable_s / wear.recorded_s)}
            values |= {} if one.settle_s is None else {"settled_min": one.settle_s / 60}
            takes.append(
                Take(subject=wear.subject, channel="", conditions=one.conditions, values=values)
            )
    materials = split(takes, lambda take: (take.conditions.material or "not stated",))
    if len(materials) < 2 and len(study.subjects) < 2:
        return None
    return tables.medians(
        "materials",
        "The whole wear, by material.",
        [Column("Material", "material")],
        materials,
        (
            Metric("usable_percent", "Usable", "% of recorded", 1),
            Metric("settled_min", "Settled in", "min", 1),
        ),
        "An electrode that never settled gives no time.",
    )


def _subjects(study: Study, unit: str, unit_s: float) -> Table:
    rows = []
    for subject, wears in _by_subject(study).items():
        gaps_s = [gap_s for wear in wears for gap_s in wear.gaps_s]
        times_s = (_total(wears), sum(wear.recorded_s for wear in wears))
        gaps = [len(gaps_s), *(t / unit_s for t in (sum(gaps_s), max(gaps_s, default=0)))]
        alerts = _alerts(study, study.alerts.get(subject, []))
        rows.append([subject, len(wears), *(t / unit_s for t in times_s), *gaps, *alerts])
    columns = [
        Column("Subject", "subject"),
        Column("Recordings", "recordings", 0),
        Column(f"Worn ({unit})", f"worn_{unit}", 1),
        Column(f"Recorded ({unit})", f"recorded_{unit}", 1),
        Column("count", "gaps", 0, "Gaps"),
        Column(f"in all ({unit})", f"gaps_{unit}", 1, "Gaps"),
        Column(f"longest ({unit})", f"longest_gap_{unit}", 1, "Gaps"),
        *_alert_columns(study),
    ]
    note = "Gaps include planned pauses. " + (
        "An alert is answered once someone acknowledges or snoozes it."
        if _watched(study)
        else "Nobody watched these recordings: the alerts are those that they would have raised."
    )
    return Table("subjects", "Wear, gaps and alerts of each subject.", columns, rows, note)


def _electrodes(study: Study, unit: str, unit_s: float) -> Table:
    worn = [(wear.subject, electrode) for wear in study.wears for electrode in wear.electrodes]
    alike = split(worn, lambda pair: (pair[0], pair[1].electrode, _described(pair[1])))
    states = [state for state in _STATES if state != "no_data"]
    kinds = Counter(key[:2] for key in alike)
    rows = []
    for (subject, name, described), pairs in alike.items():
        own = [electrode for _, electrode in pairs]
        settled = [one.settle_s / 60 for one in own if one.settle_s is not None]
        alerts = [alert for one in own for alert in one.alerts]
        rows.append(
            [
                *(subject, name, described or "not stated"),
                sum(one.usable_s for one in own) / unit_s,
                median(settled) if settled else None,
                *(sum(one.seconds[state] for one in own) / unit_s for state in states),
                *_alerts(study, alerts),
            ]
        )
    columns = [
        Column("Subject", "subject"),
        Column("Electrode", "electrode"),
        Column("Kind", "kind"),
        Column(f"Usable ({unit})", f"usable_{unit}", 1),
        Column("Settled in (min)", "settled_min", 1),
        *(Column(state, f"{state}_{unit}", 1, f"Time in each state ({unit})") for state in states),
        *_alert_columns(study),
    ]
    note = (
        "Usable time is that of the best lead that the electrode is in. Settling runs from the "
        "first sample until it is first stable; a dash means never, or that it was on before."
    )
    folded = len(rows) > (
        _LONGEST_TABLE if max(kinds.values(), default=0) > 1 else _LONGEST_PRINTED
    )
    return Table("electrodes", "Wear of each electrode.", columns, rows, note, 2, folded)


def _described(electrode: ElectrodeWear) -> str:
    made = electrode.conditions
    area = made.area_cm2 and f"{made.area_cm2:g} cm²"
    pressure = None if made.pressure_mmhg is None else f"{made.pressure_mmhg:g} mmHg"
    return ", ".join(str(p) for p in (made.material, area, made.site, made.padding, pressure) if p)


def _watched(study: Study) -> bool:
    return any(wear.began is not None for wear in study.wears)


def _alert_columns(study: Study) -> list[Column]:
    if not _watched(study):
        return [Column("Alerts", "alerts", 0)]
    return [
        Column("raised", "alerts", 0, "Alerts"),
        Column("answered", "answered", 0, "Alerts"),
        Column("median wait (min)", "median_answer_min", 1, "Alerts"),
    ]


def _alerts(study: Study, alerts: Sequence[Raised]) -> list[Cell]:
    waits = [alert.answer_s / 60 for alert in alerts if alert.answer_s is not None]
    answers = [len(waits), median(waits) if waits else None] if _watched(study) else []
    return [len(alerts), *answers]


def _timelines(study: Study, unit: str, unit_s: float) -> list[Figure]:
    """None for a set of short recordings, which share no axis of time."""
    rows = [(wear.subject, electrode) for wear in study.wears for electrode in wear.electrodes]
    if len({(subject, one.electrode) for subject, one in rows}) < len(rows):
        return []
    if max(wear.worn_s for wear in study.wears) < _SHORTEST_S:
        return []
    scale = 3600 / unit_s

    def draw(canvas: Canvas, part: Sequence[tuple[str, ElectrodeWear]]) -> None:
        axes = canvas.subplots()
        subjects = list(dict.fromkeys(subject for subject, _ in part))
        places = [n + 0.6 * subjects.index(subject) for n, (subject, _) in enumerate(part)]
        for y, (_, one) in zip(places, part, strict=True):
            first, last = one.strip[0], one.strip[-1]
            runs = [(first[0], last[0] + last[1] - first[0], "no_data"), *one.strip]
            axes.broken_barh(
                [(scale * start, scale * length) for start, length, _ in runs],
                (y - 0.42, 0.84),
                facecolors=[_STATES[state] for *_, state in runs],
                linewidth=0,
            )
        axes.set_yticks(places, [f"{subject}  {one.electrode}" for subject, one in part], size=6.5)
        axes.set(xlabel=f"Wear ({unit})", ylim=(places[-1] + 0.7, -0.7), xmargin=0)
        axes.tick_params(axis="y", length=0)
        axes.spines["left"].set_visible(False)
        axes.grid(False)
        handles = [Patch(color=colour) for colour in _STATES.values()]
        plots.key(canvas, handles, [state.replace("_", " ") for state in _STATES])

    caption = (
        "The state of each electrode. Each span of a minute, or of ten in wear of over 6 h, shows "
        "its longest trouble if that filled a tenth of it."
    )
    parts = [rows[n : n + _ROWS_A_FIGURE] for n in range(0, len(rows), _ROWS_A_FIGURE)]
    return [
        Figure(
            f"states-{n}" if n > 1 else "states",
            caption,
            22 + min(5.0, 185 / len(parts[0])) * len(part),
            lambda canvas, part=part: draw(canvas, part),
        )
        for n, part in enumerate(parts, 1)
    ]


def _course(study: Study, unit: str, unit_s: float) -> Figure | None:
    if not study.course:
        return None
    step_h = 1 if max(take.hour for take in study.course) > 12 else 1 / 6

    def draw(canvas: Canvas) -> None:
        axes, looks = canvas.subplots(), plots.looks_of(study.groups, study.reference)
        groups = study.by_group(study.course)
        for group, takes in groups.items():
            steps = split(takes, lambda take: int(take.hour / step_h + 1e-6))
            samples = {
                (n + 0.5) * step_h * 3600 / unit_s: sample(steps.get(n, []), SNR.key)
                for n in range(min(steps), max(steps) + 1)
            }
            plots.course(axes, looks[group], samples)
        axes.set(xlabel=f"Wear ({unit})", ylabel=SNR.title)
        plots.legend(canvas, looks, groups)

    return Figure("snr", f"SNR over the wear, whatever the activity. {tables.BANDS}", 62, draw)


def _by_subject(study: Study) -> dict[str, list[Wear]]:
    return split(study.wears, lambda wear: wear.subject)


def _total(wears: Iterable[Wear]) -> float:
    return sum(wear.worn_s for wear in wears)
