"""How long trouble must last before it is an alert, and when nobody expects a signal."""

from typing import Annotated

from msgspec import Meta, Struct

Seconds = Annotated[float, Meta(ge=1, le=1e7)]


class AlertLimits(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """Delays count seconds of signal."""

    off_s: Seconds = 1
    degraded_s: Seconds = 30
    movement_s: Seconds = 300
    not_settling_s: Seconds = 900
    no_data_s: Seconds = 10
    clear_s: Seconds = 5
    """How long the trouble must be over before its alert is resolved."""
    battery_percent: Annotated[float, Meta(ge=0, le=100)] = 15


class Schedule(Struct, frozen=True, kw_only=True):
    """The planned wear, on the samples' clock."""

    start: float | None = None
    end: float | None = None
    pauses: tuple[tuple[float, float, float | None], ...] = ()
    """Each pause's start, its length, and how often it recurs if it does."""

    def paused(self, t: float) -> bool:
        """Whether no signal is expected at this time."""
        if (self.start is not None and t < self.start) or (self.end is not None and t >= self.end):
            return True
        return any(
            t >= start and ((t - start) % every_s if every_s else t - start) < length_s
            for start, length_s, every_s in self.pauses
        )
