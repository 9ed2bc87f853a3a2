"""Sends samples out as LSL streams. An outlet listens on every interface, without a login."""

import time
import zlib
from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np

from ...quality.inputs import Chunk, Unit
from .library import load

_UNIT_NAMES: dict[Unit, str] = {
    "V": "volts",
    "mV": "millivolts",
    "uV": "microvolts",
    "counts": "counts",
}


class Outlet:
    """A stream with labels, units and a stamp for each sample. Times are given as Unix times."""

    def __init__(
        self,
        name: str,
        type_: str,
        units: Mapping[str, str],
        *,
        rate_hz: float = 0,
        text: bool = False,
        network: bool,
    ) -> None:
        """`units` has an entry for each channel. A `rate_hz` of 0 promises no fixed rate."""
        self._pylsl = load(network=network)
        # An inlet reconnects by this id, and would take the channels to be the same as before.
        source_id = f"wearwatch-{name}-{zlib.crc32(repr((dict(units), rate_hz)).encode()):08x}"
        form = "string" if text else "double64"
        info = self._pylsl.StreamInfo(name, type_, len(units), rate_hz, form, source_id)
        channels = info.desc().append_child("channels")
        for label, unit in units.items():
            channel = channels.append_child("channel")
            for key, value in (("label", label), ("unit", unit), ("type", type_)):
                channel.append_child_value(key, value)
        self._outlet = self._pylsl.StreamOutlet(info)
        self._to_lsl_s = self._clock_offset_s()

    @classmethod
    def for_ecg(
        cls, name: str, channels: Sequence[str], rate_hz: float, unit: Unit, *, network: bool
    ) -> Self:
        units = dict.fromkeys(channels, _UNIT_NAMES[unit])
        return cls(name, "ECG", units, rate_hz=rate_hz, network=network)

    @property
    def heard(self) -> bool:
        """Whether an inlet is connected."""
        return self._outlet.have_consumers()

    def push_chunk(self, chunk: Chunk) -> None:
        stamps = chunk.t + self._to_lsl_s + np.arange(len(chunk.samples)) / chunk.rate_hz
        self._outlet.push_chunk(chunk.samples, stamps.tolist())

    def push_sample(self, values: Sequence[Any], t: float) -> None:
        self._outlet.push_sample(values, t + self._to_lsl_s)

    def follow_clock(self) -> None:
        """Takes up any step of the wall clock, which LSL's own clock does not make."""
        if abs((offset_s := self._clock_offset_s()) - self._to_lsl_s) > 0.05:
            self._to_lsl_s = offset_s

    def _clock_offset_s(self) -> float:
        return self._pylsl.local_clock() - time.time()
