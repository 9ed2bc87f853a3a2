"""The part of Joutsen et al. 2024 that needs impedance: spectra, fits, loading, and the SNR."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from matplotlib.axes import Axes
from matplotlib.figure import Figure as Canvas

from ....quality.impedance import fit_rc, loading
from ....streams.phrases import ohm_text
from .. import plots
from ..document import Cell, Column, Figure, Flagged, Section, Table
from ..study import Study, Take, first_of_each, having, sample, split
from . import tables
from .tables import ELECTRODE, SNR, Metric

BAND = Metric("band_ohm", "Impedance, 1–100 Hz", "Ω")

_CIRCUIT = (
    Metric("rs_ohm", "Rs", "Ω"),
    Metric("rd_megohm", "Rd", "MΩ"),
    Metric("cd_nf", "Cd", "nF"),
    Metric("r2", "R²", "", 3),
)
_LOADING = (
    Metric("pulse_undershoot_uv", "Undershoot", "µV"),
    Metric("pulse_recovery_uv_per_s", "Recovery slope", "µV/s"),
    Metric("needed_input_megohm", "Input needed", "MΩ"),
)
_MOST_PANELS = 8


def add(study: Study, section: Section, visits: Mapping[str, Mapping[float, list[Take]]]) -> None:
    if not any(take.sweep for take in study.takes):
        section.needs.append("Spectra, circuits and SNR against impedance need impedance sweeps.")
        return
    section.add(_spectra(study, visits))
    _circuits(study, section)
    _against_snr(study, section)


def spectrum(axes: Axes, look: plots.Look, takes: Sequence[Take]) -> None:
    """The median magnitude over subjects at each frequency that most of them have."""
    points = [
        replace(take, hour=float(f"{hz:.2g}"), values={"ohm": ohm})
        for take in takes
        if take.sweep
        for hz, ohm in zip(take.sweep.freq_hz, take.sweep.ohm, strict=True)
    ]
    samples = {hz: sample(own, "ohm") for hz, own in split(points, lambda p: p.hour).items()}
    most = max(map(len, samples.values()), default=0)
    plots.course(axes, look, {hz: own for hz, own in samples.items() if 2 * len(own) > most})


def flag_unsure(table: Table, rows: Sequence[Sequence[Take]]) -> Table:
    """Marks each value that the sweeps of most subjects leave open."""

    def flagged(cell: Cell, column: Column, takes: Sequence[Take]) -> Cell:
        unsure = sum(f"{column.key}_unsure" in take.values for take in takes)
        if 2 * unsure > len(takes) and isinstance(cell, tables.Spread):
            return Flagged(cell, "†", "poorly determined")
        return cell

    table.rows = [
        [flagged(cell, column, takes) for cell, column in zip(row, table.columns, strict=True)]
        for row, takes in zip(table.rows, rows, strict=True)
    ]
    if any(isinstance(cell, Flagged) for row in table.rows for cell in row):
        table.note += " † Most sweeps do not fix this value within a factor of 1.5."
    return table


def _spectra(study: Study, visits: Mapping[str, Mapping[float, list[Take]]]) -> Figure | None:
    def swept(takes: Sequence[Take]) -> list[Take]:
        return [take for take in takes if take.sweep and len(take.sweep.freq_hz) > 1]

    minutes = split(swept(study.minutes), lambda take: take.minute)
    ends = sorted({min(minutes), max(minutes)}) if minutes else []
    parts = {f"Settling, minute {n}": minutes[n] for n in ends} | {
        f"{state.capitalize()}, {hour:g} h": swept(takes)
        for state, hours in visits.items()
        for hour, takes in hours.items()
        if swept(takes)
    }
    parts = dict(list(parts.items())[:_MOST_PANELS])
    if not parts:
        return None
    across = 4 if len(parts) in (4, 7, 8) else 3

    def draw(canvas: Canvas) -> None:
        looks = plots.looks_of(study.groups, study.reference)
        panels = plots.panels(canvas, list(parts), across, sharex=True, sharey=True)
        for axes, takes in zip(panels, parts.values(), strict=True):
            for group, own in study.by_group(takes).items():
                spectrum(axes, looks[group], own)
        for n, axes in enumerate(panels):
            plots.logarithmic(axes, "x")
            plots.logarithmic(axes, "y")
            axes.set_ylabel("" if n % across else "Impedance (Ω)")
            if n + across >= len(panels):
                axes.set_xlabel("Frequency (Hz)")
                axes.tick_params(labelbottom=True)
        plots.legend(canvas, looks, (take.group for takes in parts.values() for take in takes))

    caption = f"Impedance of one electrode; a pair’s reading is halved. {tables.BANDS}"
    return Figure("spectra", caption, 24 + 42 * -(-len(parts) // across), draw)


def _circuits(study: Study, section: Section) -> None:
    input_ohm, fitted = study.trial.amplifier.input_ohm, []
    for take in first_of_each(t for t in study.settled if t.sweep and len(t.sweep.freq_hz) > 2):
        if take.sweep and (fit := fit_rc(take.sweep)):
            rs, rd, cd = fit.rs_ohm.value, fit.rd_ohm.value, fit.cd_farad.value
            values = {"rs_ohm": rs, "rd_megohm": rd / 1e6, "cd_nf": cd * 1e9}
            unsure = zip(list(values), fit[:3], strict=True)
            values |= {f"{key}_unsure": 1 for key, estimate in unsure if not estimate.determined}
            values |= {} if fit.r2 is None else {"r2": fit.r2}
            if input_ohm:
                load = loading(fit, input_ohm)
                numbers = (load.undershoot_uv, load.recovery_uv_per_s, load.needed_input_ohm / 1e6)
                values |= {metric.key: x for metric, x in zip(_LOADING, numbers, strict=True)}
                values["passes"] = load.passes
            fitted.append(replace(take, values=values))
    if not fitted:
        section.needs.append("Circuits need a sweep of three frequencies or more, once settled.")
        return
    rows = {(group,): takes for group, takes in study.by_group(fitted).items()}
    caption = "The circuit Rs + (Rd ∥ Cd) of one settled electrode."
    table = tables.medians("circuit", caption, [ELECTRODE], rows, _CIRCUIT)
    section.add(flag_unsure(table, list(rows.values())))
    if not input_ohm:
        section.needs.append("The check of amplifier loading needs `amplifier.input_ohm`.")
        return
    table = tables.medians(
        "loading",
        f"The circuits’ response to a 3 mV, 100 ms pulse, with an input of {ohm_text(input_ohm)}.",
        [ELECTRODE],
        rows,
        _LOADING,
        "The limits are 100 µV and 300 µV/s. The input needed is the lowest that keeps them.",
    )
    passing = [sum(v == 1 for v in sample(takes, "passes").values()) for takes in rows.values()]
    table.columns = [*table.columns, Column("Subjects within limits", "within_limits", 0)]
    table.rows = [[*row, count] for row, count in zip(table.rows, passing, strict=True)]
    section.add(table)


def _against_snr(study: Study, section: Section) -> None:
    takes = having([*study.minutes, *study.visits], BAND.key, SNR.key)
    states = split(
        takes,
        lambda t: (
            "Stationary" if t.kind in ("rest", "settling") else (t.kind or t.activity).capitalize()
        ),
    )
    states = {state: own for state, own in states.items() if len(own) > 3}
    if not states:
        section.needs.append("SNR against impedance needs readings in 1–100 Hz beside the ECG.")
        return

    def draw(canvas: Canvas) -> None:
        looks = plots.looks_of(study.groups, study.reference)
        panels = plots.panels(canvas, list(states), 3, sharex=True, sharey=True)
        for axes, own in zip(panels, states.values(), strict=True):
            for group, some in study.by_group(own).items():
                x, y = ([take.values[metric.key] for take in some] for metric in (BAND, SNR))
                axes.plot(x, y, **looks[group].line, linewidth=0, markeredgewidth=0, alpha=0.7)
        for axes in panels:
            plots.logarithmic(axes, "x")
            axes.set_xlabel(BAND.title)
        panels[0].set_ylabel(SNR.title)
        plots.legend(canvas, looks, (take.group for take in takes))

    caption = (
        "SNR against impedance. Each point is one minute of settling or one phase, of one lead."
    )
    section.add(
        Figure("snr-impedance", caption, 10 + 60 * -(-len(states) // 3), draw),
        tables.correlations(
            "snr-impedance",
            "Spearman’s ρ of SNR and impedance.",
            Column("Phase", "phase"),
            {state.lower(): (own, BAND.key, SNR.key) for state, own in states.items()},
        ),
    )
