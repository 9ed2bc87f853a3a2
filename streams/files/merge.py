"""Puts channels of several clocks on one, for what plays or compares them together."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...quality.arrays import Floats
from ...quality.grid import RATE_HZ, Grid
from .base import FileRecording, Hints, common_unit

_BLOCK_S = 120


def merged(parts: Sequence[FileRecording], channels: Sequence[str]) -> FileRecording:
    """Resamples as the pipeline does, to the pipeline's own rate, so that nothing more is lost."""
    names = [name for part in parts for name in part.channels]
    order = [names.index(name) for name in channels]
    unit, scale = common_unit([part.unit for part in parts for _ in part.channels], Hints(), [])
    length = math.ceil(max(part.duration_s for part in parts) * RATE_HZ)

    def blocks(start: int) -> Iterator[tuple[int, Floats]]:
        for first_s in range(start // RATE_HZ, math.ceil(length / RATE_HZ), _BLOCK_S):
            samples = np.hstack([_resampled(part, first_s) for part in parts]) * scale
            yield first_s * RATE_HZ, samples[: length - first_s * RATE_HZ, order]

    return replace(
        parts[0],
        channels=tuple(channels),
        rate_hz=float(RATE_HZ),
        unit=unit,
        length=length,
        lead_in=0,
        blocks=blocks,
        parts=tuple(parts),
    )


def _resampled(part: FileRecording, first_s: int) -> Floats:
    """One block of ticks. It is made from a second more on either side, so blocks join exactly."""
    first = math.floor((first_s - 1) * part.rate_hz)
    samples = np.full((math.ceil((_BLOCK_S + 2) * part.rate_hz), len(part.channels)), np.nan)
    for index, block in part.blocks(max(0, first)):
        if index >= first + len(samples):
            break
        inside = block[max(0, first - index) : first + len(samples) - index]
        samples[max(0, index - first) :][: len(inside)] = inside
    samples[~(np.abs(samples) < 1e15)] = np.nan
    times_s = (first + np.arange(len(samples))) / part.rate_hz - first_s
    frames = Grid(len(part.channels)).push(times_s, samples, part.rate_hz)
    # A rail or a flat line is known by its exact repeats, which the filter's ripple would hide.
    rows = np.searchsorted(times_s, np.arange(len(frames)) / RATE_HZ, "right") - 1
    held = frames.held.T & (samples[rows] == samples[rows - 1])
    return np.where(held, samples[rows], frames.signal.T)[: _BLOCK_S * RATE_HZ]
