"""Plays chunks out as an LSL stream. An outlet listens on every interface, without a login."""

import time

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
    """An ECG stream with labels, units and a stamp for each sample."""

    def __init__(
        self, name: str, channels: tuple[str, ...], rate_hz: float, unit: Unit, *, network: bool
    ) -> None:
        pylsl = load(network=network)
        info = pylsl.StreamInfo(
            name, "ECG", len(channels), rate_hz, "double64", f"wearwatch-{name}"
        )
        info.set_channel_labels(list(channels))
        info.set_channel_units([_UNIT_NAMES[unit]] * len(channels))
        info.set_channel_types(["ECG"] * len(channels))
        self._outlet = pylsl.StreamOutlet(info)
        self._to_lsl_s: float = pylsl.local_clock() - time.time()

    @property
    def heard(self) -> bool:
        """Whether an inlet is connected."""
        return self._outlet.have_consumers()

    def push(self, chunk: Chunk) -> None:
        """Sends a chunk whose times are on the wall clock."""
        stamps = chunk.t + self._to_lsl_s + np.arange(len(chunk.samples)) / chunk.rate_hz
        self._outlet.push_chunk(np.ascontiguousarray(chunk.samples), stamps.tolist())
