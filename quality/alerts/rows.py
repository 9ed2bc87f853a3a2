"""What the alert stage gives out."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

NO_DATA = "No ECG is arriving."
NO_DATA_ADVICE = "Check that the device is on, charged and in range."


class Turn(NamedTuple):
    """An episode of trouble begins or ends, at the end of the second from `time_s`."""

    key: str
    """The same for both turns of an episode, and for no other that is open with it."""
    time_s: int
    event: Literal["raised", "resolved"]
    kind: str
    electrode: str | None
    """Several, separated by commas, if they cannot be told apart. None if it is the device."""
    since_s: int
    message: str
    advice: str


class Episode(NamedTuple):
    """One row of alerts.csv."""

    kind: str
    electrode: str | None
    raised_s: int
    resolved_s: int | None
    message: str
    advice: str
    since_s: int


def episodes(turns: Iterable[Turn]) -> list[Episode]:
    """Pairs turns, given in the order of time, into episodes."""
    found: list[Episode] = []
    places: dict[str, int] = {}
    for turn in turns:
        at_s = turn.time_s + 1
        if turn.event == "raised":
            places[turn.key] = len(found)
            found.append(
                Episode(
                    turn.kind, turn.electrode, at_s, None, turn.message, turn.advice, turn.since_s
                )
            )
        elif (place := places.pop(turn.key, None)) is not None:
            found[place] = found[place]._replace(resolved_s=at_s)
    return found
