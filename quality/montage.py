"""Which electrodes make up each lead."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from .arrays import Floats

_WILSON = {"RA": -1 / 3, "LA": -1 / 3, "LL": -1 / 3}
_STANDARD: dict[str, dict[str, float]] = {
    "i": {"LA": 1, "RA": -1},
    "ii": {"LL": 1, "RA": -1},
    "iii": {"LL": 1, "LA": -1},
    "avr": {"RA": 1, "LA": -0.5, "LL": -0.5},
    "avl": {"LA": 1, "RA": -0.5, "LL": -0.5},
    "avf": {"LL": 1, "RA": -0.5, "LA": -0.5},
    **{f"v{n}": {f"V{n}": 1, **_WILSON} for n in range(1, 7)},
}


def is_standard_lead(channel: str) -> bool:
    """Whether this is one of the twelve standard names, in any letter case."""
    return channel.lower() in _STANDARD


@dataclass(frozen=True, eq=False)
class Montage:
    """The leads of one device, as sums of electrode potentials."""

    channels: tuple[str, ...]
    electrodes: tuple[str, ...]
    weights: Floats
    """(lead, electrode): a plain lead has 1 at its positive electrode and -1 at its negative."""
    noise_leads: frozenset[int]
    """The leads that carry next to no ECG."""
    ground: str | None = None
    """An electrode that belongs to no lead, and is not among `electrodes`."""

    @classmethod
    def of(
        cls,
        channels: Sequence[str],
        leads: Mapping[str, tuple[str, str]] | None = None,
        *,
        noise_leads: Sequence[str] = (),
        ground: str | None = None,
    ) -> "Montage":
        """Takes each channel's electrodes from `leads`, or else from its standard name.

        Any other channel is a pair of its own, such as `ecg+` and `ecg-`.
        """
        terms = [_terms(channel, leads or {}) for channel in channels]
        electrodes = tuple(dict.fromkeys(name for lead in terms for name in lead))
        weights = np.array([[lead.get(name, 0) for name in electrodes] for lead in terms], float)
        noisy = frozenset(n for n, channel in enumerate(channels) if channel in noise_leads)
        return cls(tuple(channels), electrodes, weights, noisy, ground)

    def noise_lead_of(self, lead: int) -> int | None:
        """The noise lead of this lead's set: one that shares an electrode with it."""
        if lead in self.noise_leads:
            return None
        shared = (
            n for n in sorted(self.noise_leads) if np.any(self.weights[n] * self.weights[lead])
        )
        return next(shared, None)


def _terms(channel: str, leads: Mapping[str, tuple[str, str]]) -> dict[str, float]:
    if channel in leads:
        positive, negative = leads[channel]
        return {positive: 1, negative: -1}
    return _STANDARD.get(channel.lower(), {f"{channel}+": 1, f"{channel}-": -1})
