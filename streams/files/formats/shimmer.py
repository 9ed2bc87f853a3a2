"""The CSV files of Shimmer's Consensys, which may hold each signal both raw and calibrated."""

import re
from dataclasses import replace
from pathlib import Path

from ..base import Hints
from ..clocks import Column
from ..contents import Contents, Probe
from ..text import sniff_table
from .table import columns_of


def recognises(probe: Probe) -> bool:
    return re.search(r"_Timestamp\w*_(UN)?CAL\b", probe.text[:4000], re.IGNORECASE) is not None


def survey(path: Path, hints: Hints) -> Contents:
    found = columns_of(sniff_table(path), "Shimmer")
    names = {column.name for column in found.columns}

    def known(column: Column) -> Column:
        if not column.name.endswith("_UNCAL"):
            return column
        if column.name.replace("_UNCAL", "_CAL") in names:
            column = replace(column, doubt="the raw form of another channel")
        return replace(column, unit="counts")

    return replace(found, columns=list(map(known, found.columns))).contents(hints)
