"""The band of 0.5–40 Hz, with no phase shift and a bounded look-ahead.

The low-pass is a symmetric FIR filter that stops both mains frequencies. The high-pass subtracts a
Whittaker smoother, whose response is that of a second-order Butterworth filter run both ways.
Unlike that filter it needs no run-in, so it starts afresh after each gap without a transient.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit

from ..arrays import Floats
from ..fir import convolve
from ..grid import AHEAD, RATE_HZ, Bridge

MENDED = 20
"""The longest hole, in ticks, that is crossed by a straight line."""
_REACH = 30
_BLOCK = 10

START, END = RATE_HZ, 2 * RATE_HZ
"""Where a second lies in its view, after the second before it."""
VIEW = END + AHEAD - MENDED - _REACH

_NODES = (VIEW - START) // _BLOCK
_STIFFNESS = (RATE_HZ / _BLOCK / (2 * math.pi * 0.5)) ** 4
_PINNED = 1e12

_TAPS = np.sinc(np.arange(-_REACH, _REACH + 1) * 2 * 40 / RATE_HZ) * np.kaiser(2 * _REACH + 1, 7.0)
_TAPS /= _TAPS.sum()


class Filtered(NamedTuple):
    """One row a second. The signal is the sum of the three, less a constant between gaps."""

    views: Floats
    """The band around each second: final up to END, provisional after it, and zero in gaps."""
    baseline: Floats
    """What lies below the band; NaN in gaps."""
    hiss: Floats
    """What lies above the band: mains and most of muscle."""


class Band:
    """Splits one lead into the band and what lies below and above it."""

    def __init__(self) -> None:
        self._bridge = Bridge()
        self._unmended = np.full(2 * MENDED + 1, np.nan)
        self._bridged = np.zeros(2 * _REACH)
        self._absent = np.ones(_REACH, np.bool_)
        self._parts = np.empty((2, 0))
        self._early = MENDED + _REACH
        self._view = np.zeros(VIEW)
        self._pins = np.full(2, np.nan)

    def push(self, signal: Floats) -> Filtered:
        """Takes the ticks that complete the look-ahead of one or more seconds."""
        mended = np.concatenate([self._unmended, signal])
        self._unmended = mended[-len(self._unmended) :].copy()
        _mend(mended)
        mended = mended[MENDED + 1 : -MENDED]

        bridged = np.concatenate([self._bridged, self._bridge.push(mended)])
        absent = np.concatenate([self._absent, np.isnan(mended)])
        self._bridged, self._absent = bridged[-2 * _REACH :].copy(), absent[-_REACH:].copy()
        smooth = convolve(bridged, _TAPS)
        fresh = np.array([smooth, bridged[_REACH:-_REACH] - smooth])
        fresh[0, absent[:-_REACH]] = np.nan

        parts = np.concatenate([self._parts, fresh[:, self._early :]], axis=1)
        seconds = (parts.shape[1] - (VIEW - END)) // RATE_HZ
        self._parts, self._early = parts[:, seconds * RATE_HZ :].copy(), 0
        views, baseline = np.empty((seconds + 1, VIEW)), np.empty((seconds, RATE_HZ))
        views[0] = self._view
        _high_pass(parts[0], self._pins, views, baseline, np.zeros((4, _NODES + 3)))
        self._view = views[-1].copy()
        return Filtered(views[1:], baseline, parts[1, : seconds * RATE_HZ].reshape(-1, RATE_HZ))


@njit(cache=True)
def _mend(signal: Floats) -> None:
    last = -MENDED - 2
    for k in range(len(signal)):
        if math.isnan(signal[k]):
            continue
        if k - last <= MENDED + 1:
            for j in range(last + 1, k):
                signal[j] = signal[last] + (signal[k] - signal[last]) * (j - last) / (k - last)
        last = k


@njit(cache=True, error_model="numpy")
def _high_pass(smooth: Floats, pins: Floats, views: Floats, baseline: Floats, work: Floats) -> None:
    """Fits one node to each block of ticks, a second at a time.

    The nodes on both sides of a second's start are pinned where the last fit put them, so that the
    baseline runs on smoothly. A block with a gap in it has a NaN node, and ties no neighbours.
    """
    nodes, diagonal, first, second = work[0], work[1], work[2], work[3]
    for s in range(len(baseline)):
        x, view, before = smooth[s * RATE_HZ :], views[s + 1], views[s]
        for n in range(_NODES + 1):
            total = 0.0
            for k in range(max(0, n - 1) * _BLOCK, n * _BLOCK):
                total += x[k]
            nodes[n], diagonal[n], first[n], second[n] = total / _BLOCK, 1.0, 0.0, 0.0
        nodes[0] = math.nan
        for n in range(2):
            if not math.isnan(pins[n]):
                nodes[n], diagonal[n] = pins[n] * _PINNED, _PINNED
        for n in range(_NODES - 1):
            if not math.isnan(nodes[n] + nodes[n + 1] + nodes[n + 2]):
                diagonal[n] += _STIFFNESS
                diagonal[n + 1] += 4 * _STIFFNESS
                diagonal[n + 2] += _STIFFNESS
                first[n] -= 2 * _STIFFNESS
                first[n + 1] -= 2 * _STIFFNESS
                second[n] = _STIFFNESS

        # Gaussian elimination of the five diagonals, in which a NaN node is tied to no other.
        for n in range(_NODES + 1):
            near, far = first[n] / diagonal[n], second[n] / diagonal[n]
            if near != 0:
                diagonal[n + 1] -= near * first[n]
                nodes[n + 1] -= near * nodes[n]
            if far != 0:
                first[n + 1] -= near * second[n]
                diagonal[n + 2] -= far * second[n]
                nodes[n + 2] -= far * nodes[n]
            nodes[n], first[n], second[n] = nodes[n] / diagonal[n], near, far
        for n in range(_NODES, -1, -1):
            if first[n] != 0:
                nodes[n] -= first[n] * nodes[n + 1]
            if second[n] != 0:
                nodes[n] -= second[n] * nodes[n + 2]
        pins[0], pins[1] = nodes[RATE_HZ // _BLOCK], nodes[RATE_HZ // _BLOCK + 1]

        nodes[_NODES + 1] = math.nan
        for k in range(START):
            view[k] = before[START + k]
        for n in range(_NODES):
            slope = (nodes[n + 2] - nodes[n]) / 2
            if math.isnan(slope):
                slope = 0.0
            for j in range(_BLOCK):
                k = n * _BLOCK + j
                level = nodes[n + 1] + slope * ((j - (_BLOCK - 1) / 2) / _BLOCK)
                view[START + k] = 0.0 if math.isnan(level) else x[k] - level
                if k < RATE_HZ:
                    baseline[s, k] = level
