"""Material, area and skin, as Goyal et al. 2022 show them."""

import math
from collections.abc import Sequence
from dataclasses import replace
from statistics import mean, median

from matplotlib.figure import Figure as Canvas

from ....quality.impedance import fit_cpe, megohm_cm2
from .. import plots
from ..document import Column, Figure, Section, Table
from ..study import Study, Take, first_of_each, having, split
from . import tables
from .joutsen_impedance import flag_unsure
from .tables import ELECTRODE, MEASURE, Metric

_AT_10_HZ = Metric("megohm_10hz", "Impedance at 10 Hz", "MΩ")
_TIMES_AREA = Metric("megohm_cm2", "Impedance × area", "MΩ·cm²")
_ECG = (
    Metric("psdr", "PSDR", "", 2),
    Metric("tp_snr_db", "T-P SNR", "dB", 1),
    Metric("kurtosis", "Kurtosis", "", 1),
)
_CIRCUIT = (
    Metric("rd_kohm", "Rd", "kΩ"),
    Metric("rsc_megohm", "Rsc", "MΩ"),
    Metric("csc_nf", "Csc", "nF"),
    Metric("alpha", "α", "", 2),
    Metric("cc_nf", "Cc", "nF"),
    Metric("beta", "β", "", 2),
    Metric("chi_squared", "χ²"),
)
_SKIN = Column("Skin", "skin")
_EVERYONE = "all"
_FEWEST_TO_DIVIDE = 4


def section(study: Study) -> Section:
    section = Section("goyal", "Material and skin", "Goyal et al. 2022")
    swept = [_with_area(t) for t in first_of_each(having(study.settled, "ohm_10hz"))]
    still = [take for take in study.phases if take.kind == "rest"]
    still = still or [take for take in study.phases if take.kind is None]
    takes = [*swept, *(replace(t, values=_only(t, _ECG)) for t in still if _only(t, _ECG))]
    if not takes:
        section.needs.append("It needs ECG at rest, or impedance at 10 Hz.")
        return section
    skins, how = _by_skin(takes, swept)
    nested = {skin: study.by_group(own) for skin, own in skins.items()}
    metrics = tables.measured(takes, (_AT_10_HZ, _TIMES_AREA, *_ECG))
    caption = "Contact and signal" + (" at rest." if any(t.kind for t in takes) else ".")
    note = how
    if having(takes, "psdr"):
        note += " The paper calls a PSDR above 0.80 unanalysable; here it changes nothing."
    rows = tables.flattened(nested)
    section.add(tables.medians("signal", caption, [_SKIN, ELECTRODE], rows, metrics, note.strip()))
    compared = [m for m in metrics if m is not _AT_10_HZ or _TIMES_AREA not in metrics]
    if len(study.subjects) > 1:
        section.add(_boxes(study, nested, compared))
    families = {
        (skin, metric.title): tables.samples_of(groups, metric.key)
        for skin, groups in nested.items()
        for metric in compared
    }
    found = tables.contrasts(study.reference, families)
    tests = tables.differences("tests", "Tests between electrodes.", [_SKIN, MEASURE], found)
    section.add(tests)
    _circuits(study, section, skins)
    for table in section.blocks if list(skins) == [_EVERYONE] else ():
        if isinstance(table, Table):  # A column that only says "all" says nothing.
            table.columns, table.labels = table.columns[1:], table.labels - 1
            table.rows = [row[1:] for row in table.rows]
    if not tests:
        section.needs.append(tables.TOO_FEW)
    if _TIMES_AREA not in metrics:
        section.needs.append("Impedance times area needs `area_cm2` and a reading at 10 Hz.")
    if len(skins) == 1:
        section.needs.append(
            "Dry against hydrated skin needs `skin`, or the impedance of "
            f"{_FEWEST_TO_DIVIDE} subjects with one type of electrode."
        )
    return section


def _only(take: Take, metrics: Sequence[Metric]) -> dict[str, float]:
    return {m.key: take.values[m.key] for m in metrics if m.key in take.values}


def _with_area(take: Take) -> Take:
    values = {_AT_10_HZ.key: take.values["ohm_10hz"] / 1e6}
    area = take.conditions.area_cm2
    if take.sweep and area and (product := megohm_cm2(take.sweep, area)):
        values[_TIMES_AREA.key] = product
    return replace(take, values=values)


def _by_skin(takes: list[Take], swept: list[Take]) -> tuple[dict[str, list[Take]], str]:
    """Everyone, and then each kind of skin; and how that was known."""
    if any(take.conditions.skin for take in takes):
        kinds, how = split(takes, lambda take: take.conditions.skin), ""
    else:
        # Against the median of its own type, so that a poor material does not pass for dry skin.
        rises = [
            (take.subject, math.log(take.values[_AT_10_HZ.key] / middle))
            for own in split(swept, lambda take: take.group).values()
            if tables.subjects_in(own) >= _FEWEST_TO_DIVIDE
            for middle in [median(take.values[_AT_10_HZ.key] for take in own)]
            for take in own
        ]
        levels = {s: mean(r for _, r in own) for s, own in split(rises, lambda r: r[0]).items()}
        cut = median(levels.values()) if levels else 0
        skin = {subject: "dry" if level > cut else "hydrated" for subject, level in levels.items()}
        kinds = split(takes, lambda take: skin.get(take.subject))
        how = (
            "Skin counts as dry for the half of the subjects whose impedance lay highest for "
            "their electrodes, so the halves differ in impedance by definition."
        )
    if not ("dry" in kinds and "hydrated" in kinds):
        only = next(iter(kinds)) if len(kinds) == 1 else None
        return {only or _EVERYONE: takes}, ""
    return {_EVERYONE: takes, "dry": kinds["dry"], "hydrated": kinds["hydrated"]}, how


def _boxes(
    study: Study, nested: dict[str, dict[str, list[Take]]], metrics: Sequence[Metric]
) -> Figure:
    skins = {skin: own for skin, own in nested.items() if skin != _EVERYONE} or nested
    across = 2 if len(metrics) == 4 and sum(map(len, skins.values())) > 6 else 4

    def draw(canvas: Canvas) -> None:
        looks = plots.looks_of(study.groups, study.reference)
        panels = plots.panels(canvas, [metric.label for metric in metrics], across)
        for axes, metric in zip(panels, metrics, strict=True):
            clusters = {f"{s} skin": tables.samples_of(own, metric.key) for s, own in skins.items()}
            plots.boxes(axes, looks, clusters)
            axes.set_ylabel(metric.unit)
            if metric not in _ECG:
                plots.logarithmic(axes, "y")
            if len(skins) == 1:
                axes.set_xticks([])
        plots.legend(canvas, looks, (group for own in skins.values() for group in own))

    caption = f"Contact and signal by electrode{' and skin' * (len(skins) > 1)}. {tables.BOXES}"
    return Figure("signal", caption, 12 + 46 * -(-len(metrics) // across), draw)


def _circuits(study: Study, section: Section, skins: dict[str, list[Take]]) -> None:
    fits = {}
    for take in skins.get(_EVERYONE) or next(iter(skins.values())):
        if take.sweep and _AT_10_HZ.key in take.values and (fit := fit_cpe(take.sweep)):
            values = {
                "rd_kohm": fit.rd_ohm.value / 1e3,
                "rsc_megohm": fit.rsc_ohm.value / 1e6,
                "alpha": fit.alpha.value,
                "cc_nf": fit.cc_farad * 1e9,
                "beta": fit.beta.value,
                "chi_squared": fit.chi_squared,
                "valid": fit.valid,
            } | ({"csc_nf": fit.csc_farad * 1e9} if fit.csc_farad else {})
            estimates = (fit.rd_ohm, fit.rsc_ohm, fit.cpe_sc, fit.alpha, fit.cpe_c, fit.beta)
            pairs = zip(_CIRCUIT, estimates, strict=False)
            values |= {f"{m.key}_unsure": 1 for m, estimate in pairs if not estimate.determined}
            fits[id(take)] = replace(take, values=values)
    if not fits:
        section.needs.append(
            "The circuit needs a sweep: three frequencies with phase, six without."
        )
        return
    rows = {
        (skin, group): own
        for skin, takes in skins.items()
        if skin != _EVERYONE or len(skins) == 1
        for group, own in study.by_group(fits[id(t)] for t in takes if id(t) in fits).items()
    }
    table = tables.medians(
        "circuit",
        "The circuit Rd + (Rsc ∥ CPEsc) + CPEc of one settled electrode.",
        [_SKIN, ELECTRODE],
        rows,
        _CIRCUIT,
        "Csc and Cc are effective capacitances. A fit is valid if each error is smaller than its "
        "value; the medians are of all fits.",
    )
    valid = [len({t.subject for t in own if t.values["valid"]}) for own in rows.values()]
    table.columns = [*table.columns, Column("Valid fits", "valid_fits", 0)]
    table.rows = [[*row, count] for row, count in zip(table.rows, valid, strict=True)]
    section.add(flag_unsure(table, list(rows.values())))
