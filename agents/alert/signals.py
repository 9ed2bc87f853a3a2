"""Makes alerts of the episodes that the pipeline finds in the signal."""

from msgspec import Struct

from ...quality.alerts.rows import Turn
from ...streams.reports import Verdicts
from ...streams.trial import Subject
from .book import Book, Cause

HISTORY_S = 900
"""Trouble longer ago than this is history: it is in the results, but is no present alert."""
_CATCH_UP_S = 15
_SAME_SILENCE_S = 15


class Signals(Struct):
    """Results can come twice, or be corrected later. Only the newest seconds change an alert."""

    frontiers: dict[str, float] = {}
    quiet: set[str] = set()
    """The subjects whose newest samples are of a replay."""

    def take(
        self, book: Book, subject: Subject, verdicts: Verdicts, silence: float | None, now: float
    ) -> None:
        """`silence` is when the last silence that the watchdog reported began."""
        device = f"{subject.id}/{','.join(verdicts.channels)}/"
        results, origin = verdicts.results, verdicts.origin
        frontier, end = self.frontiers.get(device, 0.0), origin + results.end_s
        if end < frontier:
            return
        self.frontiers[device] = end
        (self.quiet.add if verdicts.quiet else self.quiet.discard)(subject.id)

        def raise_(turn: Turn, seen: float) -> None:
            since = origin + turn.since_s
            if turn.kind == "no_data" and silence and abs(since - silence) < _SAME_SILENCE_S:
                return
            if now - seen > max(HISTORY_S, subject.late_s):
                return
            # A backlog may still hold the end of this episode, so it gets a moment to come.
            wait_s = _CATCH_UP_S if now - seen > subject.late_s else 0
            words = (turn.kind, turn.electrode, turn.message, turn.advice)
            cause = Cause(subject.id, *words, since, origin + turn.time_s + 1)
            tell_from = None if verdicts.quiet else now + wait_s
            book.raise_(device + turn.key, cause, now, tell_from=tell_from)

        for turn in results.turns:
            t = origin + turn.time_s + 1
            if t > frontier and turn.event == "raised":
                raise_(turn, t)
            elif t > frontier:
                book.resolve(device + turn.key, t, now)
        still_open = {device + turn.key: turn for turn in results.open_alerts}
        for key in [key for key in book.open if key.startswith(device) and key not in still_open]:
            book.resolve(key, end, now)
        for turn in still_open.values():
            raise_(turn, end)
