"""The beat network in plain form, for the fit and for testing the compiled one.

Arrays are (..., time, channel).
"""

from collections.abc import Sequence
from typing import Any, Protocol

from wearwatch.quality.beats.network import INTERVALS, KEEP, SHORTEST, TRAITS, WIDTH

Array = Any


class Layers(Protocol):
    """The operations that have weights or memory. A name belongs to one use."""

    xp: Any
    """The array library."""

    def dense(self, name: str, x: Array, width: int, *, bias: bool = True) -> Array:
        """A fitted linear map to `width` channels."""

    def past(self, name: str, x: Array, lags: Sequence[int]) -> Array:
        """Copies of `x` delayed by each lag, side by side, with zeros before the start."""

    def mean(self, name: str, x: Array, keep: float) -> Array:
        """An exponential running mean that starts from zero."""

    def rectify(self, x: Array) -> Array:
        """`x` with its negative values set to zero. It may overwrite `x`."""

    def fixed(self, x: Array) -> Array:
        """`x`, as a constant to the fit."""


def forward(layers: Layers, filtered: Array) -> tuple[Array, Array]:
    """Takes whole frames of `Band`'s output, and returns the first guess and the verdict.

    The guess is the log odds of a beat. The verdict is the log odds, then how many frames away.
    """
    xp = layers.xp
    shape, size = _describe(layers, filtered)
    x = layers.dense("local", xp.concatenate([shape, *_stand_out(layers, shape, size)], -1), WIDTH)
    x = _block(layers, "local1", x, (0, 1, 2), ahead=1)
    x = _block(layers, "local2", x, (0, 2, 4), ahead=2)
    guess = layers.dense("guess", x, 1)

    belief = layers.fixed(0.5 + 0.5 * xp.tanh(0.5 * guess))
    level = layers.past("level", xp.log(layers.fixed(size)), (3,))
    known = [belief, *_likeness(layers, x, level, belief), *_rhythm(layers, belief)]
    x = x + layers.dense("known", xp.concatenate(known, -1), WIDTH)
    x = _block(layers, "context1", x, (0, 2, 4), ahead=2)
    x = _block(layers, "context2", x, (0, 4, 8, 13, 19), ahead=4)
    x = _block(layers, "context3", x, (0, 1, 2, 5), ahead=1)
    return guess, layers.dense("verdict", x, 2)


def _describe(layers: Layers, filtered: Array) -> tuple[Array, Array]:
    """The shape and size of the 336 ms around each frame.

    With no biases the features scale with the signal, so the shape is the same in any unit.
    """
    x = filtered[..., 1::2, None]
    for name, taps, width in (("shape1", 6, 16), ("shape2", 3, 24), ("shape3", 3, WIDTH)):
        pairs = x.reshape(*x.shape[:-2], -1, 2 * x.shape[-1])
        around = layers.past(name, pairs, range(taps))
        x = layers.rectify(layers.dense(name, around, width, bias=False))
    size = layers.xp.sqrt((x * x).sum(axis=-1, keepdims=True) / WIDTH + 1e-20)
    return x / size, size


def _stand_out(layers: Layers, shape: Array, size: Array) -> list[Array]:
    """Each frame's size against the frame before, and the largest of the last 0.5, 2 and 4 s."""
    xp = layers.xp
    size = layers.fixed(size)
    largest = [size]
    for lags in (range(8), range(0, 32, 8), (0, 32)):
        recent = layers.past(f"largest{len(largest)}", largest[-1], lags)
        largest.append(xp.amax(recent, axis=-1, keepdims=True))
    before = layers.past("before", size, (1,)) + 1e-10
    ratios = size / xp.concatenate([before, *largest[1:]], -1)
    return [shape * ratios[..., 2:3], xp.log(ratios).clip(-5, 5), 3 * ratios[..., 1:]]


def _likeness(layers: Layers, x: Array, level: Array, belief: Array) -> list[Array]:
    """How a frame differs from the lead's recent beats, and how those differ among themselves."""
    xp = layers.xp
    traits = xp.concatenate([2 * level, layers.dense("traits", x, TRAITS - 1)], -1)
    weight = (belief - 0.03).clip(0) ** 2
    sums = layers.mean("usual", xp.concatenate([weight, weight * traits], -1), KEEP)
    # The usual beat is that of before this one, which would otherwise resemble itself.
    sums = layers.past("usual", sums, (3,))
    seen = sums[..., :1]
    trust = seen / (seen + 0.001)
    difference = trust * (traits - sums[..., 1:] / (seen + 1e-9)).clip(-6, 6)
    distance = abs(difference)
    spread = layers.mean("spread", weight * distance, KEEP) / (seen + 0.01)
    return [trust, 10 * seen, difference[..., :1], distance, spread]


def _rhythm(layers: Layers, belief: Array) -> list[Array]:
    """Whether the intervals that have been common lately put a beat in this frame."""
    xp = layers.xp
    earlier = layers.past("earlier", belief, range(SHORTEST, SHORTEST + INTERVALS))
    means = layers.mean("intervals", belief * xp.concatenate([belief, earlier], -1), KEEP)
    means = layers.past("intervals", means, (3,))
    common = means[..., 1:] / (means[..., :1] + 0.001)
    common = common * common
    common = common * common
    total = common.sum(axis=-1, keepdims=True)
    expected = (common * earlier).sum(axis=-1, keepdims=True) / (total + 0.001)
    clarity = xp.amax(common, axis=-1, keepdims=True).clip(0, 1)
    return [3 * xp.sqrt(expected), 3 * xp.sqrt(expected * belief), 3 * xp.sqrt(clarity)]


def _block(layers: Layers, name: str, x: Array, lags: Sequence[int], *, ahead: int) -> Array:
    """Refines the frame `ahead` frames back from those at `lags`."""
    around = layers.past(name, x, lags)
    hidden = layers.rectify(layers.dense(f"{name}_in", around, WIDTH))
    return layers.past(f"{name}_skip", x, (ahead,)) + layers.dense(f"{name}_out", hidden, WIDTH)
