"""Motion artefact against pressure and padding, as Cömert et al. 2013 show it."""

from collections.abc import Sequence
from itertools import combinations
from statistics import variance

from matplotlib.figure import Figure as Canvas

from ....quality.impedance.mounting import PRESSURE_MMHG
from .. import plots
from ..document import Cell, Column, Figure, Section, Table
from ..study import Study, Take, having, sample, split
from . import tables
from .tables import MEASURE, Metric

_OF_THE_ECG = (
    Metric("noise_score", "Noise score", "", 2),
    Metric("artefact_pp_uv", "Artefact, peak to peak", "µV"),
    Metric("artefact_energy_uv2", "Artefact, 1–7 Hz", "µV²"),
)
_OF_THE_IMPEDANCE = (
    Metric("baseline_ohm", "Impedance, baseline", "Ω"),
    Metric("peak_to_peak_ohm", "Impedance, peak to peak", "Ω"),
    Metric("energy_ohm2", "Impedance, 1–7 Hz", "Ω²"),
)
_PADDING = Column("Padding", "padding")
_PRESSURE = Column("Pressure (mmHg)", "pressure_mmhg")
_FACTOR = Column("Between", "factor")
_UNSTATED = "not stated"


def section(study: Study) -> Section:
    section = Section("comert", "Pressure and padding", "Cömert et al. 2013")
    takes = [
        take
        for take in study.phases
        if take.kind in ("movement", None)
        and (take.conditions.padding or take.conditions.pressure_mmhg is not None)
    ]
    metrics = tables.measured(takes, (*_OF_THE_ECG, *_OF_THE_IMPEDANCE))
    if not metrics:
        section.needs.append("It needs `movement` phases with `pressure_mmhg` or `padding`.")
        return section
    takes.sort(key=lambda take: take.conditions.pressure_mmhg or 0)
    several = len({take.group for take in takes}) > 1

    def padding(take: Take) -> str:
        name = take.conditions.padding or _UNSTATED
        return f"{take.group}, {name}" if several else name

    paddings, pressures = split(takes, padding), split(takes, _pressure)
    nested = {name: split(own, _pressure) for name, own in paddings.items()}
    section.add(
        tables.medians(
            "artefact",
            "Motion artefact by padding and pressure.",
            [_PADDING, _PRESSURE],
            tables.flattened(nested),
            metrics,
            "The noise score is missed and false peaks a beat. Energies are of one second.",
        )
    )
    if len(pressures.keys() - {_UNSTATED}) > 1:
        section.add(_against_pressure(paddings, metrics), _variances(nested, pressures, metrics))
    else:
        section.needs.append("The course against pressure needs two pressures or more.")
    families = {
        (factor, metric.label): tables.samples_of(groups, metric.key)
        for factor, groups in (("pressure", pressures), ("padding", paddings))
        for metric in metrics
    }
    caption, labels = "Whether pressures differ, and paddings.", [_FACTOR, MEASURE]
    tests = tables.ranks("ranks", caption, labels, families)
    caption = "Tests between two pressures, and between two paddings."
    section.add(
        tests, tables.differences("tests", caption, labels, tables.contrasts(None, families))
    )
    if not tests:
        section.needs.append(f"Tests need {tables.FEWEST} subjects at each pressure or padding.")
    pairs = {
        f"{one.label} and {other.label[0].lower()}{other.label[1:]}": (takes, one.key, other.key)
        for one, other in combinations(metrics, 2)
    }
    label = Column("Measures", "measures")
    section.add(tables.correlations("correlations", "Spearman’s ρ of the measures.", label, pairs))
    if not having(takes, "artefact_pp_uv"):
        section.needs.append("The artefact’s size needs ECG with a known `unit`.")
    if not having(takes, "energy_ohm2"):
        section.needs.append("The impedance’s changes need one frequency, read 14 times a second.")
    return section


def _pressure(take: Take) -> str:
    mmhg = take.conditions.pressure_mmhg
    return _UNSTATED if mmhg is None else f"{mmhg:g}"


def _against_pressure(paddings: dict[str, list[Take]], metrics: Sequence[Metric]) -> Figure:
    def draw(canvas: Canvas) -> None:
        looks = plots.looks_of(list(paddings))
        panels = plots.panels(canvas, [metric.label for metric in metrics], 3)
        for axes, metric in zip(panels, metrics, strict=True):
            axes.axvspan(*PRESSURE_MMHG, color="#eef0f3", zorder=0, linewidth=0)
            for name, takes in paddings.items():
                steps = split(takes, lambda take: take.conditions.pressure_mmhg).items()
                samples = {x: sample(own, metric.key) for x, own in steps if x is not None}
                plots.course(axes, looks[name], samples)
            axes.set(xlabel=_PRESSURE.header, ylabel=metric.unit or "errors a beat")
            axes.set_ylim(bottom=0)
        plots.legend(canvas, looks, paddings)

    caption = (
        f"Motion artefact against pressure, by padding. {tables.BANDS} "
        "The grey range is the one that the paper found best."
    )
    return Figure("pressure", caption, 10 + 48 * -(-len(metrics) // 3), draw)


def _variances(
    nested: dict[str, dict[str, list[Take]]],
    pressures: dict[str, list[Take]],
    metrics: Sequence[Metric],
) -> Table | None:
    def between_paddings(pressure: str, metric: Metric) -> Cell:
        cells = (tables.spread(own.get(pressure, []), metric.key) for own in nested.values())
        medians = [cell.median for cell in cells if cell]
        return variance(medians) if len(medians) > 1 else None

    if len(nested) < 2:
        return None
    return Table(
        "variance",
        "The variance between paddings at each pressure.",
        [_PRESSURE, *(Column(metric.label, f"{metric.key}_variance") for metric in metrics)],
        [[one, *(between_paddings(one, metric) for metric in metrics)] for one in pressures],
        "Of the paddings’ medians, in the square of each measure’s unit.",
    )
