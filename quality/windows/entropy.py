"""Exact sample entropy, counting 62 pairs of templates at a time."""

import math
from typing import Any

import numpy as np
from numba import njit
from numpy.typing import NDArray

from ..arrays import Floats

# A word holds 62 templates, and the two samples that the last of them reaches beyond its own.
_TEMPLATES = 62
_DIGIT = 10

_Counts = NDArray[np.uint32]


def sample_entropy(samples: Floats, tolerance: float) -> float | None:
    """SampEn of Richman and Moorman with m = 2. None if no two templates match."""
    if len(samples) < 4 or not tolerance > 0:
        return None
    ranks, ordered = np.zeros((3, len(samples)), np.uint32), np.empty(len(samples))
    order, digits = np.empty_like(ranks), np.zeros((2, 2**_DIGIT + 1), np.uint32)
    _sort(np.ascontiguousarray(samples), ordered, order, digits)
    _rank(ordered, order[0], tolerance, ranks)
    pairs, triples = _count_matches(ranks, np.zeros((3, len(samples) + 1), np.uint64))
    return math.log(pairs / triples) if triples else None


@njit(cache=True, inline="always")
def _count_bits(word: Any) -> np.uint64:
    # The compiler knows this idiom, and turns it into one instruction.
    word = word - ((word >> np.uint64(1)) & np.uint64(0x5555555555555555))
    twos = np.uint64(0x3333333333333333)
    word = (word & twos) + ((word >> np.uint64(2)) & twos)
    word = (word + (word >> np.uint64(4))) & np.uint64(0x0F0F0F0F0F0F0F0F)
    return (word * np.uint64(0x0101010101010101)) >> np.uint64(56)


@njit(cache=True, error_model="numpy")
def _sort(samples: Floats, ordered: Floats, work: _Counts, digits: _Counts) -> None:
    """Fills in the sorted samples, and as `work[0]` their places. `np.argsort` takes far longer.

    A radix sort of two digits comes close, and an insertion sort makes it exact.
    """
    order, halfway, keys, mask = work[0], work[1], work[2], 2**_DIGIT - 1
    low = high = samples[0]
    for x in samples:
        low, high = x if x < low else low, x if x > high else high
    scale = (4**_DIGIT - 1) / (high - low)
    for i in range(len(samples)):
        key = (samples[i] - low) * scale
        keys[i] = key if key < 4**_DIGIT else 0
        digits[0, (keys[i] & mask) + 1] += 1
        digits[1, (keys[i] >> _DIGIT) + 1] += 1
    for n in range(mask):
        digits[0, n + 1] += digits[0, n]
        digits[1, n + 1] += digits[1, n]
    for i in range(len(samples)):
        halfway[digits[0, keys[i] & mask]] = i
        digits[0, keys[i] & mask] += 1
    for i in halfway:
        order[digits[1, keys[i] >> _DIGIT]] = i
        digits[1, keys[i] >> _DIGIT] += 1
    for rank in range(len(samples)):
        i, k = order[rank], rank
        while k and ordered[k - 1] > samples[i]:
            ordered[k], order[k] = ordered[k - 1], order[k - 1]
            k -= 1
        ordered[k], order[k] = samples[i], i


@njit(cache=True)
def _rank(ordered: Floats, order: _Counts, tolerance: float, ranks: _Counts) -> None:
    """For each sample: its rank, the lowest rank close to it, and the first above that is not."""
    high = 0
    for rank in range(len(ordered)):
        while high < len(ordered) and ordered[high] - ordered[rank] < tolerance:
            high += 1
        ranks[0, order[rank]], ranks[2, order[rank]] = rank, high
        if high < len(ordered):
            ranks[1, order[high]] = rank + 1
    for rank in range(1, len(ordered)):
        ranks[1, order[rank]] = max(ranks[1, order[rank]], ranks[1, order[rank - 1]])


@njit(cache=True)
def _count_matches(ranks: _Counts, work: NDArray[np.uint64]) -> tuple[int, int]:
    """How many pairs of templates match over two samples, and how many over three.

    Each of a block's 64 samples is a bit, which is on over the range of ranks close to it. That
    gives every sample a word: those of the block that it is close to. Shifting and joining the
    words of three samples in a row then matches one template against all of the block's.
    """
    count = ranks.shape[1]
    flips, by_rank, close = work[0], work[1], work[2]
    zero, one, two = np.uint64(0), np.uint64(1), np.uint64(2)
    pairs = triples = zero
    for first in range(0, count - 2, _TEMPLATES):
        size = min(_TEMPLATES, count - 2 - first)
        for bit in range(size + 2):
            flips[ranks[1, first + bit]] ^= one << np.uint64(bit)
            flips[ranks[2, first + bit]] ^= one << np.uint64(bit)
        word = zero
        for rank in range(count):
            word ^= flips[rank]
            by_rank[rank] = word
        for bit in range(size + 2):
            flips[ranks[1, first + bit]] = flips[ranks[2, first + bit]] = zero
        for i in range(first + size + 2):
            close[i] = by_rank[ranks[0, i]]
        block = (one << np.uint64(size)) - one
        # Each pair counts once, and no template matches itself.
        second, third = close[1:], close[2:]
        for i in range(first):
            matches = close[i] & (second[i] >> one) & block
            pairs += _count_bits(matches)
            triples += _count_bits(matches & (third[i] >> two))
        for i in range(first, first + size):
            matches = close[i] & (second[i] >> one) & block & (block << np.uint64(i + 1 - first))
            pairs += _count_bits(matches)
            triples += _count_bits(matches & (third[i] >> two))
    return int(pairs), int(triples)
