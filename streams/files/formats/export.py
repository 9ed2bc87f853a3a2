"""The `ecg.csv` of our own export, whose header leaves out that its values are in mV."""

import json
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..base import Hints
from ..columns import split_label
from ..contents import Contents, Probe
from ..text import sniff_table
from .table import columns_of


def recognises(probe: Probe) -> bool:
    path = probe.path
    ours = bool(_about(path)) or path.with_name("quality.csv").exists()
    return path.name.startswith("ecg.csv") and bool(re.match(r'"?time_s\W', probe.text)) and ours


def survey(path: Path, hints: Hints) -> Contents:
    found = columns_of(sniff_table(path), "wearwatch export")
    time, *signals = found.columns
    signals = [replace(c, unit=split_label(c.name)[1] or "mV", is_ecg=True) for c in signals]
    zero = _about(path).get("time_zero_unix")
    zero = zero if isinstance(zero, float) else None
    return replace(found, columns=[time, *signals], time_zero_unix=zero).contents(hints)


def _about(path: Path) -> dict[str, Any]:
    try:
        about = json.loads(path.with_name("about.json").read_bytes())
        return about if about["exported_by"].startswith("wearwatch") else {}
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return {}
