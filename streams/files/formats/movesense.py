"""The CSV files of Movesense's apps, whose units stand in a comment: `#unit s mV`."""

import re
from dataclasses import replace
from pathlib import Path

from ..base import Hints
from ..contents import Contents, Probe
from ..dates import wall_time
from ..text import sniff_table
from .table import columns_of


def recognises(probe: Probe) -> bool:
    return (
        re.search(r"^# ?device\W+movesense", probe.text, re.IGNORECASE | re.MULTILINE) is not None
    )


def survey(path: Path, hints: Hints) -> Contents:
    table = sniff_table(path)
    comments = (line.strip('#,;" \t').partition(" ") for line in table.above)
    about = {key.lower(): value.strip() for key, _, value in comments}
    if len(units := about.get("unit", "").split()) == len(table.names):
        table = replace(table, units=units)
    started = wall_time(about.get("created", ""))
    return replace(columns_of(table, "Movesense"), started=started).contents(hints)
