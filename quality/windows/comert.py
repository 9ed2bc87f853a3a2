"""The motion-artefact measures of Cömert et al. (2013)."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from .pan_tompkins import PanTompkins, tops
from .spectrum import Axis, Spectrum
from .stretches import medians, ratio, ticks, whole

_MATCH = ticks(0.025)
_EDGE = ticks(0.15)
# Pan and Tompkins put their threshold at a quarter of a beat, and at half that to search back.
_THRESHOLD = 0.125


class Artefact(NamedTuple):
    """In the unit of the samples, and its square."""

    peak_to_peak: float
    energy_per_s: float
    """From 1 to 7 Hz."""


def band(axis: Axis) -> Floats:
    return axis.highpass(0.3) * axis.lowpass(30)


def artefact(spectrum: Spectrum, filtered: Floats) -> Artefact:
    """Of a span without ECG: from its spectrum, and from the span in `band`."""
    return Artefact(float(filtered.max() - filtered.min()), spectrum.power(1, 7))


def noise_score(lead: PanTompkins, reference: PanTompkins, beats: Ints) -> float | None:
    """Errors per heartbeat, when every peak of `lead` above a low threshold is taken for a beat.

    `beats` are the ticks of the true beats, and `reference` is the lead that they come from. Peaks
    are timed alike in both, at the filtered signal's extreme on the side of the reference's R.
    """
    count = len(lead.filtered)
    beats = whole(beats, 0, 0, count)
    if not len(beats):
        return None
    clean = reference.filtered
    highs, lows = tops(clean, beats), tops(-clean, beats)
    sign, true = (1, highs) if (clean[highs] + clean[lows]).sum() >= 0 else (-1, lows)
    threshold = _THRESHOLD * medians(lead.integrated[tops(lead.integrated, beats)])
    found = tops(sign * lead.filtered, lead.humps[lead.integrated[lead.humps] > threshold])
    matches = np.abs(true[:, None] - found) <= _MATCH
    # A beat cut by an end of the span may show in one list only, so errors there do not count.
    true_inside = (true >= _EDGE) & (true < count - _EDGE)
    found_inside = (found >= _EDGE) & (found < count - _EDGE)
    missed = np.count_nonzero(true_inside & ~matches.any(axis=1))
    false = np.count_nonzero(found_inside & ~matches.any(axis=0))
    return ratio(missed + false, np.count_nonzero(true_inside))
