"""All that results depend on, besides the samples."""

from collections.abc import Sequence

from msgspec import Struct

from .alerts.limits import AlertLimits, Schedule
from .contact.limits import ContactLimits
from .montage import Montage


class Settings(Struct, frozen=True, kw_only=True):
    """One subject's electrodes and limits."""

    leads: dict[str, tuple[str, str]] = {}
    """For a channel, its positive and its negative electrode."""
    noise_leads: tuple[str, ...] = ()
    ground: str | None = None
    contact: ContactLimits = ContactLimits()
    alerts: AlertLimits = AlertLimits()
    schedule: Schedule = Schedule()

    def montage(self, channels: Sequence[str]) -> Montage:
        """The montage of a device with these channels."""
        return Montage.of(channels, self.leads, noise_leads=self.noise_leads, ground=self.ground)
