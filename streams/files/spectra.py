"""Impedance sweeps: plain tables, and the exports of LCR meters and Gamry potentiostats."""

import cmath
import math
import re
from collections.abc import Iterable, Iterator
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

from ...quality.inputs import Impedance
from ..errors import UserError
from .impedance import read_impedance
from .text import Table, open_text, sniff_table

_HEADER = "freq_hz,ohm,phase_deg"
_NAMES = {
    "freq": r"f|freq(uency)?(hz)?",
    "ohm": r"z|\|z\||zmod|modz|zabs|absz|zmag|mag|magnitude|modulus|impedance",
    "phase": r"z?phase(d|z|angle)?|zphz|phi|φ|theta|θ|angle",
    "real": r"zreal|zre|rez|z'|re|real",
    "imag": r"zimag|zim|imz|z''|z\"|im|imag|imaginary",
}
_UNIT = re.compile(
    r"(?<![a-z])(?P<prefix>[kmg])?"
    r"(?:(?P<freq>hz)|(?P<ohm>ohms?|ω)|(?P<phase>deg|degrees?|°|rad|radians?))\W*$",
    re.IGNORECASE,
)
_PREFIXES = {"k": 1e3, "K": 1e3, "M": 1e6, "m": 1e-3, "G": 1e9, "g": 1e9}
_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}[.,]\d{3}")
_BLANKS = ("", "-", "nan", "na", "n/a", "#n/a", "null")


class Spectra(NamedTuple):
    sweeps: list[Impedance]
    """Their time is 0 and their electrodes are empty, unless the file is an impedance table."""
    warnings: list[str]
    """What had to be assumed or left out."""


class _Column(NamedTuple):
    position: int
    scale: float = 1.0


_Point = tuple[float, float, float | None]


def read_spectra(path: Path) -> Spectra:
    """All sweeps of a file. A new one begins wherever a frequency comes round again."""
    gamry = _gamry_table(path)
    table = gamry or sniff_table(path)
    if {"time_s", "electrodes"} <= {name.lower() for name in table.names}:
        return Spectra(read_impedance(path), [])
    # A Gamry table's rows are indented, and other sections may follow it.
    rows = list(takewhile(lambda row: not gamry or not row[1][0], table.rows()))
    warnings: list[str] = []
    named = sum(map(bool, table.names)) > 1  # One name alone is a title.
    columns = _named_columns(table) if named else _bare_columns(table, rows, warnings)
    _check_marks(table, [(line, row[n]) for line, row in rows for n, _ in columns.values()])
    points = [_point(table, columns, line, cells) for line, cells in rows]
    if skipped := [line for (line, _), point in zip(rows, points, strict=True) if not point]:
        warnings.append(f"left out {len(skipped)} row(s) without a value, from line {skipped[0]}")
    sweeps = list(_split(point for point in points if point))
    if "phase" in columns and any(sweep.phase_deg is None for sweep in sweeps):
        warnings.append("where a row of a sweep has no phase, that sweep's phases are left out")
    if not sweeps:
        raise UserError(f"{path} holds no impedance values; check that it is the right file")
    return Spectra(sweeps, warnings)


def _gamry_table(path: Path) -> Table | None:
    with open_text(path) as text:
        if text.readline(100).strip() != "EXPLAIN":
            return None
        for number, line in enumerate(text, 2):
            if line.startswith("ZCURVE"):
                names, units = (next(text, "").rstrip("\n").split("\t") for _ in range(2))
                return Table(path, "\t", ".", names, units, number + 2, [])
    raise UserError(f"{path} is a Gamry file with no ZCURVE table; give one from an EIS run")


def _named_columns(table: Table) -> dict[str, _Column]:
    columns: dict[str, _Column] = {}
    for position, (name, unit) in enumerate(zip(table.names, table.units, strict=False)):
        label = f"{name} {unit}".strip()
        stated = _UNIT.search(label)
        bare = re.sub(r"[\s_()\[\]/-]", "", label[: stated.start()] if stated else name).lower()
        role = next((role for role, known in _NAMES.items() if re.fullmatch(known, bare)), None)
        if stated and not bare:  # A unit alone says what the column is.
            role = stated.lastgroup
        elif role == "ohm" and stated and stated["phase"]:
            role = "phase"
        if role and role not in columns:
            sign = -1 if name.startswith("-") else 1
            columns[role] = _Column(position, sign * _scale(stated, table))
    if "freq" in columns and "ohm" in columns:
        return {role: columns[role] for role in ("freq", "ohm", "phase") if role in columns}
    if {"freq", "real", "imag"} <= columns.keys():
        return {role: columns[role] for role in ("freq", "real", "imag")}
    raise UserError(
        f"{table.path} has no column of {'impedance' if 'freq' in columns else 'frequency'} among "
        f"{', '.join(filter(None, table.names))}; give it the header {_HEADER}"
    )


def _scale(unit: re.Match[str] | None, table: Table) -> float:
    if unit is None:
        return 1.0
    if unit["phase"]:
        return math.degrees(1) if unit["phase"].lower().startswith("rad") else 1.0
    if unit[0].startswith(("mhz", "mohm")):
        raise UserError(
            f"{table.path}: {unit[0].strip(')]')} may mean milli or mega; write M for mega, "
            "or give the values in Hz and ohm"
        )
    return _PREFIXES.get(unit["prefix"], 1.0)


def _bare_columns(
    table: Table, rows: list[tuple[int, list[str]]], warnings: list[str]
) -> dict[str, _Column]:
    """With no header, a third column is a phase or an imaginary part, as its size allows."""
    width = max((n for _, cells in rows for n, cell in enumerate(cells, 1) if cell), default=0)
    roles: tuple[str, ...] = ("freq", "ohm") if width == 2 else ()
    if width == 3:
        second, third = (
            max(abs(_value(table, line, cells[n]) or 0) for line, cells in rows) for n in (1, 2)
        )
        if third > 180 or second < 10:  # Under 10 Ω it is a short, whichever is meant.
            roles = ("freq", "real", "imag")
        elif second > 2000:
            roles = ("freq", "ohm", "phase")
    if not roles:
        raise UserError(f"{table.path} does not name its columns; add a header such as {_HEADER}")
    warnings.append(f"it has no header, so its columns are read as {', '.join(roles)}")
    return {role: _Column(position) for position, role in enumerate(roles)}


def _check_marks(table: Table, cells: list[tuple[int, str]]) -> None:
    """Refuses to guess whether 1,000 is one or a thousand, or 1.000 beside decimal commas."""
    commas = [(line, cell) for line, cell in cells if "," in cell]
    points = [(line, cell) for line, cell in cells if "." in cell]
    for marked in (commas, points if commas else []):
        if marked and all(_THOUSANDS.fullmatch(cell) for _, cell in marked):
            line, cell = marked[0]
            raise UserError(
                f"{table.path}, line {line}: {cell!r} may have a thousands separator; "
                "save the numbers without one, and with a decimal point"
            )


def _value(table: Table, line: int, cell: str) -> float | None:
    return None if cell.lower() in _BLANKS else table.number(cell.replace("−", "-"), line)


def _point(table: Table, columns: dict[str, _Column], line: int, cells: list[str]) -> _Point | None:
    if any(cells[len(table.names) :]):
        raise UserError(f"{table.path}, line {line}: more cells than columns; check the delimiter")
    found = {
        role: value * scale
        for role, (position, scale) in columns.items()
        if (value := _value(table, line, cells[position])) is not None
    }
    if not all(map(math.isfinite, found.values())):
        raise UserError(f"{table.path}, line {line}: a number is too large; correct it")
    if "real" in found and "imag" in found:
        found["ohm"] = math.hypot(found["real"], found["imag"])
        found["phase"] = math.degrees(cmath.phase(complex(found["real"], found["imag"])))
    if "freq" not in found or "ohm" not in found:
        return None
    if found["freq"] <= 0 or found["ohm"] < 0:
        raise UserError(
            f"{table.path}, line {line}: frequency and magnitude must be positive; correct it"
        )
    return found["freq"], found["ohm"], found.get("phase")


def _split(points: Iterable[_Point]) -> Iterator[Impedance]:
    sweep: list[_Point] = []
    seen_hz: set[float] = set()
    for point in points:
        if point[0] in seen_hz and point[0] != sweep[-1][0]:
            yield _sweep(sweep)
            sweep, seen_hz = [], set()
        sweep.append(point)
        seen_hz.add(point[0])
    if sweep:
        yield _sweep(sweep)


def _sweep(points: list[_Point]) -> Impedance:
    freq_hz, ohm, phase_deg = zip(*points, strict=True)
    return Impedance(
        t=0.0,
        electrodes=(),
        freq_hz=freq_hz,
        ohm=ohm,
        phase_deg=None if None in phase_deg else phase_deg,
    )
