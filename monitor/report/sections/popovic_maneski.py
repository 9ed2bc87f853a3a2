"""The first 30 s of contact, as Popović-Maneski et al. 2020 show them."""

from collections.abc import Mapping, Sequence
from statistics import mean

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure as Canvas

from ....quality.study import statistics
from ....quality.study.statistics import Sample
from ....quality.windows.measures import BIN_EDGES_UV, BIN_NAMES
from .. import plots
from ..document import Cell, Column, Figure, P, Section, Table
from ..study import Study, Take, having, split
from . import tables
from .tables import ELECTRODE, MEASURE, Metric

_HIGH_PASSES = {"st": "0.05 Hz", "rhythm": "1 Hz"}
_RMS = (
    Metric("mains_uv", "Mains", "µV"),
    Metric("tremor_uv", "Tremor", "µV"),
    *(Metric(f"{use}_wander_uv", f"Wander above {hz}", "µV") for use, hz in _HIGH_PASSES.items()),
)
_QUIET = tuple(
    Metric(f"{use}_{key}", f"{label}, above {hz}", unit, 1)
    for use, hz in _HIGH_PASSES.items()
    for key, label, unit in (
        ("longest_quiet_s", "Longest quiet stretch", "s"),
        ("quiet_5s_count", "Quiet 5 s stretches", ""),
        ("quiet_2s_count", "Quiet 2 s stretches", ""),
    )
)
_METRICS = (*_RMS, *_QUIET)

_Samples = Mapping[str, Sample]


def section(study: Study) -> Section:
    section = Section("popovic-maneski", "The first 30 s of contact", "Popović-Maneski et al. 2020")
    groups = study.by_group(having(study.contacts, _RMS[0].key))
    if not groups:
        section.needs.append(
            "It needs the first 30 s of a `settling` phase, with a known `unit` and no rail."
        )
        return section
    if study.assumed_contact:
        section.add("Where no phases are described, the first sample is taken for first contact.")
    values = {m: {group: _means(own, m.key) for group, own in groups.items()} for m in _METRICS}
    note = "Quiet means under 0.1 mV. A subject gives the mean of its recordings."
    section.add(_table("measures", "Noise in the first 30 s.", values, note), _histogram(groups))

    everyone = set.intersection(*(set(own) for own in values[_RMS[0]].values()))
    if len(groups) > 1 and everyone:
        values = {metric: _percent(samples) for metric, samples in values.items()}
        caption = "Each measure in % of the subject’s sum over the types of electrode."
        note = "Only subjects who tried every type count. A sum of zero has no shares."
        plain = {metric._replace(unit="", digits=1): own for metric, own in values.items()}
        section.add(_table("shares", caption, plain, note), _boxes(study, values))
    else:
        section.needs.append(
            "Shares of a subject’s sum need someone who tried each of two types or more."
        )
    what = "shares" if len(groups) > 1 and everyone else "measures"
    families = {(metric.label,): samples for metric, samples in values.items()}
    tests = tables.ranks(
        "ranks", f"Whether the electrodes differ in these {what}.", [MEASURE], families
    )
    found = tables.contrasts(study.reference, families)
    section.add(tests, _normality(values, what))
    section.add(
        tables.differences("tests", f"Tests of the {what} between electrodes.", [MEASURE], found)
    )
    if not tests:
        section.needs.append(tables.TOO_FEW)
    return section


def _means(takes: Sequence[Take], key: str) -> Sample:
    subjects = split(having(takes, key), lambda take: take.subject)
    return {name: mean(take.values[key] for take in own) for name, own in subjects.items()}


def _percent(samples: _Samples) -> _Samples:
    shares = zip(samples, statistics.shares(list(samples.values())), strict=True)
    return {group: {s: 100 * share for s, share in own.items()} for group, own in shares if own}


def _table(name: str, caption: str, values: Mapping[Metric, _Samples], note: str) -> Table:
    groups = list(dict.fromkeys(group for samples in values.values() for group in samples))
    rows: list[list[Cell]] = []
    for metric, samples in values.items():
        cells = [statistics.spread(samples.get(group, {}).values()) for group in groups]
        rows.append([metric.title, max((cell.n for cell in cells if cell), default=0), *cells])
    columns = [MEASURE, tables.N, *(Column(group, group, 1) for group in groups)]
    return Table(name, caption, columns, rows, f"{tables.MEDIANS} {note}")


def _normality(values: Mapping[Metric, _Samples], what: str) -> Table:
    found = [
        (metric.label, group, test)
        for metric, samples in values.items()
        for group, own in samples.items()
        if (test := statistics.shapiro_wilk(own))
    ]
    corrected = statistics.holm([test.p for *_, test in found])
    heads = [Column("W", "w", 3), Column("p", "p"), Column("p, Holm", "p_holm")]
    rows = [
        [label, group, test.n, test.statistic, P(test.p), P(p_holm or 0, decides=True)]
        for (label, group, test), p_holm in zip(found, corrected, strict=True)
    ]
    caption = f"Shapiro-Wilk tests of whether the {what} are normally distributed."
    note = "With few subjects, a large p is no evidence that they are."
    return Table("normality", caption, [MEASURE, ELECTRODE, tables.N, *heads], rows, note, 2, True)


def _boxes(study: Study, shares: Mapping[Metric, _Samples]) -> Figure:
    def draw(canvas: Canvas) -> None:
        axes, looks = canvas.subplots(), plots.looks_of(study.groups, study.reference)
        plots.boxes(axes, looks, {metric.label: shares[metric] for metric in _RMS})
        axes.set(ylabel="Share of the subject’s sum (%)", ylim=(0, None))
        plots.legend(canvas, looks, shares[_RMS[0]])

    return Figure(
        "shares", f"RMS noise in the first 30 s; less is better. {tables.BOXES}", 64, draw
    )


def _histogram(groups: Mapping[str, Sequence[Take]]) -> Figure:
    def draw(canvas: Canvas) -> None:
        titles = [f"Above {hz}" for hz in _HIGH_PASSES.values()]
        panels = plots.panels(canvas, titles, 2, sharey=True)
        colours = colormaps["cividis_r"](np.linspace(0, 1, len(BIN_NAMES)))
        bars = []
        for axes, use in zip(panels, _HIGH_PASSES, strict=True):
            left, bars = np.zeros(len(groups)), []
            for name, colour in zip(BIN_NAMES, colours, strict=True):
                each = (_means(takes, f"{use}_{name}_share") for takes in groups.values())
                widths = np.array([100 * mean(own.values()) for own in each])
                bars.append(axes.barh(list(groups), widths, 0.75, left, color=colour))
                left = left + widths
            axes.set(xlabel="Time (%)", xlim=(0, 100), ylim=(len(groups) - 0.5, -0.5))
            axes.tick_params(axis="y", length=0)
            axes.grid(False)
        names = [*(f"≤ {edge} µV" for edge in BIN_EDGES_UV), f"> {BIN_EDGES_UV[-1]} µV"]
        plots.key(canvas, bars, names)

    caption = (
        "How large the wander was in the first 30 s, as the mean over subjects. Above 0.05 Hz it "
        "disturbs the analysis of ST segments, and above 1 Hz that of the rhythm."
    )
    return Figure("histogram", caption, 26 + 6 * len(groups), draw)
