"""Tells 50 Hz mains from 60 Hz, and from none."""

from typing import NamedTuple

from .spectrum import Spectrum

_CANDIDATES_HZ = (50.0, 60.0)
# The harmonics of a metronomic heart at 220 beats a minute stand out by up to 3.7.
_PROMINENCE = 5.0


class Mains(NamedTuple):
    hz: float
    """The likelier of the two frequencies."""
    detected: bool

    @property
    def lines_hz(self) -> tuple[float, ...]:
        """What a notch should remove: the line and its second harmonic, if it is there."""
        return (self.hz, 2 * self.hz) if self.detected else ()


def find_mains(spectrum: Spectrum) -> Mains:
    """Looks for a line whose density within 0.5 Hz stands above that 1 to 5 Hz to either side."""
    found = []
    for hz in _CANDIDATES_HZ:
        line = spectrum.power(hz - 0.5, hz + 0.5)
        beside = max(spectrum.power(hz - 5, hz - 1), spectrum.power(hz + 1, hz + 5)) / 4
        found.append((line > _PROMINENCE * beside, line - beside, hz))
    detected, _, hz = max(found)
    return Mains(hz, detected)
