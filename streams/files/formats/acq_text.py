"""The text export of Biopac's AcqKnowledge, which lists each channel's name and unit above it."""

import re
from dataclasses import replace
from pathlib import Path

from ..base import Hints
from ..contents import Contents, Probe
from ..text import sniff_table
from .table import columns_of

_HEADER = re.compile(r"^([\d.,]+) msec/sample\s+(\d+) channels?\W*?$", re.MULTILINE)


def recognises(probe: Probe) -> bool:
    return _HEADER.search(probe.text[:2000]) is not None


def survey(path: Path, hints: Hints) -> Contents:
    table = sniff_table(path)
    above = "\n".join(table.above)
    if not (header := _HEADER.search(above)):
        return columns_of(table, "text table").contents(hints)
    lines = [line.strip() for line in above[header.end() + 1 :].split("\n")][: 2 * int(header[2])]
    extra = len(table.names) - len(lines[1::2])
    names, units = ["time"] * extra + lines[::2], table.names[:extra] + lines[1::2]
    # A first row of whole numbers with no time counts each channel's samples.
    counts = all(cell.isdigit() for cell in table.head[0][extra:]) and not any(
        table.head[0][:extra]
    )
    table = replace(
        table,
        names=names,
        units=units,
        skip_lines=table.skip_lines + counts,
        head=table.head[counts:],
    )
    found = columns_of(table, "AcqKnowledge text")
    rate_hz = round(1000 / float(header[1].replace(",", ".")), 6)
    return replace(found, rate_hz=rate_hz).contents(hints)
