"""Turns the followers' output into messages."""

import time
from typing import Any

import msgspec

from ...streams.mqtt import Letter
from ...streams.reports import Verdicts
from ...streams.topics import HANDOVER, RESULTS, Topics
from .follower import Output
from .handover import EVERY_S, Handovers
from .run import Run

_NEWEST_SECONDS = 30
_RETAIN_S = 5


class Post:
    def __init__(self, topics: Topics) -> None:
        self.letters: list[Letter] = []
        self.stamp = 0
        """Rises with each result, even if the wall clock is set back."""
        self._topics = topics
        self._handed: dict[tuple[str, str], int] = {}
        self._retained: dict[str, tuple[float, list[str]]] = {}

    def results(self, subject: str, basis: str, output: Output) -> None:
        if output.results.end_s == output.results.start_s:
            return
        self.stamp = max(self.stamp + 1, time.time_ns())
        verdicts = Verdicts(
            channels=output.run.pipeline.channels,
            origin=output.run.pipeline.origin,
            stamp=self.stamp,
            basis=basis,
            quiet=output.run.quiet,
            results=output.results,
        )
        self.letters.append(Letter(self._topics.of(subject, RESULTS), verdicts.encode()))
        seconds = verdicts.seconds(_NEWEST_SECONDS) if output.newest else []
        retain = bool(seconds) and self._is_news(subject, seconds)
        for second in seconds:
            payload = msgspec.json.encode({"subject": subject} | second)
            topic = self._topics.of(subject, "quality")
            self.letters.append(
                Letter(topic, payload, qos=0, retain=retain and second is seconds[-1])
            )

    def _is_news(self, subject: str, seconds: list[dict[str, Any]]) -> bool:
        """The broker syncs each retained message to disk, so like seconds are retained seldom."""
        last = seconds[-1]
        gist = [row["grade"] for row in last["leads"]] + [e["state"] for e in last["electrodes"]]
        old_t, old_gist = self._retained.get(subject, (0.0, []))
        if len(seconds) == 1 and gist == old_gist and 0 < last["t"] - old_t < _RETAIN_S:
            return False
        self._retained[subject] = (last["t"], gist)
        return True

    def handover(self, subject: str, key: str, run: Run) -> None:
        """Sends one if it is due: often while baselines are young, and then every few minutes."""
        judged_s, last_s = run.pipeline.judged_s, self._handed.get((subject, key), 0)
        if judged_s - last_s >= min(EVERY_S, max(15, last_s)):
            self._handed[subject, key] = judged_s
            topic = self._topics.of(subject, f"{HANDOVER}/{key}")
            self.letters.append(Letter(topic, Handovers.pack(run), retain=True))
