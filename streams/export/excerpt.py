"""A stretch of what the store holds of one device and its wearer, ready for any format."""

import json
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property, partial
from itertools import dropwhile, groupby, takewhile
from typing import Any

import numpy as np
from msgspec import ValidationError, convert
from msgspec.structs import replace

from ...quality.alerts.rows import Episode
from ...quality.inputs import Impedance, Mark, Mounting, Observation
from ...quality.results import Gap
from ...quality.settings import Settings
from ..files import impedance
from ..sheets import RESULT_SHEETS, alert_rows, sheet_rows
from ..store import Store
from ..store.tables import ELECTRODES, GAPS, TURNS, ResultTable
from .stored import Piece, StoredRecording, observations
from .tables import AlertEvent


@dataclass(frozen=True)
class Excerpt:
    """All times count from `origin`, wherever the stretch starts."""

    store: Store
    subject: str
    origin: float
    recording: StoredRecording | None
    """None if the subject has observations, but no ECG."""
    start_s: float = -math.inf
    end_s: float = math.inf

    def pieces(self) -> Iterator[Piece]:
        """The samples."""
        for times_s, chunk, cause in self.recording.pieces(self.start_s) if self.recording else ():
            if self.start_s <= times_s[0] and times_s[-1] < self.end_s - 1e-6:
                yield Piece(times_s, chunk, cause)
                continue
            first, stop = np.searchsorted(
                times_s, [self.start_s - 1e-6, self.end_s - 1e-6]
            ).tolist()
            if first < stop:
                yield Piece(times_s[first:stop], chunk.part(first, stop), cause)
            if stop < len(times_s):
                return

    def table(self, name: str) -> Iterable[Sequence[Any]]:
        """The rows of one of the tables in `COLUMNS`, read from the store as they are asked for."""
        match name:
            case "alerts":
                return self.alerts()
            case "alert_log":
                return self._alert_log()
            case "marks":
                return ((m.t, m.kind, m.electrode, m.text, m.by) for m in self.observed(Mark))
            case "impedance":
                return (row for seen in self.observed(Impedance) for row in impedance.to_rows(seen))
            case "mounting":
                readings = self.observed(Mounting)
                return ((m.t, m.electrode, m.force_n, m.pressure_mmhg) for m in readings)
            case _:
                return self.results(RESULT_SHEETS[name])

    def results(self, table: ResultTable) -> Iterator[Sequence[Any]]:
        """The rows that start in the stretch, in the order of `analyze`, or gaps that meet it."""
        if table is GAPS:
            gaps: Iterator[Gap] = self._rows(GAPS, -math.inf)
            return (gap for gap in gaps if gap.end_s > self.start_s and gap.time_s < self.end_s)
        names = self.channels
        if table is ELECTRODES:
            names = self.settings().montage(self.channels).electrodes
        rank = {name: n for n, name in enumerate(names)}
        ordered = (
            row
            for _, same_time in groupby(self._rows(table, self.start_s), lambda row: row[1])
            for row in sorted(same_time, key=lambda row: rank.get(row[0], len(rank)))
        )
        rows = dropwhile(lambda row: row[1] < self.start_s, sheet_rows(table, ordered))
        return takewhile(lambda row: row[1] < self.end_s, rows)

    def alerts(self) -> list[Episode]:
        """The episodes that were open at some time in the stretch."""
        episodes = alert_rows(self._rows(TURNS, -math.inf))
        return [row for row in episodes if self._meets(row.raised_s, row.resolved_s)]

    def observed(self, kind: type[Observation]) -> Iterator[Any]:
        bounds = (self.origin + self.start_s, self.origin + self.end_s)
        for seen in observations(self.store, self.subject, *bounds, kind=kind):
            yield replace(seen, t=round(seen.t - self.origin, 4))

    def bases(self) -> list[dict[str, Any]]:
        """The version and the settings behind the results, and the seconds that each gave."""
        if self.recording is None:
            return []
        rows = self.store.db.execute(
            "SELECT min(time_s), max(time_s) + 1, (SELECT body FROM bases WHERE id = basis) "
            "FROM leads WHERE stream = ? AND t >= ? AND t < ? GROUP BY basis ORDER BY 1",
            [self.recording.stream.id, self.origin + self.start_s - 1, self._stale_from],
        )
        return [
            {"from_s": first_s, "to_s": min(end_s, self.end_s)} | json.loads(body or "{}")
            for first_s, end_s, body in rows
            if first_s < self.end_s
        ]

    def settings(self) -> Settings:
        """Those behind the newest results, as far as this version understands them."""
        query = (
            "SELECT body FROM bases WHERE id = "
            "(SELECT basis FROM leads WHERE stream = ? ORDER BY t DESC LIMIT 1)"
        )
        row = self.store.db.execute(query, [self.recording and self.recording.stream.id]).fetchone()
        stored = json.loads(row[0]).get("settings", {}) if row else {}
        try:
            return convert(stored, Settings)
        except ValidationError:
            return convert(stored | {"contact": {}, "alerts": {}}, Settings)

    def unjudged_from_s(self) -> float | None:
        """Where the results end, if samples of the stretch go on beyond them."""
        if self.recording is None:
            return None
        judged_end = min(self.recording.stream.judged_end or self.origin, self._stale_from)
        judged_s = round(judged_end - self.origin)
        return judged_s if judged_s < min(self.end_s, self.recording.duration_s - 1) else None

    @property
    def channels(self) -> tuple[str, ...]:
        return self.recording.channels if self.recording else ()

    @cached_property
    def _stale_from(self) -> float:
        """After earlier samples came late, rows count from the old origin until they are redone."""
        query = "SELECT min(t) FROM leads WHERE stream = ? AND abs(t - time_s - ?) > 1e-4"
        stream = self.recording and self.recording.stream.id
        return self.store.db.execute(query, [stream, self.origin]).fetchone()[0] or math.inf

    def _rows(self, table: ResultTable, start_s: float) -> Iterator[Any]:
        """From the last time before `start_s`, which stands for the seconds of a long gap."""
        if self.recording is None:
            return iter(())
        stream, start = self.recording.stream, self.origin + start_s
        query = f"SELECT max(t) FROM {table.name} WHERE stream = ? AND t <= ?"
        (before,) = self.store.db.execute(query, [stream.id, start]).fetchone()
        return self.store.rows(table, stream, before or start, self._stale_from - table.lag_s)

    def _alert_log(self) -> Iterator[AlertEvent]:
        """Each change of each alert that people saw, and each attempt to tell someone."""
        alerts = self.store.alerts(open_=True) + self.store.alerts(open_=False)
        for alert in sorted(alerts, key=lambda alert: (alert.raised, alert.id)):
            raised_s = round(alert.raised - self.origin, 3)
            resolved_s = alert.resolved and round(alert.resolved - self.origin, 3)
            if alert.subject not in (self.subject, None) or not self._meets(raised_s, resolved_s):
                continue
            versions, attempts = self.store.alert_history(alert.id)
            event = partial(AlertEvent, alert.id, alert.kind, alert.electrode, raised_s, resolved_s)
            events = [
                event(utc(v.changed), v.change, v.by or None, v.text or None, message=v.message)
                for v in versions
            ]
            events += [
                event(
                    utc(a.t), "sent" if a.ok else "not_sent", text=a.reason, recipient=a.recipient
                )
                for a in attempts
            ]
            yield from sorted(events, key=lambda event: event.at)

    def _meets(self, start_s: float, end_s: float | None) -> bool:
        return was_open(start_s, end_s, self.start_s, self.end_s)


def was_open(raised_s: float, resolved_s: float | None, start_s: float, end_s: float) -> bool:
    """Whether an alert was open at some time in this range."""
    return raised_s <= end_s and (resolved_s is None or resolved_s > start_s)


def utc(t: float) -> str:
    """A Unix time in ISO 8601."""
    return datetime.fromtimestamp(t, UTC).isoformat(timespec="microseconds")
