"""SNR, noise and waveforms over days of wear, as Joutsen et al. 2024 show them."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure as Canvas

from ....quality.study.statistics import quartile_dispersion, spread
from ....quality.study.stretch import BEAT_S
from .. import plots
from ..document import Cell, Column, Figure, Section, Table
from ..phases import DAY_H
from ..study import Study, Take, first_of_each, having, sample, split
from . import joutsen_impedance, tables
from .tables import ELECTRODE, SNR, Metric, N

_NOISE = (
    Metric("noise_pp_uv", "Peak to peak", "µV"),
    Metric("noise_power_uv2", "Power", "µV²"),
)
_DISTORTION = (
    Metric("undershoot_uv", "Undershoot", "µV"),
    Metric("recovery_uv_per_s", "Recovery slope", "µV/s"),
)
_MOST_HOURS = 4
_STATE = Column("Phase", "phase")
_HOUR = Column("Wear", "wear")


def section(study: Study) -> Section:
    section = Section("joutsen", "Settling and long-term wear", "Joutsen et al. 2024")
    _settling(study, section)
    visits = _visits(study)
    _long_term(study, section, visits)
    joutsen_impedance.add(study, section, visits)
    _noise(study, section)
    _beats(study, section)
    return section


def _visits(study: Study) -> dict[str, dict[float, list[Take]]]:
    """By phase, rest first, and by hour of wear. Of many hours, only whole days are kept."""
    hours = sorted({take.hour for take in study.visits})
    if len(hours) > _MOST_HOURS:
        days = [hour for hour in hours if hour % DAY_H == 0]
        hours = days if len(days) > 1 else hours
        hours = [
            hours[n]
            for n in np.unique(np.linspace(0, len(hours) - 1, _MOST_HOURS).round().astype(int))
        ]
    ordered = sorted(study.visits, key=lambda take: (take.kind != "rest", take.hour))
    states = split((t for t in ordered if t.hour in hours), lambda t: t.kind or t.activity)
    return {state: split(takes, lambda take: take.hour) for state, takes in states.items()}


def _settling(study: Study, section: Section) -> None:
    metrics = tables.measured(study.minutes, (SNR, joutsen_impedance.BAND))
    minutes = sorted({take.minute for take in study.minutes if take.values})
    if len(minutes) < 2:
        section.needs.append("SNR by minute of settling needs a `settling` phase of 2 min or more.")
        return
    groups = study.by_group(take for take in study.minutes if take.values)

    def draw(canvas: Canvas) -> None:
        looks = plots.looks_of(study.groups, study.reference)
        titles = [metric.label for metric in metrics] if len(metrics) > 1 else [""]
        for axes, metric in zip(plots.panels(canvas, titles, 2), metrics, strict=True):
            for group, takes in groups.items():
                steps = split(takes, lambda take: take.minute)
                samples = {minute: sample(steps.get(minute, []), metric.key) for minute in minutes}
                plots.course(axes, looks[group], samples)
            axes.set(xlabel="Minute of settling", ylabel=metric.title)
            axes.set_xticks(minutes[:: 1 + len(minutes) // 16])
            if metric is not SNR:
                plots.logarithmic(axes, "y")
        plots.legend(canvas, looks, groups)

    assumed = " The first sample is taken for the first contact." if study.assumed_contact else ""
    caption = f"Settling after the electrodes go on. {tables.BANDS}{assumed}"
    rows: list[list[Cell]] = [
        [group, tables.subjects_in(takes)]
        + [tables.spread((t for t in takes if t.minute == n), SNR.key) for n in minutes]
        for group, takes in study.by_group(having(study.minutes, SNR.key)).items()
    ]
    columns = [ELECTRODE, N, *(Column(str(n), f"minute_{n}_db", 1, "Minute") for n in minutes)]
    section.add(
        Figure("settling", caption, 68, draw),
        Table(
            "settling",
            "SNR in dB by minute of settling.",
            columns,
            rows,
            tables.MEDIANS,
            folded=True,
        ),
    )


def _long_term(study: Study, section: Section, visits: dict[str, dict[float, list[Take]]]) -> None:
    cells = {
        (state, f"{hour:g} h"): study.samples(takes, SNR.key)
        for state, hours in visits.items()
        for hour, takes in hours.items()
        if having(takes, SNR.key)
    }
    if not {"rest", "movement"} <= {state for state, _ in cells}:
        section.needs.append("SNR at rest against movement needs `rest` and `movement` phases.")
    if len({hour for _, hour in cells}) < 2:
        section.needs.append("SNR over time needs phases, or unbroken wear, at 24 h or later.")
    if not cells:
        return
    scored = having([*study.minutes, *study.visits], SNR.key)
    rows: list[list[Cell]] = []
    for group, takes in study.by_group(having(study.visits, SNR.key)).items():
        spreads = [spread(own.get(group, {}).values()) for own in cells.values()]
        dispersion = quartile_dispersion(t.values[SNR.key] for t in scored if t.group == group)
        rows.append([group, tables.subjects_in(takes), *spreads, dispersion])
    columns = [Column(hour, f"{state}_{hour}_db", 1, state.capitalize()) for state, hour in cells]
    held = len([take for take in study.visits if take.values.get("snr_qrs_held")])
    note = (
        f"{tables.MEDIANS} QCD is the quartile coefficient of dispersion of the linear SNR, over "
        "all minutes of settling and all phases."
    )
    if held:
        note += f" In {held} of the phases noise hid the beats, and an earlier QRS range stood in."
    states = list(dict.fromkeys(state for state, _ in cells))

    def draw(canvas: Canvas) -> None:
        looks = plots.looks_of(study.groups, study.reference)
        panels = plots.panels(canvas, [state.capitalize() for state in states], 3, sharey=True)
        for axes, state in zip(panels, states, strict=True):
            plots.boxes(axes, looks, {hour: own for (s, hour), own in cells.items() if s == state})
            axes.set_xlabel("Wear")
        panels[0].set_ylabel(SNR.title)
        plots.legend(canvas, looks, (group for own in cells.values() for group in own))

    caption = "SNR in dB by electrode, phase and hours of wear."
    section.add(
        Table("snr", caption, [ELECTRODE, N, *columns, Column("QCD", "qcd", 2)], rows, note)
    )
    if len(study.subjects) > 1 and len(cells) * len(rows) > 1:
        height_mm = 10 + 62 * -(-len(states) // 3)
        section.add(
            Figure("snr", f"SNR by phase and hours of wear. {tables.BOXES}", height_mm, draw)
        )
    labels, found = [_STATE, _HOUR], tables.contrasts(study.reference, cells)
    several = {row: samples for row, samples in cells.items() if len(samples) > 2}
    tests = [
        tables.ranks("snr-ranks", "Whether the electrodes differ in SNR.", labels, several),
        tables.differences("snr-tests", "Tests of the SNR, in dB.", labels, found),
    ]
    section.add(*tests)
    if not any(tests):
        section.needs.append(tables.TOO_FEW)


def _noise(study: Study, section: Section) -> None:
    groups = study.by_group(first_of_each(having(study.settled, _NOISE[0].key)))
    if not groups:
        section.needs.append("Noise and average beats need ECG at rest, with a known `unit`.")
        return
    caption = "Noise of the settled electrodes in 0.05–100 Hz, without mains."
    table = tables.medians("noise", caption, [ELECTRODE], _rows(groups), _NOISE)
    if study.floor:
        floors = [study.floor[metric.key] for metric in _NOISE]
        shares = [
            [
                100 * floor / own.median
                if (own := tables.spread(takes, m.key)) and own.median
                else None
                for m, floor in zip(_NOISE, floors, strict=True)
            ]
            for takes in groups.values()
        ]
        over = "Amplifier’s share (%)"
        added = [Column(m.label.lower(), f"floor_{m.key}_percent", None, over) for m in _NOISE]
        table.columns = [*table.columns, *added]
        table.rows = [[*row, *own] for row, own in zip(table.rows, shares, strict=True)]
        table.rows.append(
            ["amplifier, inputs shorted", None, *(spread([x]) for x in floors), None, None]
        )
    else:
        section.needs.append("The amplifier’s floor needs a recording as `amplifier.shorted`.")
    section.add(table)


def _beats(study: Study, section: Section) -> None:
    groups = study.by_group(first_of_each(t for t in study.settled if t.beat_mv is not None))
    if not groups:
        return

    def draw(canvas: Canvas) -> None:
        looks = plots.looks_of(study.groups, study.reference)
        whole, close = plots.panels(canvas, ["Average beat", "Undershoot and recovery"], 2)
        after = (BEAT_S >= 0.012) & (BEAT_S <= 0.2)
        for group, takes in groups.items():
            beat_mv = np.median([_upright(take) for take in takes], axis=0)
            whole.plot(1000 * BEAT_S, beat_mv, color=looks[group].colour, linewidth=0.9)
            close.plot(
                1000 * BEAT_S[after], 1000 * beat_mv[after], **looks[group].line, markevery=6
            )
        whole.set(xlabel="Time from R (ms)", ylabel="Voltage (mV)")
        close.set(xlabel="Time from R (ms)", ylabel="Voltage (µV)")
        plots.legend(canvas, looks, groups)

    section.add(
        Figure(
            "beats",
            "The median beat of the settled electrodes, as the median over subjects, with R "
            "turned upwards. Hearts differ, so only types that the same subjects wore compare.",
            66,
            draw,
        ),
        tables.medians(
            "undershoot",
            "Undershoot after R, and the slope of its recovery.",
            [ELECTRODE],
            _rows(groups),
            _DISTORTION,
            "Both include the heart’s own S wave.",
        ),
    )


def _upright(take: Take) -> np.ndarray:
    beat_mv = np.asarray(take.beat_mv)
    return beat_mv if beat_mv[np.abs(BEAT_S).argmin()] >= 0 else -beat_mv


def _rows(groups: dict[str, list[Take]]) -> dict[tables.Labels, Sequence[Take]]:
    return {(group,): takes for group, takes in groups.items()}
