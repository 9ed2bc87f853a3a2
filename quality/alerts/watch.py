"""Follows electrode states second by second, and turns each episode of trouble into one alert."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ..contact.rows import ElectrodeSecond
from ..contact.words import explain
from ..inputs import Battery, Mark, Observation
from ..leads.rows import LeadSecond
from .limits import AlertLimits, Schedule
from .rows import NO_DATA, NO_DATA_ADVICE, Turn
from .rules import RULES, Rule

_RULES = {rule.kind: rule for rule in RULES}
_RULE_OF_STATE = {rule.state: rule for rule in RULES}
_RECHARGED_PERCENT = 5


@dataclass
class _Trouble:
    """An episode of one kind: pending until `raised` is set."""

    kind: str
    electrodes: set[str]
    since_s: int
    bad_s: int = 0
    clear_s: int = 0
    raised: Turn | None = None


class Watch:
    """The alerts of one device, on the samples' clock."""

    def __init__(self, limits: AlertLimits, schedule: Schedule) -> None:
        self._limits = limits
        self._schedule = schedule
        self._troubles: list[_Trouble] = []
        self._device: dict[str, Turn] = {}
        self._silent_since_s: int | None = None
        self._battery_percent: float | None = None
        self._paused = False

    @property
    def open(self) -> list[Turn]:
        """The raising of each episode that has not ended."""
        return [*self._device.values(), *(t.raised for t in self._troubles if t.raised)]

    def push(
        self,
        leads: Sequence[Sequence[LeadSecond]],
        electrodes: Sequence[Sequence[ElectrodeSecond]],
        observations: Sequence[Observation],
        origin: float,
    ) -> list[Turn]:
        """Takes rows by second, and observations sorted by their time since `origin`."""
        turns: list[Turn] = []
        waiting = deque(observations)
        for lead_rows, rows in zip(leads, electrodes, strict=True):
            time_s = lead_rows[0].time_s
            while waiting and waiting[0].t < time_s + 1:
                self._observe(waiting.popleft())
            if self._paused or self._schedule.paused(origin + time_s):
                turns += [_resolved(turn, time_s) for turn in self.open]
                self._troubles, self._device, self._silent_since_s = [], {}, None
                continue
            turns += self._watch_device(time_s, all(row.grade == "missing" for row in lead_rows))
            turns += self._watch_electrodes(time_s, rows)
        return turns

    def _observe(self, seen: Observation) -> None:
        if isinstance(seen, Battery):
            self._battery_percent = seen.percent
        elif isinstance(seen, Mark) and seen.kind in ("pause", "end", "resume"):
            self._paused = seen.kind != "resume"

    def _watch_device(self, time_s: int, silent: bool) -> Iterator[Turn]:
        if not silent:
            self._silent_since_s = None
            yield from self._end("no_data", time_s)
        elif self._silent_since_s is None:
            self._silent_since_s = time_s
        since_s = self._silent_since_s
        if since_s is not None and time_s + 1 - since_s >= self._limits.no_data_s:
            yield from self._begin("no_data", time_s, since_s, NO_DATA, NO_DATA_ADVICE)
        if (percent := self._battery_percent) is None:
            return
        if percent <= self._limits.battery_percent:
            message = f"The battery is at {percent:.0f} %."
            yield from self._begin("battery", time_s, time_s, message, "Charge or change it.")
        elif percent > self._limits.battery_percent + _RECHARGED_PERCENT:
            yield from self._end("battery", time_s)

    def _begin(
        self, kind: str, time_s: int, since_s: int, text: str, advice: str
    ) -> Iterator[Turn]:
        if kind not in self._device:
            self._device[kind] = Turn(kind, time_s, "raised", kind, None, since_s, text, advice)
            yield self._device[kind]

    def _end(self, kind: str, time_s: int) -> Iterator[Turn]:
        if raised := self._device.pop(kind, None):
            yield _resolved(raised, time_s)

    def _watch_electrodes(self, time_s: int, rows: Sequence[ElectrodeSecond]) -> Iterator[Turn]:
        for row in rows:
            if rule := _RULE_OF_STATE.get(row.state):
                self._join(rule, row)
        for trouble in list(self._troubles):
            rule = _RULES[trouble.kind]
            own = [row for row in rows if row.electrode in trouble.electrodes]
            if bad := [row for row in own if row.state == rule.state]:
                trouble.bad_s, trouble.clear_s = trouble.bad_s + 1, 0
                if not trouble.raised and trouble.bad_s >= rule.delay_s(self._limits):
                    trouble.raised = _raised(rule, bad, trouble.since_s)
                    yield trouble.raised
            elif any(row.state in rule.cleared_by for row in own):
                trouble.clear_s += 1
                if trouble.clear_s >= self._limits.clear_s:
                    self._troubles.remove(trouble)
                    yield from [_resolved(trouble.raised, time_s)] if trouble.raised else []

    def _join(self, rule: Rule, row: ElectrodeSecond) -> None:
        """Adds the electrode to the episode of those that it cannot be told from, or starts one."""
        names = {row.electrode, *(row.shared_with.split(",") if row.shared_with else ())}
        same = [trouble for trouble in self._troubles if trouble.kind == rule.kind]
        if any(row.electrode in trouble.electrodes for trouble in same):
            return
        if shared := next((trouble for trouble in same if trouble.electrodes & names), None):
            shared.electrodes.add(row.electrode)
        else:
            self._troubles.append(_Trouble(rule.kind, {row.electrode}, row.time_s))


def _raised(rule: Rule, rows: list[ElectrodeSecond], since_s: int) -> Turn:
    names = [row.electrode for row in rows]
    evidence, advice = explain(rows[0]._replace(shared_with=None) if len(rows) > 1 else rows[0])
    evidence += " The leads cannot tell them apart." if len(rows) > 1 else ""
    message = f"Electrode {' or '.join(names)} {rule.phrase}. {evidence}"
    electrode = ",".join(names)
    key = f"{rule.kind}:{electrode}"
    return Turn(key, rows[0].time_s, "raised", rule.kind, electrode, since_s, message, advice)


def _resolved(raised: Turn, time_s: int) -> Turn:
    return raised._replace(time_s=time_s, event="resolved")
