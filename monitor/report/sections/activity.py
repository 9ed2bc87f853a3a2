"""The first thing to know of a study: which electrode was usable, in which activity."""

from collections.abc import Iterable, Mapping
from statistics import mean

from matplotlib.figure import Figure as Canvas

from ....quality.study.statistics import Sample, mean_of, spread
from .. import plots
from ..document import SIGNIFICANT, Column, Figure, Section, Table, listed, number
from ..study import Study, Take, having, split
from . import tables
from .tables import ACTIVITY, ELECTRODE, SNR, Contrast, N, Samples

_USABLE = "usable_percent"
_ALL = "all"


def add(study: Study, section: Section) -> None:
    takes = having(study.phases, _USABLE)
    activities, groups = tables.by_activity(study, takes), study.by_group(takes)
    if len(groups) < 2 and len(activities) < 2:
        return
    each = {name: {g: _means(own) for g, own in cut.items()} for name, cut in activities.items()}
    overall = {group: _means(own) for group, own in groups.items()}
    ranked = sorted(overall, key=lambda group: -mean(overall[group].values()))
    shown = each | {_ALL: overall} if len(each) > 1 else each
    found = tables.contrasts(study.reference, {(name,): samples for name, samples in shown.items()})
    tests = tables.differences("usable-tests", "Tests of the usable share.", [ACTIVITY], found)
    if tests:
        tests.folded = True
    if len(ranked) > 1:
        shares = [f"{group} ({number(mean(overall[group].values()), 1)} %)" for group in ranked]
        when = " in the phases" if any(take.kind for take in takes) else ""
        section.add(f"By usable time{when}, the order is {listed(shares)}. {_verdict(found)}")
    usable = Table(
        "usable",
        "Usable signal by electrode and activity, in % of that activity’s recorded time.",
        [ELECTRODE, N, *(Column(name, f"{name}_percent", 1) for name in shown)],
        [
            [g, len(overall[g]), *(mean_of(own.get(g, {}), 0, 100) for own in shown.values())]
            for g in ranked
        ],
        "Mean [95 % interval] over n subjects. A second is usable if it is graded good or fair.",
    )
    section.add(usable, tests)
    # The next section has the SNR by phase, which is all there is if no activity has a name.
    if any(take.kind and take.activity != take.kind for take in takes):
        snrs = {name: tables.samples_of(own, SNR.key) for name, own in activities.items()}
        columns = [Column(name, f"{name}_db", 1) for name in snrs]
        rows = [
            [g, len(overall[g]), *(spread(own.get(g, {}).values()) for own in snrs.values())]
            for g in ranked
        ]
        caption = "SNR in dB by electrode and activity."
        section.add(Table("activity-snr", caption, [ELECTRODE, N, *columns], rows, tables.MEDIANS))
        section.add(_boxes(study, each, snrs) if len(study.subjects) > 1 else None)


def _means(takes: Iterable[Take]) -> Sample:
    subjects = split(takes, lambda take: take.subject)
    return {name: mean(take.values[_USABLE] for take in own) for name, own in subjects.items()}


def _verdict(found: list[Contrast]) -> str:
    corrected = [contrast.p_holm for contrast in found if contrast.p_holm is not None]
    if not corrected:
        return "No difference could be tested, so this order may be chance."
    count = sum(p < SIGNIFICANT for p in corrected)
    chance = "" if count else ", so this order may be chance"
    return f"Of {len(corrected)} tests, {count or 'none'} passed p < 0.05 once corrected{chance}."


def _boxes(study: Study, usable: Mapping[str, Samples], snrs: Mapping[str, Samples]) -> Figure:
    def draw(canvas: Canvas) -> None:
        looks = plots.looks_of(study.groups, study.reference)
        left, right = plots.panels(canvas, ["Usable time", "SNR"], 2)
        for axes, clusters, unit in ((left, usable, "%"), (right, snrs, "dB")):
            plots.boxes(axes, looks, clusters)
            axes.set_ylabel(unit)
        left.set_ylim(-3, 103)
        plots.legend(canvas, looks, (group for own in usable.values() for group in own))

    return Figure("activity", f"Signal by electrode and activity. {tables.BOXES}", 62, draw)
