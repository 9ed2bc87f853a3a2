"""What the contact stage gives out."""

from typing import Literal, NamedTuple

State = Literal["no_data", "off", "settling", "movement", "degraded", "stable"]


class ElectrodeSecond(NamedTuple):
    """One electrode in the second from `time_s` to `time_s` + 1. None is a value that is unknown."""

    electrode: str
    time_s: int
    state: State
    noise_uv: float | None
    impedance_ohm: float | None
    """This electrode's share of the newest reading."""
    since_s: int
    """When the state began."""
    cause: str | None
    """A short code for the evidence; `explain` puts it in words."""
    shared_with: str | None
    """The electrodes that cannot be told from this one, separated by commas."""
    impedance_age_s: int | None
    settle_left_s: int | None
