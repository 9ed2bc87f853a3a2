"""The ECG files of the Polar Sensor Logger app."""

import re
from dataclasses import replace
from pathlib import Path

from ..base import Hints
from ..contents import Contents, Probe
from ..text import sniff_table
from .table import columns_of


def recognises(probe: Probe) -> bool:
    return re.match(r"\s*.*sensor timestamp \[ns\]", probe.text, re.IGNORECASE) is not None


def survey(path: Path, hints: Hints) -> Contents:
    found = columns_of(sniff_table(path), "Polar Sensor Logger")
    # The strap counts from the year 2000, which must not be taken for a Unix time.
    started = next((column.started for column in found.columns if column.started), None)
    return replace(found, started=started, time_zero_unix=None).contents(hints)
