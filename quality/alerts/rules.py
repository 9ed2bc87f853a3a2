"""The kinds of alert that the state of an electrode can raise."""

from collections.abc import Callable
from typing import NamedTuple

from .limits import AlertLimits


class Rule(NamedTuple):
    """In a state that is neither `state` nor among `cleared_by`, an episode waits as it is.

    That is how a cause silences its effects: a loose electrode that falls off, or whose device
    goes silent, has neither recovered nor become loose once more.
    """

    kind: str
    state: str
    delay_s: Callable[[AlertLimits], float]
    cleared_by: frozenset[str]
    phrase: str


RULES = (
    Rule(
        "off",
        "off",
        lambda limits: limits.off_s,
        frozenset({"settling", "movement", "degraded", "stable"}),
        "is off",
    ),
    Rule(
        "degraded",
        "degraded",
        lambda limits: limits.degraded_s,
        frozenset({"settling", "stable"}),
        "has poor contact",
    ),
    Rule(
        "movement",
        "movement",
        lambda limits: limits.movement_s,
        frozenset({"settling", "degraded", "stable"}),
        "keeps moving",
    ),
    Rule(
        "not_settling",
        "settling",
        lambda limits: limits.not_settling_s,
        frozenset({"off", "degraded", "stable"}),
        "is not settling",
    ),
)
