"""The JSON that devices publish. Our own acquisition agents publish the same."""

import hashlib
import json
import math
from collections.abc import Iterator
from typing import Annotated, Any, TypeVar

import msgspec
import numpy as np
from msgspec import Meta, Struct

from ..quality.arrays import Floats
from ..quality.inputs import MAX_RATE_HZ, MIN_RATE_HZ, Chunk, Impedance, Input, Mark, Mounting
from .channels import MAX_CHANNELS
from .units import parse_unit

MAX_MESSAGE_BYTES = 16 * 2**20
MAX_CHUNK_S = 3600
_VALUES_A_MESSAGE = 30_000
_LAST_TIME = 7e9  # The year 2191. A time beyond it is in milliseconds or finer.
_LARGEST_SAMPLE = 1e15

_T = TypeVar("_T")
_Label = Annotated[str, Meta(min_length=1, max_length=64)]


class MalformedError(ValueError):
    """A message that cannot be used. It is counted and skipped."""


class _Ecg(Struct, kw_only=True, omit_defaults=True):
    t0: float
    rate: Annotated[float, Meta(ge=MIN_RATE_HZ, le=MAX_RATE_HZ)]
    unit: str
    channels: Annotated[tuple[_Label, ...], Meta(min_length=1, max_length=MAX_CHANNELS)]
    samples: Annotated[list[list[float | None] | float | None], Meta(min_length=1)]
    boot: _Label | int | None = None
    index: Annotated[int, Meta(ge=0, le=2**62)] | None = None
    battery: Annotated[float, Meta(ge=0, le=100)] | None = None
    lead_off: bool | list[_Label | bool | int] | dict[_Label, bool | int] | None = None


def decode(kind: str, payload: bytes) -> Input:
    """Reads a message from one of the input topics."""
    if len(payload) > MAX_MESSAGE_BYTES:
        raise MalformedError(f"larger than {MAX_MESSAGE_BYTES} bytes; send shorter chunks")
    if kind == "ecg":
        item = _chunk(parse(payload, _Ecg))
    elif kind == "impedance":
        item = _checked_impedance(parse(payload, Impedance))
    elif kind == "mounting":
        item = _checked_mounting(parse(payload, Mounting))
    elif kind == "marks":
        item = parse(payload, Mark)
    else:
        raise MalformedError("no such topic; a device publishes to ecg, impedance or mounting")
    if not 0 <= item.t < _LAST_TIME:
        raise MalformedError(f"the time {item.t:g} is not in seconds since 1970")
    return item


def encode(item: Input) -> Iterator[tuple[str, bytes]]:
    """The kind of topic and the payload of each message that it takes to send `item`."""
    if not isinstance(item, Chunk):
        kind = "marks" if isinstance(item, Mark) else type(item).__name__.lower()
        yield kind, msgspec.json.encode(item)
        return
    step = _VALUES_A_MESSAGE // len(item.channels)
    for start in range(0, len(item.samples), step):
        part = item.part(start, start + step)
        message = _Ecg(
            t0=part.t,
            rate=part.rate_hz,
            unit=part.unit,
            channels=part.channels,
            samples=part.samples.tolist(),
            boot=part.boot,
            index=part.index,
            battery=part.battery_percent,
            lead_off=None if part.lead_off is None else list(part.lead_off),
        )
        yield "ecg", msgspec.json.encode(message)


def digest(item: Input) -> int:
    """The same for two deliveries of one message, and different for any other."""
    if isinstance(item, Chunk):
        head = (item.t, item.rate_hz, item.unit, item.boot, item.index)
        content = repr(head).encode() + (item.samples + 0.0).tobytes()  # -0 is stored as 0.
    else:
        content = msgspec.json.encode(item)
    return int.from_bytes(hashlib.blake2b(content, digest_size=8).digest(), signed=True)


def parse(payload: bytes, shape: type[_T]) -> _T:
    """Reads JSON of a given shape."""
    try:
        try:
            return msgspec.json.decode(payload, type=shape)
        except msgspec.DecodeError:
            if b"NaN" not in payload and b"Infinity" not in payload:
                raise
            # Not JSON, strictly, but it is what Python's json module writes for a missing sample.
            return msgspec.convert(json.loads(payload, parse_constant=lambda _: None), shape)
    except (ValueError, msgspec.DecodeError, RecursionError, OverflowError) as error:
        raise MalformedError(str(error)) from None


def _chunk(message: _Ecg) -> Chunk:
    unit = parse_unit(message.unit)
    if unit is None:
        raise MalformedError(f"the unit {message.unit[:20]!r} is not V, mV, uV or counts")
    if len(set(message.channels)) < len(message.channels):
        raise MalformedError("two channels have the same name")
    if len(message.samples) > MAX_CHUNK_S * message.rate:
        raise MalformedError(f"longer than {MAX_CHUNK_S} s; send shorter chunks")
    return Chunk(
        t=message.t0,
        rate_hz=message.rate,
        unit=unit,
        channels=message.channels,
        samples=_samples(message.samples, len(message.channels)),
        boot=None if message.boot is None else str(message.boot),
        index=message.index,
        battery_percent=message.battery,
        lead_off=_lead_off(message),
    )


def _samples(rows: list[Any], channels: int) -> Floats:
    try:
        samples = np.array(rows, float).reshape(len(rows), channels)
    except ValueError:
        raise MalformedError(f"each row of samples must hold {channels} values") from None
    if np.any(np.abs(samples) > _LARGEST_SAMPLE):
        raise MalformedError(f"a sample is beyond {_LARGEST_SAMPLE:g}; send null for a missing one")
    return samples


def _lead_off(message: _Ecg) -> tuple[str, ...] | None:
    flags = message.lead_off
    if flags is None:
        return None
    if isinstance(flags, bool):
        return message.channels if flags else ()
    if isinstance(flags, dict):
        return tuple(name for name, off in flags.items() if off)
    if all(isinstance(flag, str) for flag in flags):
        return tuple(map(str, flags))
    if len(flags) != len(message.channels):
        raise MalformedError("lead_off must list names, or hold one flag for each channel")
    return tuple(name for name, off in zip(message.channels, flags, strict=True) if off)


def _checked_impedance(reading: Impedance) -> Impedance:
    count = len(reading.freq_hz)
    if not 1 <= len(reading.electrodes) <= 2 or len(set(reading.electrodes)) < len(
        reading.electrodes
    ):
        raise MalformedError("electrodes must name one electrode or a pair")
    if not 1 <= count <= 2000 or {len(reading.ohm), len(reading.phase_deg or reading.ohm)} != {
        count
    }:
        raise MalformedError("freq_hz, ohm and phase_deg must have the same length, of 1 to 2000")
    if min(reading.freq_hz) <= 0 or min(reading.ohm) < 0:
        raise MalformedError("freq_hz must be positive, and ohm not negative")
    return reading if reading.phase_deg else msgspec.structs.replace(reading, phase_deg=None)


def _checked_mounting(reading: Mounting) -> Mounting:
    values = [value for value in (reading.force_n, reading.pressure_mmhg) if value is not None]
    if not values or not all(0 <= value < math.inf for value in values):
        raise MalformedError("give force_n or pressure_mmhg, not negative")
    return reading
