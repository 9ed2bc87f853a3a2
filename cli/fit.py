"""`wearwatch fit`."""

import json
import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from ..streams.errors import UserError
from ..streams.phrases import UNKNOWN, number_text, ohm_text
from . import options
from .output import complain, print_table, say

if TYPE_CHECKING:
    from ..quality.inputs import Impedance

Model = Literal["rc", "cpe"]
Row = dict[str, Any]

# For each fitted value: its key in JSON, and its heading and unit in the table.
_VALUES: dict[Model, dict[str, tuple[str, str]]] = {
    "rc": {"rs_ohm": ("Rs", "Ω"), "rd_ohm": ("Rd", "Ω"), "cd_farad": ("Cd", "F")},
    "cpe": {
        "rd_ohm": ("Rd", "Ω"),
        "rsc_ohm": ("Rsc", "Ω"),
        "cpe_sc": ("CPEsc", "S·s^α"),
        "alpha": ("α", ""),
        "cpe_c": ("CPEc", "S·s^β"),
        "beta": ("β", ""),
    },
}
_FIGURES: dict[Model, tuple[str, ...]] = {
    "rc": ("r2", "used_phase"),
    "cpe": ("csc_farad", "cc_farad", "chi_squared", "valid", "r2", "used_phase"),
}
_STATUSES = {
    "open": "an open circuit; check the leads, and that the electrodes touch skin",
    "short": "a short, or a conductor with no skin; check that the electrodes are apart",
    "too_few_frequencies": "too few frequencies to fit; give three, or six for cpe with no phase",
}
_GOOD_R2 = 0.9


def fit(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Impedance sweeps.")],
    model: Annotated[
        Model, typer.Option(help="Rs + (Rd ∥ Cd), or the model with constant-phase elements.")
    ] = "rc",
    pair: Annotated[
        bool, typer.Option("--pair", help="It holds two electrodes in series; give one's values.")
    ] = False,
    area_cm2: Annotated[
        float | None, typer.Option(metavar="CM2", help="One electrode's area, for MΩ·cm² at 10 Hz.")
    ] = None,
    input_ohm: Annotated[
        float | None,
        typer.Option(metavar="OHM", help="An amplifier's input impedance, to check its loading."),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Fit an equivalent circuit to each impedance sweep in a file."""
    from ..streams.files.spectra import read_spectra

    for flag, value in (("--area-cm2", area_cm2), ("--input-ohm", input_ohm)):
        if value is not None:
            check_positive(flag, value)
    sweeps, warnings = read_spectra(file)
    rows = [
        {"sweep": number} | _describe(sweep, model, pair, area_cm2, input_ohm)
        for number, sweep in enumerate(sweeps, 1)
    ]
    if all(row["status"] == "too_few_frequencies" for row in rows):
        raise UserError(f"{file} has {_STATUSES['too_few_frequencies']}")
    if not pair and any(len(sweep.electrodes) == 2 for sweep in sweeps):
        warnings.append("it names pairs of electrodes; give --pair for the values of one")
    if any(s.phase_deg and row["used_phase"] is False for s, row in zip(sweeps, rows, strict=True)):
        warnings.append("its phase is positive, as skin's is not, so only magnitudes are fitted")
    for warning in warnings:
        complain(f"warning: {file.name}: {warning}")
    if as_json:
        print(json.dumps(rows, indent=2, allow_nan=False))
    else:
        _print(rows, model)


def check_positive(flag: str, value: float) -> None:
    if not 1e-9 < value < 1e18:
        raise UserError(f"{flag} cannot be {value:g}; give a number above 0")


def _describe(
    sweep: "Impedance", model: Model, pair: bool, area_cm2: float | None, input_ohm: float | None
) -> Row:
    from ..quality import impedance

    one = impedance.halved(sweep) if pair else sweep
    fault = impedance.fault(sweep) or impedance.fault(one)
    found = None if fault else (impedance.fit_rc if model == "rc" else impedance.fit_cpe)(one)
    estimates = {key: getattr(found, key) for key in _VALUES[model]} if found else {}
    row: Row = {"time_s": sweep.t, "electrodes": list(sweep.electrodes)} if sweep.electrodes else {}
    row |= {"model": model, "status": fault or ("fitted" if found else "too_few_frequencies")}
    row |= {key: estimates[key].value if found else None for key in _VALUES[model]}
    row |= {key: getattr(found, key, None) for key in _FIGURES[model]}
    row["errors"] = {key: estimate.error for key, estimate in estimates.items()}
    row["poorly_determined"] = [key for key, value in estimates.items() if not value.determined]
    row["mean_1_100_ohm"] = None if fault else impedance.mean_1_100_ohm(one)
    row["at_10hz_ohm"] = None if fault else impedance.ohm_at(one, 10)
    if area_cm2:
        row["at_10hz_megohm_cm2"] = None if fault else impedance.megohm_cm2(one, area_cm2)
    if input_ohm:
        rc = found if isinstance(found, impedance.RcFit | None) else impedance.fit_rc(one)
        row["loading"] = rc and impedance.loading(rc, input_ohm)._asdict()
    return row


def _print(rows: list[Row], model: Model) -> None:
    if fitted := [row for row in rows if row["status"] == "fitted"]:
        cells = [_cells(row, model) for row in fitted]
        print_table(list(cells[0]), [list(row.values()) for row in cells])
    if any(row["poorly_determined"] for row in rows):
        say("? marks a value that the sweep determines poorly; ± is a standard error.")
    for row in rows:
        for remark in _remarks(row):
            say(f"Sweep {row['sweep']}: {remark}.")


def _cells(row: Row, model: Model) -> dict[str, str]:
    cells = {"sweep": str(row["sweep"])}
    if "electrodes" in row:
        cells |= {"time": f"{row['time_s']:.1f} s", "electrodes": "+".join(row["electrodes"])}
    for key, (heading, unit) in _VALUES[model].items():
        error = row["errors"][key]
        spread = "" if error is None else f" ±{error / row[key]:.0%}"
        doubt = " ?" if key in row["poorly_determined"] else ""
        cells[heading] = _quantity(row[key], unit) + spread + doubt
    if model == "cpe":
        cells |= {"Csc": _quantity(row["csc_farad"], "F"), "Cc": _quantity(row["cc_farad"], "F")}
        cells |= {"χ²": f"{row['chi_squared']:.2g}", "valid": "yes" if row["valid"] else "no"}
    cells["R²"] = number_text(row["r2"], "", 3)
    cells |= {"1–100 Hz": ohm_text(row["mean_1_100_ohm"]), "10 Hz": ohm_text(row["at_10hz_ohm"])}
    if "at_10hz_megohm_cm2" in row:
        cells["10 Hz × area"] = number_text(row["at_10hz_megohm_cm2"], "MΩ·cm²", 3)
    return cells


def _remarks(row: Row) -> list[str]:
    if row["status"] != "fitted":
        return [_STATUSES[row["status"]]]
    remarks = []
    if row["r2"] is not None and row["r2"] < _GOOD_R2:
        remarks.append("the model fits poorly, so its values and their errors mean little")
    if loading := row.get("loading"):
        remarks.append(
            f"the amplifier {'passes' if loading['passes'] else 'fails'}, with an undershoot of "
            f"{loading['undershoot_uv']:.0f} µV (limit 100) and a recovery of "
            f"{loading['recovery_uv_per_s']:.0f} µV/s (limit 300); it needs an input of "
            f"{_quantity(loading['needed_input_ohm'], 'Ω')} or more"
        )
    return remarks


def _quantity(value: float | None, unit: str) -> str:
    """To three digits, with an SI prefix if it has a unit."""
    if value is None:
        return UNKNOWN
    value = float(f"{value:.3g}")
    step = min(4, max(-4, math.floor(math.log10(value) / 3))) if unit else 0
    return f"{value / 1000**step:.4g} {'pnµm kMGT'[step + 4].strip()}{unit}".strip()
