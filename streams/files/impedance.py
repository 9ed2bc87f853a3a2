"""A table of impedance readings taken beside a recording."""

from collections import defaultdict
from pathlib import Path

from ...quality.inputs import Impedance
from ..errors import UserError
from .text import sniff_table

COLUMNS = ("time_s", "electrodes", "freq_hz", "ohm", "phase_deg")
"""A row for each frequency of each reading. A pair is written `AH+AL`; the phase is optional."""


def read_impedance(path: Path) -> list[Impedance]:
    """The readings, sorted by time."""
    table = sniff_table(path)
    names = [name.lower().replace(" ", "_") for name in table.names]
    names = ["electrodes" if name == "electrode" else name for name in names]
    if absent := [name for name in COLUMNS[:4] if name not in names]:
        raise UserError(f"{path} has no column {absent[0]}; its header must be {','.join(COLUMNS)}")
    sweeps: dict[tuple[float, str], list[tuple[float, float, float | None]]] = defaultdict(list)
    for line, cells in table.rows():
        row = dict(zip(names, cells, strict=False))
        time_s, freq_hz, ohm = (table.number(row[n], line) for n in ("time_s", "freq_hz", "ohm"))
        if freq_hz <= 0 or ohm < 0 or not row["electrodes"]:
            raise UserError(f"{path}, line {line}: give an electrode, and positive freq_hz and ohm")
        phase_deg = table.number(row["phase_deg"], line) if row.get("phase_deg") else None
        sweeps[time_s, row["electrodes"]].append((freq_hz, ohm, phase_deg))
    readings: list[Impedance] = []
    for (time_s, electrodes), points in sorted(sweeps.items()):
        freq, ohms, phases = zip(*points, strict=True)
        readings.append(
            Impedance(
                t=time_s,
                electrodes=split_pair(electrodes),
                freq_hz=freq,
                ohm=ohms,
                phase_deg=None if None in phases else phases,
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
