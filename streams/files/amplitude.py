"""Catches a unit that is wrong by a factor of a thousand or more."""

import math
from dataclasses import replace

import numpy as np

from ...quality.arrays import Floats
from ..units import MILLIVOLTS
from .base import FileRecording

_PLAUSIBLE_MV = (0.008, 50.0)
"""An ECG swings by 0.1 to 5 mV. These lie between that and a thousand times less or more."""
_PLACES = 12
_WINDOW_S = 2
_WINDOWS_A_PLACE = 5


def checked_amplitude(part: FileRecording, warnings: list[str], *, insist: bool) -> FileRecording:
    """Drops a unit that no channel's amplitude fits, unless the user insists on it.

    Verdicts on unscaled counts rest on ratios alone, so they hold whatever the true unit is.
    """
    if part.unit == "counts":
        return part
    to_mv = MILLIVOLTS[part.unit]
    swings = {name: found for name, found in _swings(part).items() if found}
    belied = {
        name: float(np.median(found))
        for name, found in swings.items()
        # Movement makes most of a recording large, and a loose lead may make most of it small.
        if np.quantile(found, 0.1) * to_mv > _PLAUSIBLE_MV[1]
        or np.quantile(found, 0.9) * to_mv < _PLAUSIBLE_MV[0]
    }
    if not belied:
        return part
    name, swing = next(iter(belied.items()))
    finding = f"{name} swings by {swing:.3g} {part.unit}, which no ECG does"
    if len(belied) < len(swings):
        warnings.append(f"{finding}; check its electrodes, or give it --unit by itself")
        return part
    likely = min(MILLIVOLTS, key=lambda unit: abs(math.log(swing * MILLIVOLTS[unit])))
    fits = _PLAUSIBLE_MV[0] < swing * MILLIVOLTS[likely] < _PLAUSIBLE_MV[1]
    remedy = (
        f"if the values are in {likely}, give --unit {likely}"
        if fits
        else "check the gain and --unit"
    )
    if insist:
        warnings.append(f"{finding}; {remedy}")
        return part
    warnings.append(f"{finding}, so amplitudes count as unscaled; {remedy}")
    return replace(part, unit="counts")


def _swings(part: FileRecording) -> dict[str, list[float]]:
    """For each channel, how far it swings in windows across the recording that are not flat."""
    width = round(_WINDOW_S * part.rate_hz)
    reach = width * _WINDOWS_A_PLACE
    found: dict[str, list[float]] = {name: [] for name in part.channels}
    for start in range(0, part.length, max(reach, part.length // _PLACES)):
        blocks = ((index, x) for index, x in part.blocks(start) if index + len(x) > start)
        index, samples = next(blocks, (0, np.empty((0, 0))))
        samples = samples[max(0, start - index) :][:reach]
        for first in range(0, len(samples) - width // 2, width):
            for name, values in zip(part.channels, samples[first : first + width].T, strict=True):
                if swing := _swing(values, part.rate_hz):
                    found[name].append(swing)
    return found


def _swing(values: Floats, rate_hz: float) -> float:
    """The largest change within 40 ms, which is about the height of the QRS despite wander."""
    lag = round(0.04 * rate_hz)
    values = np.where(np.abs(values) < 1e15, values, np.nan)
    return float(np.nanmax(np.abs(values[lag:] - values[:-lag]), initial=0))
