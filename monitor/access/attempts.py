"""Limits the guessing of passwords, across all browsers and sessions."""

from collections import deque
from typing import NamedTuple

WINDOW_S = 300.0
MOST_FOR_A_NAME = 5
MOST_FROM_AN_ADDRESS = 20


class _Attempt(NamedTuple):
    t: float
    name: str
    address: str


class Attempts:
    """An attempt counts from its start, so that guesses sent together gain nothing."""

    def __init__(self) -> None:
        self._recent: deque[_Attempt] = deque()

    def begin(self, name: str, address: str, now: float) -> float:
        """Counts an attempt and returns 0; or, if there were too many, how long to wait."""
        while self._recent and now - self._recent[0].t >= WINDOW_S:
            self._recent.popleft()
        for times, most in (
            ([one.t for one in self._recent if one.name == name], MOST_FOR_A_NAME),
            ([one.t for one in self._recent if one.address == address], MOST_FROM_AN_ADDRESS),
        ):
            if len(times) >= most:
                return times[-most] + WINDOW_S - now
        self._recent.append(_Attempt(now, name, address))
        return 0.0

    def succeeded(self, name: str, address: str) -> None:
        """Forgives the slips that came before the right password."""
        self._recent = deque(one for one in self._recent if one[1:] != (name, address))
