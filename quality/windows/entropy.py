"""Exact sample entropy, counting 62 pairs of templates at a time."""

import math
from typing import Any

import numpy as np
from numba import njit

from ..arrays import Floats, Ints

# A word holds 62 templates, and the two samples that the last of them reaches beyond its own.
_TEMPLATES = 62


def sample_entropy(samples: Floats, tolerance: float) -> float | None:
    """SampEn of Richman and Moorman with m = 2. None if no two templates match."""
    if len(samples) < 4 or not tolerance > 0:
        return None
    order = np.argsort(samples)
    pairs, triples = _count_matches(samples[order], order, tolerance)
    return math.log(pairs / triples) if triples else None


@njit(cache=True, inline="always")
def _count_bits(word: Any) -> np.uint64:
    # The compiler knows this idiom, and turns it into one instruction.
    word = word - ((word >> np.uint64(1)) & np.uint64(0x5555555555555555))
    twos = np.uint64(0x3333333333333333)
    word = (word & twos) + ((word >> np.uint64(2)) & twos)
    word = (word + (word >> np.uint64(4))) & np.uint64(0x0F0F0F0F0F0F0F0F)
    return (word * np.uint64(0x0101010101010101)) >> np.uint64(56)


@njit(cache=True)
def _count_matches(ordered: Floats, order: Ints, tolerance: float) -> tuple[int, int]:
    """How many pairs of templates match over two samples, and how many over three.

    The samples close to any one sample are a range of ranks. For a block of 64 samples, `below`
    holds as bits those that rank under each rank, so two look-ups give all that are close to a
    sample. Shifting and joining those words for three samples in a row matches whole templates.
    """
    count = len(ordered)
    lowest, beyond = np.empty(count, np.uint32), np.empty(count, np.uint32)
    low = high = 0
    for rank in range(count):
        while ordered[rank] - ordered[low] >= tolerance:
            low += 1
        while high < count and ordered[high] - ordered[rank] < tolerance:
            high += 1
        lowest[order[rank]], beyond[order[rank]] = low, high

    one, two = np.uint64(1), np.uint64(2)
    below = np.empty(count + 1, np.uint64)
    pairs = triples = np.uint64(0)
    for first in range(0, count - 2, _TEMPLATES):
        word = below[0] = np.uint64(0)
        for rank in range(count):
            bit = np.uint64(order[rank] - first)
            word |= np.uint64(bit < np.uint64(64)) << (bit & np.uint64(63))
            below[rank + 1] = word
        size = min(_TEMPLATES, count - 2 - first)
        later = (one << np.uint64(size)) - one
        close = below[beyond[0]] ^ below[lowest[0]]
        close_next = below[beyond[1]] ^ below[lowest[1]]
        for i in range(first + size):
            if i >= first:  # Each pair counts once, and no template matches itself.
                later &= later - one
            close_last = below[beyond[i + 2]] ^ below[lowest[i + 2]]
            matches = close & (close_next >> one) & later
            pairs += _count_bits(matches)
            triples += _count_bits(matches & (close_last >> two))
            close, close_next = close_next, close_last
    return int(pairs), int(triples)
