"""Sends each second's quality and states out as LSL streams, for LabRecorder."""

import math
from contextlib import suppress
from typing import NoReturn

from msgspec import Struct

from ..quality.contact.rows import State
from ..quality.leads.rows import Grade
from ..streams.lsl.library import load
from ..streams.lsl.outlet import Outlet
from ..streams.messages import MalformedError, parse
from ..streams.mqtt import Link, opened
from ..streams.reports import Note
from ..streams.topics import is_name
from ..streams.trial import TrialFile
from .base import Agent

_GRADES: dict[Grade, float] = {"good": 2, "fair": 1, "poor": 0, "missing": math.nan}
_UNITS = {"score": "", "grade": "", "snr_db": "dB", "heart_rate_bpm": "bpm"}
_MAX_DEVICES = 100
"""Each outlet holds several sockets and a thread."""


class _Lead(Struct):
    channel: str
    grade: Grade
    score: float | None = None
    snr_db: float | None = None
    heart_rate_bpm: float | None = None

    def values(self) -> list[float]:
        """In the order of `_UNITS`."""
        values = (self.score, _GRADES[self.grade], self.snr_db, self.heart_rate_bpm)
        return [math.nan if value is None else value for value in values]


class _Electrode(Struct):
    electrode: str
    state: State


class _Second(Struct):
    """A message of the `quality` topic."""

    t: float
    leads: list[_Lead]
    electrodes: list[_Electrode]


class _Device:
    """The two streams of one device. They promise no fixed rate, so that no reader hides a gap."""

    def __init__(self, name: str, second: _Second, *, network: bool) -> None:
        leads = {f"{x.channel}_{key}": unit for x in second.leads for key, unit in _UNITS.items()}
        self.electrodes = dict.fromkeys((row.electrode for row in second.electrodes), "")
        if not leads or len(leads) != len(_UNITS) * len(second.leads) or not self.electrodes:
            raise MalformedError("a second needs distinct leads, and electrodes")
        self.name = name
        self._quality = Outlet(f"{name}-quality", "Quality", leads, network=network)
        self._states = Outlet(
            f"{name}-states", "States", self.electrodes, text=True, network=network
        )
        self._last = -math.inf

    def push(self, second: _Second) -> None:
        """A second that is corrected later has gone out already, and does not go out again."""
        if second.t <= self._last:
            return
        self._last = second.t
        for outlet, values in (
            (self._quality, [value for lead in second.leads for value in lead.values()]),
            (self._states, list({row.electrode: row.state for row in second.electrodes}.values())),
        ):
            outlet.follow_clock()
            outlet.push_sample(values, second.t)


class Outlets(Agent):
    """A device's streams appear with its first results."""

    job = "outlet"
    kinds = ("quality",)

    def __init__(self, file: TrialFile) -> None:
        super().__init__(file)
        load(network=self.trial.lsl.network)
        self._devices: dict[tuple[str, tuple[str, ...]], _Device] = {}

    async def serve(self, link: Link) -> NoReturn:
        while True:
            batch = await link.receive(1.0)
            await self.work(self.send, opened(batch))
            link.acknowledge(batch)

    def send(self, messages: list[tuple[str, bytes]]) -> None:
        """Takes (topic, payload) pairs."""
        for topic, payload in messages:
            subject, _ = self.trial.topics.parse(topic)
            with suppress(MalformedError):
                second = parse(payload, _Second)
                if is_name(subject) and (device := self._device(subject, second)):
                    device.push(second)

    def _device(self, subject: str, second: _Second) -> _Device | None:
        """Made anew if its electrodes have changed, as they do when `leads` is edited."""
        channels = tuple(lead.channel for lead in second.leads)
        known = self._devices.get((subject, channels))
        if known and list(known.electrodes) == [row.electrode for row in second.electrodes]:
            return known
        others = sum(own == subject for own, _ in self._devices)
        name = f"{self.trial.name}-{subject}{f'-{others + 1}' if others else ''}"
        if known or len(self._devices) < _MAX_DEVICES:
            with suppress(RuntimeError):  # liblsl has run out of ports or of files.
                device = _Device(
                    known.name if known else name, second, network=self.trial.lsl.network
                )
                self._devices[subject, channels] = device
                self.note(subject, None)
                return device
        self.note(subject, Note("No more LSL outlets can be opened.", False, subject))
        return None
