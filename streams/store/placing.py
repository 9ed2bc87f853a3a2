"""Finds the true time of what a device with a wrong clock sends.

A device's own time is trusted unless it cannot be right: it is before 2001, it leaps far into the
future, or it falls where other samples already are. Then the samples count from their arrival.
"""

import numpy as np

from ...quality.inputs import Chunk
from ..playback import is_played
from .reader import Store, Stream

_CLOCK_WAS_SET = 1e9
_FAR_AHEAD_S = 1500.0
"""Less than the smallest change of time zone."""
_RUNS_AHEAD_S = 60.0
_LEAP_S = 2.0
_KEPT_OFFSETS = 4
_FINGERPRINT = 8


def is_credible(t: float, now: float, last_end: float | None) -> bool:
    """Whether a time can be right. A stream that has run ahead of the clock is a fast replay."""
    runs_ahead = last_end is not None and last_end > now + _RUNS_AHEAD_S
    return t >= _CLOCK_WAS_SET and (runs_ahead or t <= now + _FAR_AHEAD_S)


def place(store: Store, stream: Stream, chunk: Chunk, now: float) -> tuple[float, list[float]]:
    """What to add to the chunk's time, and the stream's offsets from now on."""
    if is_played(chunk.boot):
        return 0.0, [0.0]
    follows = _follows_by_count(store, stream, chunk, now)

    def fits(t: float) -> bool:
        if follows is not None and abs(t - follows) > _LEAP_S:
            return False
        return is_credible(t, now, stream.last_end) and not _collides(store, stream, chunk, t)

    known = sorted({*stream.offsets, 0.0}, key=lambda offset: abs(chunk.end + offset - now))
    offset = next((offset for offset in known if fits(chunk.t + offset)), None)
    if offset is None:
        arrived = now - (chunk.end - chunk.t)
        last_end = stream.last_end or arrived - _LEAP_S
        offset = (follows or (arrived if arrived > last_end + 1 else last_end)) - chunk.t
    elif stream.last_end is not None and chunk.t + offset < stream.last_end - _LEAP_S:
        return offset, stream.offsets  # A late chunk says nothing of the clock as it is now.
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
    end = min(t + chunk.end - chunk.t, stream.last_end)
    around = list(store.chunks(stream, t - 0.5, end + 0.5))
    if not around or _has_room(around, t, end):
        return False
    stored = (np.concatenate([other.samples[:, 0] for other in around]) + 0.0).tobytes()
    own = chunk.samples[:, 0] + 0.0
    starts = np.linspace(0, max(0, len(own) - _FINGERPRINT), 9).astype(int)
    return not any(own[start : start + _FINGERPRINT].tobytes() in stored for start in starts)


def _has_room(around: list[Chunk], start: float, end: float) -> bool:
    """Whether these chunks leave a hole that a late chunk could be filling."""
    least_s, covered = (end - start) / 4, start
    for other in around:
        if min(other.t, end) - covered > least_s:
            return True
        covered = max(covered, other.end)
    # Jitter can hide a short hole from the stamps, but not from the count of samples.
    uncounted_s = around[-1].end - around[0].t - sum(other.end - other.t for other in around)
    return max(end - covered, uncounted_s) > least_s
