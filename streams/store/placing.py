"""Finds the true time of what a device with a wrong clock sends.

A device's own time is trusted unless it cannot be right: it is before 2001, it leaps far into the
future, or it falls where other samples already are. Then the samples count from their arrival.
"""

import numpy as np

from ...quality.inputs import Chunk
from .reader import Store, Stream

_CLOCK_WAS_SET = 1e9
_FAR_AHEAD_S = 1500.0
"""Less than the smallest change of time zone."""
_LEAP_S = 2.0
_KEPT_OFFSETS = 4
_FINGERPRINT = 8


def is_credible(t: float, now: float, last_end: float | None) -> bool:
    """Whether a time can be right. A fast replay runs ahead of the clock, but without a leap."""
    return _CLOCK_WAS_SET <= t <= max(now, last_end or now) + _FAR_AHEAD_S


def place(store: Store, stream: Stream, chunk: Chunk, now: float) -> tuple[float, list[float]]:
    """What to add to the chunk's time, and the stream's offsets from now on."""
    follows = _follows_by_count(store, stream, chunk, now)
    for offset in dict.fromkeys([*stream.offsets, 0.0]):
        t = chunk.t + offset
        if follows is not None and abs(t - follows) > _LEAP_S:
            continue
        if is_credible(t, now, stream.last_end) and not _collides(store, stream, chunk, t):
            if stream.last_end is not None and t < stream.last_end - _LEAP_S:
                return offset, stream.offsets
            break
    else:
        arrived = now - (chunk.end - chunk.t)
        last_end = stream.last_end or arrived - _LEAP_S
        offset = (follows or (arrived if arrived > last_end + 1 else last_end)) - chunk.t
    others = [other for other in stream.offsets if other != offset]
    return offset, [offset, *others][:_KEPT_OFFSETS]


def _follows_by_count(store: Store, stream: Stream, chunk: Chunk, now: float) -> float | None:
    """Where the chunk belongs, if its index says so and its time has jumped away from there."""
    if chunk.index is None or stream.last_end is None:
        return None
    t = chunk.t + stream.offsets[0]
    # A leap that stays in the past is a device that stopped sampling for a while.
    if stream.last_end - _LEAP_S <= t <= max(now, stream.last_end) + _LEAP_S:
        return None
    last = store.db.execute(
        "SELECT boot, first_index + count FROM chunks WHERE stream = ? ORDER BY t DESC LIMIT 1",
        [stream.id],
    ).fetchone()
    return stream.last_end if last == (chunk.boot, chunk.index) else None


def _collides(store: Store, stream: Stream, chunk: Chunk, t: float) -> bool:
    """Whether this time is taken, by samples other than these."""
    if stream.last_end is None or t > stream.last_end - _LEAP_S:
        return False
    length_s = chunk.end - chunk.t
    start, end = max(t - 0.5, stream.first_t or t), min(t + length_s + 0.5, stream.last_end)
    around = list(store.chunks(stream, start, end))
    if not around or around[0].t > t + length_s / 2:
        return False
    # Counting samples between the outermost stamps is blind to the jitter of those between.
    first, last = min(start, around[0].t), max(end, around[-1].end)
    if last - first - sum(other.end - other.t for other in around) > min(length_s, end - t) / 2:
        return False
    stored = np.concatenate([other.samples[:, 0] for other in around]).tobytes()
    ends = (chunk.samples[:_FINGERPRINT, 0], chunk.samples[-_FINGERPRINT:, 0])
    return not any((samples + 0.0).tobytes() in stored for samples in ends)
