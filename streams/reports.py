"""What agents tell each other, and anyone who subscribes."""

from typing import Any, Literal

import msgspec
from msgspec import Struct

from ..quality.contact.words import explain
from ..quality.results import Results
from .messages import MalformedError


class Verdicts(Struct, kw_only=True):
    """Results on their way to the store. Of two for the same second, the later stamp holds."""

    channels: tuple[str, ...]
    origin: float
    stamp: int
    basis: str
    """The version and the settings that gave these results, as JSON."""
    quiet: bool = False
    """Whether they are of a replay that should notify nobody."""
    results: Results

    def encode(self) -> bytes:
        return msgspec.msgpack.encode(self)

    @classmethod
    def decode(cls, payload: bytes) -> "Verdicts":
        try:
            return msgspec.msgpack.decode(payload, type=cls)
        except (msgspec.DecodeError, ValueError, RecursionError) as error:
            raise MalformedError(str(error)) from None

    def seconds(self, newest: int) -> list[dict[str, Any]]:
        """The messages for the `quality` topic: one for each of the newest seconds."""
        first_s = self.results.end_s - newest
        seconds: dict[int, dict[str, Any]] = {}
        for lead in self.results.leads:
            if lead.time_s >= first_s:
                empty = {"t": self.origin + lead.time_s, "origin": self.origin}
                second = seconds.setdefault(lead.time_s, empty | {"leads": [], "electrodes": []})
                second["leads"].append(lead._asdict())
        for row in self.results.electrodes:
            if row.time_s >= first_s:
                words = dict(zip(("evidence", "advice"), explain(row), strict=True))
                seconds[row.time_s]["electrodes"].append(row._asdict() | words)
        return list(seconds.values())


class Note(Struct, frozen=True):
    """How one part of an agent is doing."""

    text: str
    ok: bool = True
    subject: str | None = None


class Heard(Struct, frozen=True):
    """When new ECG last came from a device."""

    subject: str
    channels: tuple[str, ...]
    ago_s: float
    pace_s: float
    """How long the device takes between chunks."""
    end: float
    """Of the newest chunk, on the samples' clock."""


CORE_AGENTS = ("record", "process", "alert")
RETIRED_S = 3600
"""Any other agent that is silent for this long is taken to have been stopped on purpose."""


class Heartbeat(Struct, kw_only=True):
    """Every agent sends one every second or two."""

    agent: str
    notes: list[Note] = []
    heard: list[Heard] = []
    figures: dict[str, float] = {}


AlertState = Literal["firing", "acknowledged", "snoozed", "resolved"]


class Alert(Struct, kw_only=True):
    """An alert as people see it. It is published anew, with a higher `version`, at each change.

    `since`, `raised` and `resolved` are on the samples' clock, the other times on the wall clock.
    """

    id: str
    version: int
    subject: str | None
    kind: str
    electrode: str | None
    state: AlertState
    message: str
    advice: str
    since: float
    raised: float
    resolved: float | None = None
    snoozed_until: float | None = None
    change: str
    """What happened last: raised, acknowledged, snoozed, woke, noted or resolved."""
    changed: float
    by: str = ""
    text: str = ""


class Command(Struct, kw_only=True):
    """What a person asks of the alert agent."""

    id: str
    """Unique, so that a command delivered twice is carried out once."""
    alert: str
    action: Literal["acknowledge", "snooze", "note"]
    by: str = ""
    text: str = ""
    minutes: float = 30


class Delivery(Struct, kw_only=True):
    """One attempt to notify one recipient."""

    alert: str
    t: float
    recipient: str
    reason: Literal["raised", "repeated", "resolved"]
    ok: bool


class Refusal(Struct, kw_only=True):
    """A message that was turned away."""

    t: float
    topic: str
    cause: str
