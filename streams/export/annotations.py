"""An excerpt's signal, with its beats, states, alerts and marks as annotations."""

import heapq
import math
from collections.abc import Iterator
from functools import cache

from ...quality.inputs import Mark
from ..store.tables import BEATS, ELECTRODES
from .excerpt import Excerpt
from .signal import Annotation, Signal


def signal_of(excerpt: Excerpt) -> Signal:
    @cache
    def events() -> list[Annotation]:
        found = [*_states(excerpt), *_alerts(excerpt), *_marks(excerpt)]
        return sorted(found, key=lambda event: event.time_s)

    def annotations() -> Iterator[Annotation]:
        beats = (
            Annotation(time_s, None, f"beat {channel}", excerpt.channels.index(channel))
            for channel, time_s in excerpt.results(BEATS)
        )
        return heapq.merge(events(), beats, key=lambda annotation: annotation.time_s)

    return Signal(
        subject=excerpt.subject,
        origin=excerpt.origin,
        channels=excerpt.channels,
        forms=excerpt.recording.forms if excerpt.recording else (),
        pieces=excerpt.pieces,
        annotations=annotations,
    )


def _states(excerpt: Excerpt) -> Iterator[Annotation]:
    """One for each unbroken stay of an electrode in a state."""
    stays: dict[str, tuple[str, int, int]] = {}

    def ended(electrode: str) -> Annotation:
        state, start_s, end_s = stays.pop(electrode)
        return Annotation(start_s, end_s - start_s, f"state {electrode} {state}")

    for electrode, time_s, state, *_ in excerpt.results(ELECTRODES):
        stay = stays.get(electrode)
        if stay and (stay[0], stay[2]) != (state, time_s):
            yield ended(electrode)
            stay = None
        stays[electrode] = (state, stay[1] if stay else time_s, time_s + 1)
    yield from map(ended, list(stays))


def _alerts(excerpt: Excerpt) -> Iterator[Annotation]:
    for alert in excerpt.alerts():
        duration_s = (alert.resolved_s or math.inf) - alert.raised_s
        yield Annotation(alert.raised_s, duration_s, _words("alert", alert.kind, alert.electrode))


def _marks(excerpt: Excerpt) -> Iterator[Annotation]:
    for mark in excerpt.observed(Mark):
        what = _words("mark", mark.kind, mark.electrode)
        yield Annotation(mark.t, None, f"{what}: {mark.text}" if mark.text else what)


def _words(*words: str | None) -> str:
    return " ".join(filter(None, words))
