"""Divides the subjects among the processing agents, with no leader and no lock."""

import hashlib

from ...streams.topics import PROCESS

GONE_S = 4.0
LISTEN_S = 2.5


class Crew:
    """Each agent hears the others' heartbeats, and works out the same owners from their names.

    Rendezvous hashing moves only the subjects of an agent that comes or goes.
    """

    def __init__(self, name: str) -> None:
        self._name = name
        self._heard: dict[str, float] = {}
        self._owned: dict[str, bool] = {}
        self._members = frozenset([name])
        self._joined: float | None = None

    @property
    def alone(self) -> bool:
        return self._members == {self._name}

    def hear(self, agent: str, now: float) -> None:
        if agent.partition("-")[0] == PROCESS:
            self._heard[agent] = now
            self._joined = self._joined or now

    def update(self) -> None:
        """Time is told by our own heartbeats, so that nobody seems gone while we cannot hear."""
        now = self._heard.get(self._name, 0.0)
        members = {name for name, heard in self._heard.items() if now - heard < GONE_S}
        # A worker first listens for the others, and for what they hand over.
        listening = self._name != PROCESS and now - (self._joined or now) < LISTEN_S
        members = members - {self._name} if listening else members | {self._name}
        if members != self._members:
            self._members, self._owned = frozenset(members), {}

    def owns(self, subject: str) -> bool:
        if subject not in self._owned:
            owner = max(self._members, key=lambda name: _weight(name, subject), default=None)
            self._owned = self._owned if len(self._owned) < 100_000 else {}
            self._owned[subject] = owner == self._name
        return self._owned[subject]


def _weight(name: str, subject: str) -> bytes:
    return hashlib.sha256(f"{name}/{subject}".encode()).digest()
