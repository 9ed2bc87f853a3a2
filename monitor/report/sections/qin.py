"""Ten quality indices and HRV, dry against gel, as Qin et al. 2019 show them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure as Canvas

from ....quality.study.statistics import Spread
from .. import plots
from ..document import SIGNIFICANT, Column, Figure, Flagged, Section, Table
from ..study import Study, Take, having, split
from ..windows import SQIS
from . import tables
from .tables import ACTIVITY, ELECTRODE, MEASURE, Contrast, Metric

INDICES = tuple(
    Metric(sqi.name, sqi.name.removesuffix("sqi") + "SQI", "", digits)
    for sqi, digits in zip(SQIS, (2, 2, 1, 2, 2, 1, 2, 2, 2, 3), strict=True)
)
_HRV = (
    Metric("mean_rr_ms", "Mean RR", "ms", 0),
    Metric("sdnn_ms", "SDNN", "ms", 1),
    Metric("rmssd_ms", "RMSSD", "ms", 1),
    Metric("nn50", "NN50", "", 0),
    Metric("pnn50_percent", "pNN50", "%", 1),
    Metric("lf_ms2", "LF", "ms²", 0),
    Metric("hf_ms2", "HF", "ms²", 0),
    Metric("total_power_ms2", "Total", "ms²", 0),
    Metric("lf_hf_ratio", "LF/HF", "", 2),
    Metric("lf_hf_share", "(LF + HF) / total", "", 2),
)
_AGREEMENT = (
    Metric("waveform_correlation", "Waveform r", "", 3),
    Metric("rr_correlation", "RR r", "", 3),
    Metric("hrv_spectrum_correlation", "HRV spectrum r", "", 3),
    Metric("gel_noise_score", "Noise score", "", 2),
    Metric("missed_percent", "Missed beats", "%", 1),
    Metric("extra_percent", "Extra beats", "%", 1),
)
_LABELS = (ACTIVITY, ELECTRODE)

_Activities = Mapping[str, Mapping[str, list[Take]]]


def section(study: Study) -> Section:
    section = Section("qin", "Quality indices, dry against gel", "Qin et al. 2019")
    takes = having(study.phases, "windows")
    if not takes:
        section.needs.append("It needs 15 s of ECG or more, after settling.")
        return section
    activities = tables.by_activity(study, takes)
    caption = "The ten signal quality indices. A subject gives the median of its 15 s windows."
    caption += " sSQI is without its sign."
    found = _tested(study, section, "indices", caption, activities, INDICES)
    if len(study.subjects) > 1 and len(tables.flattened(activities)) > 1:
        section.add(_boxes(study, activities))
    section.add(_effects(study, found), *_good_windows(activities))
    caption = "Heart rate variability, as a check of the beats that each lead gives."
    _tested(study, section, "hrv", caption, activities, _HRV)
    if not having(takes, "lf_ms2"):
        section.needs.append("The HRV spectrum needs 4 min of clean intervals within 5 min.")
    _agreement(study, section, takes)
    if study.reference is None:
        section.needs.append("Dry against gel needs a `reference_lead`, or the `material` gel.")
    if not any(contrast.p_holm is not None for contrast in found):
        section.needs.append(tables.TOO_FEW)
    return section


def _tested(
    study: Study,
    section: Section,
    name: str,
    caption: str,
    activities: _Activities,
    metrics: Sequence[Metric],
) -> list[Contrast]:
    """Adds the medians, starred where they differ from the reference, and their tests."""
    families = {
        (activity, metric.label): tables.samples_of(groups, metric.key)
        for activity, groups in activities.items()
        for metric in metrics
    }
    found = tables.contrasts(study.reference, families)
    table = tables.medians(name, caption, _LABELS, tables.flattened(activities), metrics)
    keys = {metric.label: metric.key for metric in metrics}
    starred = {
        (c.labels[0], c.group, keys[c.labels[1]])
        for c in found
        if c.against == study.reference and c.p_holm is not None and c.p_holm < SIGNIFICANT
    }
    table.rows = [
        [
            Flagged(cell, "*", "differs from the reference")
            if (*row[:2], column.key) in starred and isinstance(cell, Spread)
            else cell
            for cell, column in zip(row, table.columns, strict=True)
        ]
        for row in table.rows
    ]
    if starred:
        table.note += f" * Differs from {study.reference}, at p < 0.05 after Holm’s correction."
    elif study.reference and any(contrast.p_holm is not None for contrast in found):
        table.note += f" None differs from {study.reference} at p < 0.05 after Holm’s correction."
    what = "quality indices" if metrics is INDICES else "HRV"
    labels = (ACTIVITY, MEASURE)
    section.add(table, tables.differences(f"{name}-tests", f"Tests of the {what}.", labels, found))
    return found


def _boxes(study: Study, activities: _Activities) -> Figure:
    crowded = sum(map(len, activities.values())) > 6
    across = 2 if sum(map(len, activities.values())) > 9 else 4 if crowded else 5

    def draw(canvas: Canvas) -> None:
        looks = plots.looks_of(study.groups, study.reference)
        panels = plots.panels(canvas, [metric.label for metric in INDICES], across)
        for axes, metric in zip(panels, INDICES, strict=True):
            clusters = {a: tables.samples_of(own, metric.key) for a, own in activities.items()}
            plots.boxes(axes, looks, clusters)
            if len(activities) == 1:
                axes.set_xticks([])
            elif sum(map(len, activities)) + len(activities) > 90 / across:
                axes.tick_params(axis="x", labelrotation=40, labelrotation_mode="xtick")
        plots.legend(canvas, looks, (group for own in activities.values() for group in own))

    caption = f"The quality indices by activity. {tables.BOXES}"
    return Figure("indices", caption, 10 + (32 if across == 2 else 40) * -(-10 // across), draw)


def _effects(study: Study, found: Sequence[Contrast]) -> Figure | None:
    tested = [c for c in found if c.against == study.reference and c.found.effect]
    if not tested:
        return None
    activities = split(tested, lambda contrast: contrast.labels[0])
    groups = list(dict.fromkeys(contrast.group for contrast in tested))
    places = {metric.label: n for n, metric in enumerate(INDICES)}

    def draw(canvas: Canvas) -> None:
        looks = plots.looks_of(study.groups, study.reference)
        panels = plots.panels(canvas, list(activities), 5, sharey=True)
        for axes, contrasts in zip(panels, activities.values(), strict=True):
            axes.axvline(0, color=plots.GREY, linewidth=0.6)
            for n, group in enumerate(groups):
                own = [(c.labels[1], c.found.effect) for c in contrasts if c.group == group]
                shift = 0.7 * (n + 0.5) / len(groups) - 0.35
                rows = [(places[label] + shift, *effect) for label, effect in own if effect]
                if bounded := [(y, low, high) for y, _, low, high in rows if low is not None]:
                    axes.hlines(*zip(*bounded, strict=True), color=looks[group].colour, lw=0.8)
                y, x = np.array([row[:2] for row in rows]).reshape(-1, 2).T
                axes.plot(x, y, **looks[group].line, linewidth=0, markersize=2.8)
            axes.set(xlabel="Cohen’s d", ylim=(len(places) - 0.5, -0.5))
            axes.set_yticks(range(len(places)), list(places))
        plots.legend(canvas, looks, groups)

    caption = (
        f"How far each index lies above that of {study.reference}, as an effect size with its "
        "95 % interval. The intervals are not corrected for their number."
    )
    return Figure("effects", caption, 16 + (44 + 8 * len(groups)) * -(-len(activities) // 5), draw)


def _good_windows(activities: _Activities) -> list[Table]:
    rows = tables.flattened(activities)
    counts = {
        (*labels, subject): [
            round(sum(take.values[key] for take in own))
            for key in ("windows", *(f"{metric.key}_good" for metric in INDICES))
        ]
        for labels, takes in rows.items()
        for subject, own in split(takes, lambda take: take.subject).items()
    }
    heads = [Column("Windows", "windows", 0)]
    heads += [Column(m.label, f"{m.key}_good", 0, "Good windows") for m in INDICES]
    sums = []
    for labels in rows:
        own = [numbers for key, numbers in counts.items() if key[:2] == labels]
        sums.append([*labels, len(own), *map(sum, zip(*own, strict=True))])
    note = (
        "Sums over n subjects. The paper gives the limits of kSQI and pSQI. The others were fitted "
        "on labelled recordings, and compare electrodes only on one device."
    )
    caption = "The 15 s windows that each index finds good"
    each = [[*key, *numbers] for key, numbers in counts.items()]
    labels = [*_LABELS, Column("Subject", "subject")]
    return [
        Table("good", f"{caption}.", [*_LABELS, tables.N, *heads], sums, note, labels=2),
        Table("good-each", f"{caption}, by subject.", [*labels, *heads], each, "", 3, folded=True),
    ]


def _agreement(study: Study, section: Section, takes: Sequence[Take]) -> None:
    def with_shares(take: Take) -> Take:
        count = take.values["reference_beats"]
        shares = {
            f"{kind}_percent": 100 * take.values[f"{kind}_beats"] / count
            for kind in ("missed", "extra")
            if count
        }
        return replace(take, values=take.values | shares)

    compared = [with_shares(take) for take in having(takes, "reference_beats")]
    if not compared and study.reference is not None:
        section.needs.append(
            "Correlations with gel need a `reference_lead`, worn at the same time."
        )
    section.add(
        tables.medians(
            "agreement",
            "Agreement with the reference lead that was worn at the same time.",
            _LABELS,
            tables.flattened(tables.by_activity(study, compared)),
            _AGREEMENT,
            "Only seconds with a usable reference count. r is Pearson’s.",
        )
    )
