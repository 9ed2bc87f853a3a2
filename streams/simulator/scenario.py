"""What a simulated subject wears, and what happens to it. A trial file embeds these."""

import math
from typing import Literal, get_args

from msgspec import Struct

Material = Literal["polymer", "fabric", "fabric_membrane", "steel", "silver", "platinum"]
Kind = Literal["movement", "loosening", "drying", "detached", "dropout", "mains"]

ELECTRODES = ("C", "AH", "AL")
LEADS = {"ch1": ("C", "AH"), "ch2": ("AL", "AH")}
NOISE_LEAD = "ch2"

_LONGEST_S = 1e8


class Event(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """Something that happens to one electrode or, for a dropout, to the link."""

    kind: Kind
    start_s: float
    """Counted from the first sample."""
    duration_s: float | None = None
    """None if it never ends."""
    electrode: str = "AH"
    every_s: float | None = None
    """It starts again this often."""
    strength: float = 1.0
    """Multiplies the artefact of movement or mains, or the impedance that decay adds."""
    ramp_s: float | None = None
    """How long decay takes to reach its full strength: 2 min if loosening, 6 h if drying."""
    shows_as: Literal["rail", "flat", "mains"] = "rail"
    """What the amplifier makes of a detached electrode."""

    def __post_init__(self) -> None:
        _choice("kind", self.kind, get_args(Kind))
        _choice("electrode", self.electrode, ELECTRODES)
        _within("start_s", self.start_s, 0, _LONGEST_S)
        _within("duration_s", self.duration_s, 0.01, _LONGEST_S)
        _within("every_s", self.every_s, 0.01, _LONGEST_S)
        _within("strength", self.strength, 0.01, 100)
        _within("ramp_s", self.ramp_s, 0.01, _LONGEST_S)
        if self.every_s is not None and self.every_s <= (self.duration_s or math.inf):
            raise ValueError("an event with every_s needs a duration_s that is shorter")


class Scenario(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """One simulated subject. The same scenario always gives the same samples."""

    material: Material = "steel"
    seed: int = 0
    duration_s: float | None = None
    """None if it never ends."""
    worn_s: float = 0.0
    """How long the electrodes have been on at the first sample."""
    events: tuple[Event, ...] = ()
    impedance_every_s: float | None = 10.0
    """None, or 0 where None cannot be written, for no impedance."""
    rate_hz: float = 200.0
    heart_rate_bpm: float = 68.0
    """The mean, around which it varies with breathing and over the day."""
    mains_hz: Literal[50, 60] = 50

    def __post_init__(self) -> None:
        _choice("material", self.material, get_args(Material))
        _within("seed", self.seed, 0, 2**63)
        _within("duration_s", self.duration_s, 1, _LONGEST_S)
        _within("worn_s", self.worn_s, 0, _LONGEST_S)
        _within("impedance_every_s", self.impedance_every_s or None, 0.1, _LONGEST_S)
        _within("rate_hz", self.rate_hz, 100, 2000)
        _within("heart_rate_bpm", self.heart_rate_bpm, 30, 200)


def _within(name: str, value: float | None, low: float, high: float) -> None:
    if value is not None and not low <= value <= high:
        raise ValueError(f"{name} is {value}; give a value from {low:g} to {high:g}")


def _choice(name: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise ValueError(f"{name} is {value!r}; give one of {', '.join(choices)}")
