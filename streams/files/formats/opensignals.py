"""The text files of PLUX's OpenSignals, for BITalino and biosignalsplux.

They hold the converter's counts. The ECG sensors' data sheets turn those into
mV = (count / 2 ** bits - 1 / 2) × supply / gain.
"""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from ..base import Hints
from ..clocks import Column
from ..contents import Contents, Probe, reading
from ..text import sniff_table
from .table import columns_of

_SPAN_MV = {"bitalino": 3300 / 1100, "biosignalsplux": 3000 / 1019, "channeller": 3000 / 1019}
"""The supply over the gain, by how the device's name begins."""


def recognises(probe: Probe) -> bool:
    return re.match(r"#\s*OpenSignals Text File", probe.text, re.IGNORECASE) is not None


def survey(path: Path, hints: Hints) -> Contents:
    table = sniff_table(path)
    found = columns_of(table, "OpenSignals")
    with reading(path, "OpenSignals file"):
        header = "".join(line.lstrip("#") for line in table.above[1:])
        about, _ = json.JSONDecoder().raw_decode(header[header.index("{") :])
        devices = sorted(about.values(), key=lambda device: device.get("position", 0))
        labels = [(device, label) for device in devices for label in device["column"]]
        columns = [
            _described(column, *label, hints)
            for column, label in zip(found.columns, labels, strict=False)
        ]
        rate_hz = float(devices[0]["sampling rate"])
    if any(column.gain != 1 for column in columns):
        found.warnings.append(
            "its counts are turned into mV by the data sheet of PLUX's ECG sensor; "
            "for another sensor, give --unit counts"
        )
    started = next(_starts(devices[0]), None)
    return replace(found, columns=columns, rate_hz=rate_hz, started=started).contents(hints)


def _described(column: Column, device: dict[str, Any], label: str, hints: Hints) -> Column:
    column = replace(column, name=label, unit="counts")
    if label not in device["label"]:
        return replace(column, doubt="a counter" if label == "nSeq" else "a digital line")
    n = device["label"].index(label)
    sensor = str(device["sensor"][n])
    column = replace(column, is_ecg="ECG" in sensor.upper(), aliases=(sensor,))
    if device.get("convertedValues"):
        return replace(column, unit="mV" if column.is_ecg else "")
    kind = str(device.get("device")).lower()
    span_mv = next((span for name, span in _SPAN_MV.items() if kind.startswith(name)), None)
    if not column.is_ecg or not span_mv or hints.unit == "counts":
        return column
    # BITalino lists a resolution for every column, and biosignalsplux for every sensor.
    bits = device["resolution"]
    levels = 2 ** bits[device["column"].index(label) if len(bits) == len(device["column"]) else n]
    return replace(column, unit="mV", zero=levels / 2, gain=span_mv / levels)


def _starts(device: dict[str, Any]) -> Iterator[datetime]:
    """It pads no number with zeros: 7:3:47.29 is 29 ms past the second."""
    with suppress(KeyError, ValueError):
        time, _, ms = device["time"].partition(".")
        second = datetime.strptime(f"{device['date']} {time}", "%Y-%m-%d %H:%M:%S")
        yield second + timedelta(milliseconds=int(ms or 0))
