"""A table of impedance readings taken beside a recording."""

import math
import re
from collections import defaultdict
from pathlib import Path

from ...quality.inputs import Impedance
from ..errors import UserError
from ..units import parse_time_unit
from .cells import is_missing
from .text import NoRowsError, Table, read_text, sniff_table

COLUMNS = ("time_s", "electrodes", "freq_hz", "ohm", "phase_deg")
"""A row for each frequency of each reading. A pair is written `AH+AL`; the phase is optional."""

_NAMES = {
    "time_s": r"t|time",
    "electrodes": r"electrodes?(_?s_?)?",
    "freq_hz": r"f|freq|frequency",
    "ohm": r"|z|impedance|magnitude",
    "phase_deg": r"phase",
}
_SCALES = {
    "freq_hz": {"hz": 1.0, "khz": 1e3},
    "ohm": {"ohm": 1.0, "ohms": 1.0, "ω": 1.0, "kohm": 1e3, "kohms": 1e3, "kω": 1e3},
    "phase_deg": {"deg": 1.0, "degrees": 1.0, "°": 1.0, "rad": math.degrees(1)},
}


def read_impedance(path: Path) -> list[Impedance]:
    """The readings, sorted by time. A row without a magnitude is a reading that was not taken."""
    text = read_text(path)
    try:
        table = sniff_table(path)
    except NoRowsError:
        if re.fullmatch(r"\W*time_s\b.*\s*", text, re.IGNORECASE):
            return []
        raise
    columns = _columns(table)
    sweeps: dict[tuple[float, str], dict[float, tuple[float, float | None]]] = defaultdict(dict)
    for line, cells in table.rows():
        if any(cells[len(table.names) :]):
            raise UserError(f"{path}, line {line}: more cells than columns; check the delimiter")
        # Our own files put a quote before a name that a spreadsheet would take for a formula.
        electrodes = cells[columns["electrodes"][0]].removeprefix("'")
        values = {
            role: table.number(cells[position], line) * scale
            for role, (position, scale) in columns.items()
            if role != "electrodes" and not is_missing(cells[position])
        }
        if "ohm" not in values:
            continue
        sound = all(map(math.isfinite, values.values())) and electrodes and "time_s" in values
        if not sound or values.get("freq_hz", 0) <= 0 or values["ohm"] < 0:
            raise UserError(
                f"{path}, line {line}: give a time, an electrode, and positive freq_hz and ohm"
            )
        point = values["ohm"], values.get("phase_deg")
        sweeps[values["time_s"], electrodes][values["freq_hz"]] = point
    readings: list[Impedance] = []
    for (time_s, electrodes), points in sorted(sweeps.items()):
        freq_hz = tuple(sorted(points))
        ohm, phase_deg = zip(*(points[hz] for hz in freq_hz), strict=True)
        readings.append(
            Impedance(
                t=time_s,
                electrodes=split_pair(electrodes),
                freq_hz=freq_hz,
                ohm=ohm,
                phase_deg=None if None in phase_deg else phase_deg,
            )
        )
    return readings


def to_rows(reading: Impedance) -> list[tuple[object, ...]]:
    """The rows of such a table for one reading."""
    phases = reading.phase_deg or [None] * len(reading.ohm)
    points = zip(reading.freq_hz, reading.ohm, phases, strict=True)
    return [(round(reading.t, 4), "+".join(reading.electrodes), *point) for point in points]


def split_pair(text: str) -> tuple[str, ...]:
    """Splits at the last plus with a name after it, as a name may end in one: `ecg++ecg-`."""
    first, plus, second = text[:-1].rpartition("+")
    return (first.strip(), (second + text[-1]).strip()) if plus and first else (text,)


def _columns(table: Table) -> dict[str, tuple[int, float]]:
    """For each of `COLUMNS` that the table has: where it is, and what brings it to our unit."""
    if table.unclear:
        raise UserError(
            f"{table.path}: the mark in {table.unclear} may be a decimal one or group thousands; "
            "save the numbers without grouping, with commas between them and decimal points"
        )
    if not any(table.names) and len(table.names) in (4, 5):
        return {role: (n, 1.0) for n, role in enumerate(COLUMNS[: len(table.names)])}
    found: dict[str, tuple[int, float]] = {}
    for position, (name, unit) in enumerate(zip(table.names, table.units, strict=True)):
        words = re.findall(r"[^\W_]+|°", name.lower())
        for role, known in _NAMES.items():
            own = bool(words) and _scale(role, words[-1]) is not None
            scale = _scale(role, unit.lower() or (words[-1] if own else ""))
            if words and scale and re.fullmatch(known, "_".join(words[: len(words) - own])):
                if role in found:
                    raise UserError(f"{table.path} has two columns for {role}; remove one")
                found[role] = position, scale
    if absent := [role for role in COLUMNS[:4] if role not in found]:
        header = ",".join(COLUMNS)
        raise UserError(f"{table.path} has no column {absent[0]}; its header must be {header}")
    return found


def _scale(role: str, unit: str) -> float | None:
    if unit in ("", "-"):
        return 1.0
    return parse_time_unit(unit) if role == "time_s" else _SCALES.get(role, {}).get(unit)
