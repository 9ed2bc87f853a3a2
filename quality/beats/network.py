"""The network that says, every 64 ms, whether a heartbeat lies there.

`benchmarks/beats_network.py` is its plain form, which is fitted, and which a test holds this to.
Every layer is causal; seeing ahead is done by answering late.
"""

import math
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numba import njit
from numpy.typing import NDArray

from ..arrays import Floats
from . import band
from .dense import INPUTS, WIDTH, dense

Singles = NDArray[np.float32]

WEIGHTS_PATH = Path(__file__).with_name("weights.npz")

FRAME = 16
"""Ticks for each of the network's answers."""
GUESS_LAG = band.LAG + 26 + 3 * FRAME
"""The first guess of frame j is about tick j * FRAME - GUESS_LAG."""
VERDICT_LAG = GUESS_LAG + 7 * FRAME
"""The verdict of frame j is about tick j * FRAME - VERDICT_LAG."""

TRAITS = 12
KEEP = 0.99
"""What a running mean keeps from frame to frame: it spans about 6 s."""
SHORTEST, INTERVALS = 4, 32
"""The frames between beats that are watched, from 230 down to 27 a minute."""

_BLOCKS = ("local1", "local2", "context1", "context2", "context3")
_LAYERS = (
    *("shape1", "shape2", "shape3", "local", "guess", "traits", "known", "verdict"),
    *(f"{block}_{half}" for block in _BLOCKS for half in ("in", "out")),
)
_SHAPE, _LOCAL, _GUESS, _TRAITS, _KNOWN, _VERDICT, _BLOCK = 0, 3, 4, 5, 6, 7, 8
_LAGS = np.array(
    [(0, 1, 2, -1, -1), (0, 2, 4, -1, -1), (0, 2, 4, -1, -1), (0, 4, 8, 13, 19), (0, 1, 2, 5, -1)]
)
"""For each block, the frames that it reads. Below: the one that it refines, and its history."""
_AHEAD = np.array([1, 2, 2, 4, 1])
_DEPTHS = _LAGS.max(axis=1) + 1
_FIRSTS = _DEPTHS.cumsum() - _DEPTHS
_RING = 64
_BATCH = 48
"""Frames by which one stage runs ahead of the next: fewer than a ring holds."""

_STATE = np.dtype(
    [
        ("frame", "i8"),
        ("sums", "f8", (4, 1 + TRAITS)),  # running means, as they were in the last four frames
        ("intervals", "f8", (4, 1 + INTERVALS)),
        ("spread", "f8", TRAITS),
        ("shapes", "f4", (3, 144)),  # each shape layer's input: its newest pair first
        ("sizes", "f4", (3, _RING)),  # each frame's, and the largest of the last 0.5 and 2 s
        ("beliefs", "f4", _RING),
        ("blocks", "f4", (_DEPTHS.sum(), WIDTH)),
    ]
)
_State = Any


@cache
def weights() -> dict[str, Singles]:
    """The fitted numbers, which `python -m benchmarks.beats_fit` writes."""
    with np.load(WEIGHTS_PATH) as file:
        return dict(file)


@cache
def _packed() -> Singles:
    """(layer, input, output), with the bias as the last input."""
    room = np.zeros(len(_LAYERS) * (INPUTS + 1) * WIDTH + 16, np.float32)
    first = -room.ctypes.data % 64 // 4  # Rows that straddle cache lines load at half the speed.
    packed = room[first : first - 16].reshape(len(_LAYERS), INPUTS + 1, WIDTH)
    for layer, name in zip(packed, _LAYERS, strict=True):
        inputs, outputs = weights()[name].shape
        layer[:inputs, :outputs] = weights()[name]
        layer[-1, :outputs] = weights().get(f"{name}_bias", 0)
    return packed


class Network:
    """Follows one lead."""

    def __init__(self) -> None:
        self._state = np.zeros(1, _STATE)

    def push(self, filtered: Floats) -> Floats:
        """Takes whole frames of `Band`'s output. For each: a beat's log odds, and frames away."""
        verdicts = np.empty((len(filtered) // FRAME, 2))
        _run(filtered, _packed(), self._state, np.zeros((3 + _BATCH, INPUTS), np.float32), verdicts)
        return verdicts


@njit(cache=True, error_model="numpy")
def _run(filtered: Floats, net: Singles, states: np.ndarray, work: Singles, out: Floats) -> None:
    """A batch of frames goes through one stage at a time, whose weights then stay in the cache."""
    state: _State = states[0]
    given, y, hidden, xs = work[0], work[1], work[2], work[3:]
    for first in range(0, len(out), _BATCH):
        count, t = min(_BATCH, len(out) - first), state.frame
        for j in range(count):
            for k in range(FRAME // 4):
                tick = (first + j) * FRAME + 4 * k
                y[0], y[1] = filtered[tick + 1], filtered[tick + 3]
                _describe(net, state.shapes, k, y, xs[j], hidden)
        for j in range(count):
            _stand_out(state.sizes, t + j, xs[j], given)
            dense(net, _LOCAL, given, 2 * WIDTH + 7, xs[j])
        for block in range(len(_AHEAD)):
            if block == 2:
                for j in range(count):
                    _recognise(net, state, t + j, xs[j], given, y)
            for j in range(count):
                _refine(net, state.blocks, t + j, block, xs[j], given, hidden)
        for j in range(count):
            dense(net, _VERDICT, xs[j], WIDTH, y)
            out[first + j, 0], out[first + j, 1] = y[0], y[1]
        state.frame += count


@njit(cache=True, forceinline=True)
def _describe(net: Singles, shapes: Singles, k: int, new: Singles, x: Singles, y: Singles) -> None:
    """Takes a frame's `k`th pair of ticks. After the last, `x` describes the 336 ms around it."""
    _shift_in(shapes[0], 12, 2, new)
    dense(net, _SHAPE, shapes[0], 12, y)
    for layer, width, half in ((1, 16, k % 2), (2, 24, k // 2)):
        given = shapes[layer]
        if not half:
            _shift_in(given, 6 * width, 2 * width, y)
        for n in range(width):
            given[half * width + n] = max(y[n], np.float32(0))
        if not half:
            return
        dense(net, _SHAPE + layer, given, 6 * width, y)
    for n in range(WIDTH):
        x[n] = max(y[n], np.float32(0))


@njit(cache=True, forceinline=True)
def _shift_in(values: Singles, length: int, count: int, new: Singles) -> None:
    for n in range(length - 1, count - 1, -1):
        values[n] = values[n - count]
    for n in range(count):
        values[n] = new[n]


@njit(cache=True, error_model="numpy", forceinline=True)
def _stand_out(sizes: Singles, frame: int, x: Singles, given: Singles) -> None:
    """The shape, and its size against the frame before and the largest of the last 0.5 to 4 s."""
    t, power = frame + _RING, 0.0
    for n in range(WIDTH):
        power += float(x[n]) ** 2
    size = sizes[0, t % _RING] = math.sqrt(power / WIDTH + 1e-20)
    half_second = two_seconds = 0.0
    for lag in range(8):
        half_second = max(half_second, sizes[0, (t - lag) % _RING])
    sizes[1, t % _RING] = half_second
    for lag in range(0, 32, 8):
        two_seconds = max(two_seconds, sizes[1, (t - lag) % _RING])
    sizes[2, t % _RING] = two_seconds
    four_seconds = max(two_seconds, sizes[2, (t - 32) % _RING])
    for n in range(WIDTH):
        given[n], given[WIDTH + n] = x[n] / size, x[n] / two_seconds
    before = sizes[0, (t - 1) % _RING] + 1e-10
    for n, other in enumerate((before, half_second, two_seconds, four_seconds)):
        given[2 * WIDTH + n] = min(5.0, max(-5.0, math.log(size / other)))
        if n:
            given[2 * WIDTH + 3 + n] = 3 * size / other


@njit(cache=True, error_model="numpy", forceinline=True)
def _recognise(net: Singles, state: _State, t: int, x: Singles, given: Singles, y: Singles) -> None:
    """Makes the first guess, and adds to `x` what the lead's earlier beats say of it."""
    dense(net, _GUESS, x, WIDTH, y)
    state.beliefs[t % _RING] = 0.5 + 0.5 * math.tanh(0.5 * y[0])
    dense(net, _TRAITS, x, WIDTH, y)
    _likeness(state, t, y, given)
    _rhythm(state, t, given[4 + 2 * TRAITS :])
    dense(net, _KNOWN, given, 7 + 2 * TRAITS, y)
    for n in range(WIDTH):
        x[n] += y[n]


@njit(cache=True, error_model="numpy", forceinline=True)
def _likeness(state: _State, t: int, traits: Singles, given: Singles) -> None:
    """How a frame differs from the lead's recent beats, and how those differ among themselves."""
    belief = state.beliefs[t % _RING]
    weight = max(0.0, belief - 0.03) ** 2
    # The usual beat is that of before this one, which would otherwise resemble itself.
    sums, last, usual = state.sums[t % 4], state.sums[(t + 3) % 4], state.sums[(t + 1) % 4]
    sums[0] = _follow(last[0], weight)
    seen = usual[0]
    trust = seen / (seen + 0.001)
    given[0], given[1], given[2] = belief, trust, 10 * seen
    level = 2 * math.log(state.sizes[0, (t - 3) % _RING]) if t >= 3 else 0.0
    for n in range(TRAITS):
        trait = traits[n - 1] if n else level
        sums[1 + n] = _follow(last[1 + n], weight * trait)
        difference = trust * min(6.0, max(-6.0, trait - usual[1 + n] / (seen + 1e-9)))
        state.spread[n] = _follow(state.spread[n], weight * abs(difference))
        given[4 + n], given[4 + TRAITS + n] = abs(difference), state.spread[n] / (seen + 0.01)
        if not n:
            given[3] = difference


@njit(cache=True, error_model="numpy", forceinline=True)
def _rhythm(state: _State, frame: int, given: Singles) -> None:
    """Whether the intervals that have been common lately put a beat in this frame."""
    t, history = frame + _RING, state.intervals
    means, last, usual = history[t % 4], history[(t + 3) % 4], history[(t + 1) % 4]
    belief = state.beliefs[t % _RING]
    means[0] = _follow(last[0], belief * belief)
    total = expected = clarity = 0.0
    for n in range(INTERVALS):
        earlier = state.beliefs[(t - SHORTEST - n) % _RING]
        means[1 + n] = _follow(last[1 + n], belief * earlier)
        common = (usual[1 + n] / (usual[0] + 0.001)) ** 4
        total, expected, clarity = total + common, expected + common * earlier, max(clarity, common)
    expected /= total + 0.001
    given[0], given[1] = 3 * math.sqrt(expected), 3 * math.sqrt(expected * belief)
    given[2] = 3 * math.sqrt(min(1.0, clarity))


@njit(cache=True, forceinline=True)
def _follow(mean: float, value: float) -> float:
    """The constant stops a mean from decaying into denormal numbers, which are slow."""
    return KEEP * mean + (1 - KEEP) * value + 1e-20


@njit(cache=True, forceinline=True)
def _refine(
    net: Singles, past: Singles, t: int, block: int, x: Singles, given: Singles, hidden: Singles
) -> None:
    """Replaces `x` by an earlier frame's, corrected by those around that."""
    first, depth, count = _FIRSTS[block], _DEPTHS[block], 0
    row = past[first + t % depth]
    for n in range(WIDTH):
        row[n] = x[n]
    for lag in _LAGS[block]:
        if lag >= 0:
            row, part = past[first + (t - lag) % depth], given[count:]
            for n in range(WIDTH):
                part[n] = row[n]
            count += WIDTH
    dense(net, _BLOCK + 2 * block, given, count, hidden)
    for n in range(WIDTH):
        hidden[n] = max(hidden[n], np.float32(0))
    dense(net, _BLOCK + 2 * block + 1, hidden, WIDTH, x)
    row = past[first + (t - _AHEAD[block]) % depth]
    for n in range(WIDTH):
        x[n] += row[n]
