"""Seeded faults, added to a recording. They depend on time alone, not on how it is cut."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Literal, NamedTuple, cast

import numpy as np
from msgspec.structs import replace

from ...quality.arrays import Floats
from ...quality.inputs import Chunk, Impedance, Input, Mark
from ...quality.montage import Montage
from ..errors import UserError
from ..moments import parse_length
from ..recording import Recording
from .views import View, samples_between

Kind = Literal["dropout", "noise", "detached"]

_FAULT = re.compile(r"(dropout|noise|detached)(?::([^@]+))?(?:@([^+]*)(?:\+(.+))?)?")
_USUAL_S = {"dropout": 60, "detached": 60, "noise": 300}
"""Noise must outlast what passes for movement before it raises an alert."""
_NOISE_KNOTS_HZ = 80
"""Noise is drawn this often and joined by lines, which puts most of it in the ECG's band."""
_NOISE_SIZE = 0.3
_RAIL_SIZE = 10
"""Both in multiples of the ECG's height, so that they suit uncalibrated counts too."""
_OPEN_CIRCUIT = 1000


class Fault(NamedTuple):
    kind: Kind
    electrode: str | None
    """None for a dropout, which strikes the link."""
    start_s: float
    end_s: float

    def __str__(self) -> str:
        where = f" at {self.electrode}" if self.electrode else ""
        return f"{self.kind}{where} from {self.start_s:g} s to {self.end_s:g} s"


def plan_faults(
    texts: Sequence[str], montage: Montage, start_s: float, end_s: float, seed: int
) -> list[Fault]:
    """Reads KIND[:ELECTRODE][@START[+LENGTH]], and draws by the seed what is left out.

    Each has a slot of its own in the last three quarters of the stretch, so that there is clean
    signal before it and the drawn ones do not hide each other.
    """
    random = np.random.default_rng(seed)
    slot_s = 0.75 * (end_s - start_s) / max(1, len(texts))
    faults: list[Fault] = []
    for n, text in enumerate(texts):
        kind, electrode, from_s, length_s = _parse(text, montage)
        share, drawn = random.random(), montage.electrodes[random.integers(len(montage.electrodes))]
        if length_s is None:
            length_s = min(_USUAL_S[kind], math.ceil(slot_s / 1.5) if from_s is None else math.inf)
        if from_s is None:
            slack_s = max(0.0, slot_s - 1.5 * length_s)
            from_s = math.floor(end_s - (len(texts) - n) * slot_s + share * slack_s)
        if from_s >= end_s or from_s + length_s <= start_s:
            raise UserError(
                f"--fault {text} misses what is played; place it from {start_s:g} s to {end_s:g} s"
            )
        electrode = None if kind == "dropout" else electrode or drawn
        faults.append(Fault(kind, electrode, from_s, from_s + length_s))
    return faults


def _parse(text: str, montage: Montage) -> tuple[Kind, str | None, float | None, float | None]:
    match = _FAULT.fullmatch(text.strip())
    times = [parse_length(time) for time in match.groups()[2:] if time] if match else []
    if not match or None in times or (match[4] and not times[-1]):
        raise UserError(
            f"--fault cannot be {text!r}; give dropout, noise or detached, then if you wish an "
            "electrode, a start and a length, as in detached:AH@5m+90s"
        )
    kind, electrode, start, length = match.groups()
    if electrode and kind == "dropout":
        raise UserError(f"--fault {text}: a dropout strikes all leads; name no electrode")
    if electrode and electrode not in montage.electrodes:
        raise UserError(
            f"--fault {text}: no such electrode; choose from {', '.join(montage.electrodes)}"
        )
    return cast(Kind, kind), electrode, parse_length(start or ""), parse_length(length or "")


class Faulty(View):
    """A recording with faults. One at an electrode shows in each lead that has the electrode."""

    def __init__(
        self, whole: Recording, faults: Sequence[Fault], montage: Montage, seed: int
    ) -> None:
        super().__init__(whole)
        self._faults, self._montage, self._seed = faults, montage, seed
        self._height = _height(whole) if faults else 0.0

    def read(self, start_s: float = 0.0) -> Iterator[Input]:
        return self.strike(self.whole.read(start_s))

    def strike(self, items: Iterable[Input]) -> Iterator[Input]:
        # Detachment comes after noise, as a lead at its rail shows nothing else.
        for n, fault in sorted(enumerate(self._faults), key=lambda pair: pair[1].kind != "noise"):
            items = self._struck(items, fault, n)
        return iter(items)

    def _struck(self, items: Iterable[Input], fault: Fault, number: int) -> Iterator[Input]:
        for item in items:
            if isinstance(item, Chunk):
                yield from self._struck_chunk(item, fault, number)
            elif isinstance(item, Mark) or not fault.start_s <= item.t < fault.end_s:
                yield item
            elif fault.kind == "detached" and isinstance(item, Impedance):
                factor = _OPEN_CIRCUIT if fault.electrode in item.electrodes else 1
                yield replace(item, ohm=tuple(factor * ohm for ohm in item.ohm))
            elif fault.kind != "dropout":
                yield item

    def _struck_chunk(self, chunk: Chunk, fault: Fault, number: int) -> list[Chunk]:
        first, stop = samples_between(chunk, fault.start_s, fault.end_s)
        if first == stop:
            return [chunk]
        if fault.electrode is None:
            parts = chunk.part(0, first), chunk.part(stop, len(chunk.samples))
            return [part for part in parts if len(part.samples)]
        weights = self._montage.weights[:, self._montage.electrodes.index(fault.electrode)]
        size = self._height * {"V": 1e-3, "uV": 1e3}.get(chunk.unit, 1)
        samples = chunk.samples.copy()
        if fault.kind == "noise":
            times_s = (chunk.t + np.arange(first, stop) / chunk.rate_hz).round(6)
            samples[first:stop] += np.outer(
                self._noise(times_s, number), _NOISE_SIZE * size * weights
            )
        else:
            samples[first:stop, weights != 0] = _RAIL_SIZE * size * np.sign(weights[weights != 0])
        return [replace(chunk, samples=samples)]

    def _noise(self, times_s: Floats, number: int) -> Floats:
        """Of unit RMS, about. Each second has a generator of its own."""
        seconds = range(int(times_s[0]), int(times_s[-1]) + 2)
        generators = (np.random.default_rng([self._seed, number, second]) for second in seconds)
        knots = np.concatenate([random.normal(0, 1.22, _NOISE_KNOTS_HZ) for random in generators])
        places = seconds[0] * _NOISE_KNOTS_HZ + np.arange(len(knots))
        return np.interp(times_s * _NOISE_KNOTS_HZ, places, knots)


def _height(recording: Recording) -> float:
    """The usual peak-to-peak size of the largest lead in the first minute, in mV or counts."""
    step = round(2 * recording.rate_hz)
    chunks = (item for item in recording.read() if isinstance(item, Chunk))
    blocks = (c.part(n, n + step) for c in chunks for n in range(0, len(c.samples), step))
    whole = (block.millivolts() for block in blocks if not np.isnan(block.samples).all())
    heights = [np.nanmax(np.fmax.reduce(x) - np.fmin.reduce(x)) for x in islice(whole, 30)]
    return float(np.median(heights or [0.0])) or 1.0
