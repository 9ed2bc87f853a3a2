"""The open alerts, and what people have done about them."""

import uuid
from typing import Any, NamedTuple

from msgspec import Struct
from msgspec.structs import replace

from ...streams.reports import Alert, Command

_REMEMBERED_COMMANDS = 200
_REMEMBERED_RESOLVED = 200


class Cause(NamedTuple):
    """What an alert is about. Times are on the samples' clock."""

    subject: str | None
    kind: str
    electrode: str | None
    message: str
    advice: str
    since: float
    raised: float


class Told(Struct):
    """How far one recipient has been told of one alert."""

    due: float
    """When to try next."""
    reached: bool = False
    failures: int = 0


class Entry(Struct):
    alert: Alert
    opened: float | None
    """From when, on the wall clock, people are to be told. None if nobody is."""
    told: dict[str, Told] = {}


class Book(Struct):
    """One key is one open alert, however often it is raised. All of this survives a restart."""

    open: dict[str, Entry] = {}
    resolved: list[Entry] = []
    """The latest, whose end may still have to be told."""
    commands: list[str] = []
    changes: list[Alert] = []
    """Not yet published."""

    def raise_(self, key: str, cause: Cause, now: float, *, tell_from: float | None) -> None:
        if key not in self.open:
            alert = Alert(
                id=uuid.uuid4().hex[:16],
                version=1,
                state="firing",
                change="raised",
                changed=now,
                **cause._asdict(),
            )
            self.open[key] = Entry(alert, tell_from)
            self.changes.append(alert)

    def resolve(self, key: str, t: float, now: float) -> None:
        if entry := self.open.pop(key, None):
            t = max(t, entry.alert.raised)
            self._change(entry, "resolved", now, state="resolved", resolved=t, snoozed_until=None)
            entry.told = {name: Told(due=now) for name in entry.told}
            self.resolved = [*self.resolved, entry][-_REMEMBERED_RESOLVED:]

    def obey(self, command: Command, now: float) -> None:
        entries = [*self.open.values(), *self.resolved]
        entry = next((entry for entry in entries if entry.alert.id == command.alert), None)
        if entry is None or command.id in self.commands:
            return
        self.commands = [*self.commands, command.id][-_REMEMBERED_COMMANDS:]
        words = {"by": command.by, "text": command.text}
        if command.action == "note" or entry.alert.state == "resolved":
            self._change(entry, "noted", now, **words)
        elif command.action == "snooze":
            until = now + 60 * command.minutes
            self._change(entry, "snoozed", now, state="snoozed", snoozed_until=until, **words)
        else:
            self._change(
                entry, "acknowledged", now, state="acknowledged", snoozed_until=None, **words
            )

    def wake(self, now: float) -> None:
        """Lets alerts whose snooze is over fire again."""
        for entry in self.open.values():
            if entry.alert.snoozed_until is not None and now >= entry.alert.snoozed_until:
                self._change(entry, "woke", now, state="firing", snoozed_until=None)
                for told in entry.told.values():
                    told.due = now

    def _change(self, entry: Entry, change: str, now: float, **fields: Any) -> None:
        fields = {"by": "", "text": "", "change": change, "changed": now} | fields
        entry.alert = replace(entry.alert, version=entry.alert.version + 1, **fields)
        self.changes.append(entry.alert)
