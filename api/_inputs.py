"""Checks what a caller gives, and makes the pipeline's inputs of it."""

import math
import numbers
from collections.abc import Sequence
from typing import Literal

import numpy as np
from msgspec.structs import replace
from numpy.typing import ArrayLike

from ..quality.arrays import Floats
from ..quality.inputs import MAX_RATE_HZ, MIN_RATE_HZ, Chunk, Impedance
from ..streams import messages
from ..streams.channels import MAX_CHANNELS
from ..streams.moments import Stretch
from ..streams.units import parse_unit
from ._errors import InputError, as_input_error

Unit = Literal["V", "mV", "uV", "counts"]


class Device:
    """Makes chunks of arrays, each following the last unless it is given a time."""

    def __init__(self, rate_hz: float, unit: Unit, channels: Sequence[str]) -> None:
        if not MIN_RATE_HZ <= number("rate_hz", rate_hz) <= MAX_RATE_HZ:
            raise InputError(f"rate_hz is {rate_hz}; give {MIN_RATE_HZ:g} to {MAX_RATE_HZ:g}")
        self.rate_hz, self.channels = float(rate_hz), names(channels)
        self.unit: Unit = checked_unit(unit)
        if not 1 <= len(set(self.channels)) == len(self.channels) <= MAX_CHANNELS:
            raise InputError(f"channels are {channels}; give 1 to {MAX_CHANNELS} distinct names")
        if not all(1 <= len(name) <= 64 for name in self.channels):
            raise InputError(f"channels are {channels}; give names of 1 to 64 characters")
        self._anchor: float | None = None
        self._count = 0

    @property
    def next_t(self) -> float:
        return (self._anchor or 0.0) + self._count / self.rate_hz

    def chunk(
        self, samples: ArrayLike, t: float | None, *, first_end: float | None = None
    ) -> Chunk:
        """With no `t`, the very first chunk ends at `first_end`, or else starts at 0."""
        values = as_samples(samples, len(self.channels))
        if t is not None:
            self._anchor, self._count = t, 0
        elif self._anchor is None and len(values):
            self._anchor = 0.0 if first_end is None else first_end - len(values) / self.rate_hz
        t = self.next_t
        self._count += len(values)
        return Chunk(
            t=t, rate_hz=self.rate_hz, unit=self.unit, channels=self.channels, samples=values
        )


def as_samples(samples: ArrayLike, channels: int | None = None) -> Floats:
    """A copy with one row a sample, in which whatever is masked or not finite is NaN."""
    try:
        if np.iscomplexobj(samples):
            raise TypeError
        values = np.ma.filled(np.ma.array(samples, dtype=float, copy=True), np.nan)
    except (TypeError, ValueError):
        raise InputError("samples are no table of real numbers; give one row a sample") from None
    if values.ndim == 1:
        values = values.reshape(-1, 1) if len(values) else values.reshape(0, channels or 1)
    if values.ndim != 2 or values.shape[1] != (channels or min(values.shape[1], MAX_CHANNELS)):
        raise InputError(
            f"samples have the shape {np.shape(samples)}; give one row a sample, and one column "
            f"for each {f'of the {channels} channels' if channels else 'channel'}"
        )
    values[~np.isfinite(values)] = np.nan
    return np.ascontiguousarray(values)


def impedance(
    t: float,
    electrodes: str | Sequence[str],
    freq_hz: ArrayLike,
    ohm: ArrayLike,
    phase_deg: ArrayLike | None,
) -> Impedance:
    reading = Impedance(
        t=t,
        electrodes=names(electrodes),
        freq_hz=_numbers("freq_hz", freq_hz),
        ohm=_numbers("ohm", ohm),
        phase_deg=None if phase_deg is None else _numbers("phase_deg", phase_deg),
    )
    with as_input_error():  # By the rules for a message, though its time need not be a Unix time.
        for kind, payload in messages.encode(replace(reading, t=0.0)):
            messages.decode(kind, payload)
    return reading


def checked_unit(unit: str) -> Unit:
    if not (parsed := isinstance(unit, str) and parse_unit(unit)):
        raise InputError(f"unit is {unit!r}; give V, mV, uV or counts")
    return parsed


def names(given: str | Sequence[str]) -> tuple[str, ...]:
    """One name is not taken for a sequence of letters."""
    return (given,) if isinstance(given, str) else tuple(map(str, given))


def number(name: str, value: float) -> float:
    if not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise InputError(f"{name} is {value!r}; give a finite number")
    return float(value)


def time_range(start_s: float | None, end_s: float | None) -> Stretch:
    start_s = None if start_s is None else number("start_s", start_s)
    return Stretch(start_s, None if end_s is None else number("end_s", end_s))


def _numbers(name: str, values: ArrayLike) -> tuple[float, ...]:
    return tuple(number(name, value) for value in np.ravel(values).tolist())
