"""What the contact stage gives out."""

from typing import Literal, NamedTuple

State = Literal["no_data", "off", "settling", "movement", "degraded", "stable"]

Cause = Literal[
    "dropout",  # no_data
    "hidden",
    "rail",  # off
    "flat",
    "floating",
    "lead_off",
    "new_contact",  # settling
    "not_improving",
    "burst",  # movement
    "rhythmic",
    "noise",  # degraded
    "unusable",
    "mains",
    "impedance",
    "no_heartbeat",  # settling or degraded
]


class ElectrodeSecond(NamedTuple):
    """One electrode in the second from `time_s` to `time_s` + 1. None is an unknown value."""

    electrode: str
    time_s: int
    state: State
    noise_uv: float | None
    impedance_ohm: float | None
    """This electrode's share of the newest reading."""
    since_s: int
    """When the state began."""
    cause: Cause | None
    """A short code for the evidence; `explain` puts it in words."""
    shared_with: str | None
    """The electrodes that cannot be told from this one, separated by commas."""
    impedance_age_s: int | None
    settle_left_s: int | None
    hidden_by: str | None = None
    """The electrodes whose fault hides this one, separated by commas."""
    noise_rise_db: float | None = None
    """Noise over this electrode's settled baseline."""
    mounting: str | None = None
    """`loose` or `tight`, if the newest force or pressure is out of range."""
    impedance_hz: float | None = None
    """The frequency of `impedance_ohm`: the nearest to 10 Hz that the source offers."""
    impedance_rise: float | None = None
    """Impedance as a multiple of this electrode's settled baseline."""
    impedance_imbalance: float | None = None
    """Impedance as a multiple of the lowest among the electrodes that it forms a lead with."""
    impedance_shared_with: str | None = None
    """The electrodes with which a reading had to be split, for want of other pairs."""
