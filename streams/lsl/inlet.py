"""Turns one open LSL stream into chunks and impedance readings."""

import re
import time
import uuid
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from ...quality.arrays import Floats
from ...quality.inputs import MAX_RATE_HZ, MIN_RATE_HZ, Chunk, Impedance, Input, Unit
from ..channels import pick_channels
from ..errors import UserError
from ..files.base import Hints, common_unit
from ..files.impedance import split_pair
from ..stamps import Stamps
from ..units import parse_unit
from .describe import describe

_OHMS = {"ohm": 1.0, "ohms": 1.0, "ω": 1.0, "kohm": 1e3, "kohms": 1e3, "kω": 1e3, "megaohm": 1e6}
_TONE = re.compile(r"(.+?)\s*@\s*(\d+\.?\d*)\s*(?:hz)?", re.IGNORECASE)
_READING_S = 0.1
_HOLD_S = 1.5


class Wanted(NamedTuple):
    """Which stream to read, and what it does not say itself."""

    name: str | None
    source_id: str | None
    channels: Sequence[str] | None
    leads: Sequence[str]
    unit: str | None
    freq_hz: float


class Inlet:
    """An open stream. Opening blocks, and raises `RuntimeError` if the outlet does not answer."""

    def __init__(self, pylsl: Any, info: Any, wanted: Wanted) -> None:
        self._pylsl = pylsl
        # With `recover`, the samples received just before an outlet dies can still be read.
        self._inlet = pylsl.StreamInlet(info, recover=True)
        self._inlet.open_stream(timeout=3)
        self.about = describe(self._inlet.info(timeout=3))
        self._correction_s: float = self._inlet.time_correction(timeout=5)
        where = f"the LSL stream {self.about.name!r}"
        if info.channel_format() == pylsl.cf_string:
            raise UserError(f"{where} holds text; name one that holds samples")
        units = [own if own.lower() in _OHMS else wanted.unit or own for own in self.about.units]
        if self.about.type.lower() == "impedance":
            units = [unit or "ohm" for unit in units]
        self._tones = _tones(self.about.channels, units, wanted.freq_hz)
        rest = [n for n, unit in enumerate(units) if unit.lower() not in _OHMS]
        names = [self.about.channels[n] for n in rest]
        picked = pick_channels(names, wanted.channels, wanted.leads, where) if rest else []
        self._ecg = [rest[n] for n in picked]
        if self._ecg and not MIN_RATE_HZ <= self.about.rate_hz <= MAX_RATE_HZ:
            raise UserError(f"{where} has a rate of {self.about.rate_hz:g} Hz; name an ECG stream")
        self._unit: Unit
        self._unit, self._scale = common_unit(
            [parse_unit(units[n]) for n in self._ecg], Hints(), []
        )
        self._stamps = Stamps(self.about.rate_hz or 1)
        self._boot = uuid.uuid4().hex[:8]
        self._earliest = self._heard = 0.0

    @property
    def unscaled(self) -> bool:
        return bool(self._ecg) and self._unit == "counts"

    def pull(self) -> list[Input]:
        """What has come since the last call. Raises `RuntimeError` if the stream is lost."""
        samples, stamps = self._inlet.pull_chunk(timeout=0.0, max_samples=1 << 15, as_numpy=True)
        if len(stamps):
            self._heard = time.monotonic()
            with suppress(RuntimeError):
                self._correction_s = self._inlet.time_correction(timeout=0.0)
        samples = np.asarray(samples, float).reshape(len(stamps), len(self.about.channels))
        samples[~(np.abs(samples) < 1e15)] = np.nan
        to_wall_s = self._correction_s + time.time() - self._pylsl.local_clock()
        readings = list(self._readings(stamps + to_wall_s, samples))
        return readings + (list(self._chunks(stamps, samples, to_wall_s)) if self._ecg else [])

    def _chunks(self, stamps: Floats, samples: Floats, to_wall_s: float) -> Iterator[Input]:
        silent = time.monotonic() - self._heard > _HOLD_S
        for stretch in self._stamps.push(stamps, samples[:, self._ecg] * self._scale, last=silent):
            chunk = Chunk(
                t=max(stretch.stamp + to_wall_s, self._earliest),
                rate_hz=self.about.rate_hz,
                unit=self._unit,
                channels=tuple(self.about.channels[n] for n in self._ecg),
                samples=stretch.samples,
                boot=self._boot,
                index=stretch.first,
            )
            # Chunks are ordered by their times, so a stamp that runs backwards must not show.
            self._earliest = chunk.t + 0.97 * (chunk.end - chunk.t)
            yield chunk

    def _readings(self, times: Floats, samples: Floats) -> Iterator[Input]:
        if not self._tones or not len(times):
            return
        cuts = np.flatnonzero(np.diff(times // _READING_S)) + 1
        for at, block in zip(np.split(times, cuts), np.split(samples, cuts), strict=True):
            values = np.median(block, axis=0)
            for electrodes, tones in self._tones.items():
                known = [(hz, float(values[n]) * ohms) for n, hz, ohms in tones if values[n] >= 0]
                if known:
                    freq_hz, ohm = zip(*known, strict=True)
                    yield Impedance(t=float(at[0]), electrodes=electrodes, freq_hz=freq_hz, ohm=ohm)


def _tones(
    labels: Sequence[str], units: Sequence[str], freq_hz: float
) -> dict[tuple[str, ...], list[tuple[int, float, float]]]:
    """For each electrode or pair: the column, frequency and scale of its impedance channels."""
    tones: dict[tuple[str, ...], list[tuple[int, float, float]]] = defaultdict(list)
    for column, (label, unit) in enumerate(zip(labels, units, strict=True)):
        if unit.lower() in _OHMS:
            match = _TONE.fullmatch(label)
            name, tone_hz = (match[1], float(match[2])) if match else (label, freq_hz)
            tones[split_pair(name)].append((column, tone_hz, _OHMS[unit.lower()]))
    return tones
