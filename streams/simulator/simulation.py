"""A scenario played as a recording: ECG, impedance sweeps and the truth behind them."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...quality.arrays import Bools, Floats, Ints
from ...quality.inputs import Chunk, Impedance, Observation, Unit
from .contact import Contact, during
from .heart import Heart
from .materials import MATERIALS
from .noise import BLOCK, Noise
from .scenario import ELECTRODES, LEADS, Scenario
from .waves import Sway, generator

RESOLUTION_MV = 0.003
RAIL_MV = 3333 * RESOLUTION_MV
SWEEP_HZ = (1.0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6)
PAIRS = (("C", "AH"), ("AL", "AH"), ("C", "AL"))

_HEART_SHARE = {"C": 1.0, "AH": 0.0, "AL": 0.004}
_FLOATING_HUM_MV = 4.0
_METER_ERROR = 0.01
_SETTLED, _DEGRADED = math.sqrt(2), 2.0
"""The rises in noise, 3 dB and 6 dB, at which the true state changes."""
_TRUTH_BLOCK_S = 600


class TrueBeat(NamedTuple):
    """An R peak, whether or not it can be seen in the signal."""

    channel: str
    time_s: float


class TrueElectrode(NamedTuple):
    """One electrode in the middle of the second that starts at `time_s`."""

    electrode: str
    time_s: int
    state: str
    noise_uv: float | None
    """The expected RMS in 0.5–40 Hz, a loose electrode's jolts aside. None while detached."""
    impedance_ohm: float
    """The magnitude at 10 Hz."""


class Truth(NamedTuple):
    """Rows in order of time. They end only if the scenario does."""

    beats: Iterator[TrueBeat]
    electrodes: Iterator[TrueElectrode]


class Simulation:
    """A `Recording` of three electrodes and two leads, ch1 = C − AH and ch2 = AL − AH."""

    channels: tuple[str, ...] = tuple(LEADS)
    unit: Unit = "mV"

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.rate_hz = scenario.rate_hz
        self.duration_s = scenario.duration_s
        self._end_s = scenario.duration_s or math.inf
        self._heart = Heart(scenario.seed, scenario.heart_rate_bpm)
        self._contacts = {name: Contact(scenario, name) for name in ELECTRODES}
        self._noises = {name: Noise(scenario, name, self._contacts[name]) for name in ELECTRODES}
        self._mains_drift = Sway(generator(scenario.seed, "mains"), 300, 3600)

    def read(self, start_s: float = 0.0) -> Iterator[Chunk | Observation]:
        """Yields chunks and sweeps from the chunk that holds `start_s`, or the first after it."""
        for block in itertools.count(int(max(0.0, start_s) * self.rate_hz) // BLOCK):
            index = np.arange(block * BLOCK, (block + 1) * BLOCK)
            times_s = index / self.rate_hz
            if times_s[0] >= self._end_s or self._silent_from(times_s[0]):
                return
            sent = ~self._dropped(times_s) & (times_s < self._end_s)
            if not sent.any():
                continue
            samples = self._samples(block, index)
            edges = np.flatnonzero(np.diff(sent, prepend=False, append=False))
            for first, stop in edges.reshape(-1, 2):
                chunk = Chunk(
                    t=float(times_s[first]),
                    rate_hz=self.rate_hz,
                    unit=self.unit,
                    channels=self.channels,
                    samples=samples[first:stop],
                    index=int(index[first]),
                )
                end_s = int(index[stop - 1] + 1) / self.rate_hz
                if end_s > start_s:
                    yield from self._sweeps(chunk.t, end_s, int(index[first]))
                    yield chunk

    def truth(self) -> Truth:
        """What really happened."""
        return Truth(self._true_beats(), self._true_electrodes())

    def _dropped(self, times_s: Floats) -> Bools:
        dropped = np.zeros(len(times_s), np.bool_)
        for event in self.scenario.events:
            if event.kind == "dropout":
                dropped |= during(event, times_s)
        return dropped

    def _silent_from(self, time_s: float) -> bool:
        """Whether a dropout without end has begun, after which there is nothing to wait for."""
        endless = (e for e in self.scenario.events if e.kind == "dropout" and not e.duration_s)
        return any(event.start_s <= time_s for event in endless)

    def _samples(self, block: int, index: Ints) -> Floats:
        times_s = index / self.rate_hz
        heart = self._heart.millivolts(index, self.rate_hz)
        ends_s = np.array([index[0], index[-1] + 1]) / self.rate_hz
        slip = np.interp(times_s, ends_s, 0.02 * self._mains_drift.integral(ends_s))
        hum = np.sin(2 * np.pi * ((self.scenario.mains_hz * times_s + slip) % 1))
        noise = {
            name: source.millivolts(block, index, hum) for name, source in self._noises.items()
        }
        samples = np.empty((BLOCK, len(LEADS)))
        for lead, (plus, minus) in zip(samples.T, LEADS.values(), strict=True):
            interference = noise[plus] - noise[minus]
            lead[:] = (_HEART_SHARE[plus] - _HEART_SHARE[minus]) * heart + interference
            for name, sign in ((plus, 1), (minus, -1)):
                for event in self._contacts[name].events:
                    if event.kind == "detached" and (off := during(event, times_s)).any():
                        floating = 3 * interference[off] + sign * _FLOATING_HUM_MV * hum[off]
                        looks = {"rail": sign * RAIL_MV, "flat": 0.0, "mains": floating}
                        lead[off] = looks[event.shows_as]
        return np.clip(np.rint(samples / RESOLUTION_MV) * RESOLUTION_MV, -RAIL_MV, RAIL_MV)

    def _ohm(self, name: str, times_s: Floats, freq_hz: Floats) -> np.ndarray:
        """Complex (time, frequency) values. A detached electrode leaves 10 GΩ ∥ 0.5 pF."""
        course = self._contacts[name].at(times_s)
        attached = course.impedance[:, None] * MATERIALS[self.scenario.material].ohm(freq_hz)
        stray = 1 / (1e-10 + 2j * np.pi * freq_hz * 0.5e-12)
        return np.where(course.detached[:, None], stray, attached)

    def _sweeps(self, start_s: float, end_s: float, first_sample: int) -> Iterator[Impedance]:
        every_s = self.scenario.impedance_every_s
        if not every_s:
            return
        times_s = np.arange(math.floor(start_s / every_s), math.ceil(end_s / every_s)) * every_s
        times_s = times_s[(times_s >= start_s) & (times_s < end_s)].astype(float)
        single = {name: self._ohm(name, times_s, np.array(SWEEP_HZ)) for name in ELECTRODES}
        pairs = np.stack([single[one] + single[other] for one, other in PAIRS], axis=1)
        rng = generator(self.scenario.seed, "meter", first_sample)
        error = rng.normal(0, _METER_ERROR, (2, *pairs.shape))
        ohm = (np.abs(pairs) * np.exp(error[0])).tolist()
        phase_deg = np.degrees(np.angle(pairs) + error[1] / 2).tolist()
        for n, t in enumerate(times_s.tolist()):
            for pair, sizes, phases in zip(PAIRS, ohm[n], phase_deg[n], strict=True):
                yield Impedance(
                    t=t, electrodes=pair, freq_hz=SWEEP_HZ, ohm=(*sizes,), phase_deg=(*phases,)
                )

    def _spans_s(self) -> Iterator[tuple[int, float]]:
        starts = itertools.takewhile(lambda s: s < self._end_s, itertools.count(0, _TRUTH_BLOCK_S))
        return ((start, min(start + _TRUTH_BLOCK_S, self._end_s)) for start in starts)

    def _true_beats(self) -> Iterator[TrueBeat]:
        for span in self._spans_s():
            yield from (TrueBeat("ch1", time_s) for time_s in self._heart.beats_s(*span).tolist())

    def _true_electrodes(self) -> Iterator[TrueElectrode]:
        for start_s, end_s in self._spans_s():
            seconds = np.arange(start_s, math.ceil(end_s))
            for rows in zip(*(self._true_course(n, seconds) for n in ELECTRODES), strict=True):
                yield from rows

    def _true_course(self, name: str, seconds: Ints) -> Iterator[TrueElectrode]:
        times_s = seconds.astype(np.float64) + 0.5
        course = self._contacts[name].at(times_s)
        tests = {
            "no_data": self._dropped(times_s),
            "off": course.detached,
            "movement": course.movement_mv > 0,
            "degraded": course.decay >= _DEGRADED,
            "settling": course.settling >= _SETTLED,
        }
        states = np.select(list(tests.values()), list(tests), "stable").tolist()
        noise_uv = (1000 * np.hypot(course.rest_mv, course.movement_mv)).tolist()
        ohm = np.abs(self._ohm(name, times_s, np.array([10.0]))[:, 0]).tolist()
        for n, second in enumerate(seconds.tolist()):
            noise = None if course.detached[n] else noise_uv[n]
            yield TrueElectrode(name, second, states[n], noise, ohm[n])
