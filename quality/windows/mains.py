"""Tells 50 Hz mains from 60 Hz, and from none."""

from .spectrum import Hum, Spectrum

_CANDIDATES_HZ = (50.0, 60.0)
# The harmonics of a metronomic heart at 220 beats a minute stand out by up to 3.7.
_PROMINENCE = 5.0


def find_mains(spectrum: Spectrum) -> Hum:
    """Looks for a line whose density within 0.5 Hz stands above that 1 to 5 Hz to either side.

    With no such line, `mains_hz` is the likelier of the two and `lines_hz` is empty.
    """
    found = []
    for hz in _CANDIDATES_HZ:
        line = spectrum.power(hz - 0.5, hz + 0.5)
        beside = max(spectrum.power(hz - 5, hz - 1), spectrum.power(hz + 1, hz + 5)) / 4
        found.append((line > _PROMINENCE * beside, line - beside, hz))
    detected, _, hz = max(found)
    return Hum(hz, (hz, 2 * hz) if detected else ())
