"""Turns the network's verdicts into beats, and puts each on its R peak."""

import math

import numpy as np
from numba import njit

from ..arrays import Floats
from .network import FRAME

WAIT = 2
"""Frames that a verdict waits for a stronger one."""
REACH = 33
"""The most ticks that a beat can lie from the frame that found it."""

_LEAST_ODDS = math.log(0.4 / 0.6)
"""F1 is best when a beat is taken at a probability a little under a half."""
_SEARCH = 13
_REFRACTORY = 48
"""The least ticks between beats: 192 ms, or 312 a minute."""
_LOYALTY = 2.0
"""How much larger a deflection must be to win against the lead's usual direction."""

_LAST, _BALANCE, _DIRECTION = range(3)


def new_state() -> Floats:
    """The last beat's tick, how far recent beats lean upward, and the direction taken for R."""
    return np.array([-np.inf, 0.0, 0.0])


@njit(cache=True)
def pick(verdicts: Floats, filtered: Floats, centre: int, origin: int, state: Floats) -> Floats:
    """Returns (position, confidence) rows for all but the last WAIT frames of `verdicts`.

    The first frame is about tick `centre`, and `filtered` starts at tick `origin`.
    """
    beats = np.empty((len(verdicts), 2))
    count = 0
    for j in range(len(verdicts) - WAIT):
        odds = verdicts[j, 0]
        if odds <= _LEAST_ODDS or _is_outdone(verdicts, j):
            continue
        guess = centre + j * FRAME + round(_offset(verdicts, j))
        if guess - state[_LAST] < _REFRACTORY:
            continue
        at = guess - origin
        state[_LAST] = guess + _summit(filtered[at - _SEARCH : at + _SEARCH + 1], state)
        beats[count, 0] = state[_LAST]
        beats[count, 1] = 1 / (1 + math.exp(-odds))
        count += 1
    return beats[:count]


@njit(cache=True)
def _offset(verdicts: Floats, j: int) -> float:
    limit = REACH - _SEARCH
    return min(limit, max(-limit, FRAME * verdicts[j, 1]))


@njit(cache=True)
def _is_outdone(verdicts: Floats, j: int) -> bool:
    """Whether a later frame is surer of the same beat, or of one too close to be another."""
    for k in range(j + 1, j + WAIT + 1):
        apart = (k - j) * FRAME + _offset(verdicts, k) - _offset(verdicts, j)
        if verdicts[k, 0] > verdicts[j, 0] and apart < _REFRACTORY:
            return True
    return False


@njit(cache=True)
def _summit(qrs: Floats, state: Floats) -> float:
    """Ticks from the middle of `qrs` to its dominant peak or trough.

    Where R and S are alike in size, keeping to one direction stops the beat from hopping.
    """
    up = down = up_at = down_at = 0.0
    for k in range(1, len(qrs) - 1):
        rise, fall = qrs[k] - qrs[k - 1], qrs[k] - qrs[k + 1]
        if rise * fall < 0 or rise == 0:
            continue
        at = k - _SEARCH + 0.5 * (rise - fall) / (rise + fall)
        if rise > 0 and qrs[k] > up:
            up, up_at = qrs[k], at
        elif rise < 0 and -qrs[k] > down:
            down, down_at = -qrs[k], at
    if up + down == 0:
        return 0.0
    state[_BALANCE] += 0.1 * ((up - down) / (up + down) - state[_BALANCE])
    if state[_DIRECTION] == 0 or abs(state[_BALANCE]) > 0.1:
        state[_DIRECTION] = math.copysign(1, state[_BALANCE])
    return up_at if up * _LOYALTY ** state[_DIRECTION] > down else down_at
