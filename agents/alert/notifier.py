"""Tells people, through Apprise: who is due, in what words, and whether it arrived."""

import asyncio
import hashlib
import logging
import threading
from collections.abc import Iterator
from datetime import datetime
from typing import Any, NamedTuple
from urllib.parse import urlencode

from ...streams.errors import UserError
from ...streams.reports import Alert, Delivery
from ...streams.secrets import reveal
from ...streams.trial import Recipient, Trial
from .book import Book, Entry, Told

_LONGEST_RETRY_S = 300
_TRIES_OF_AN_ENDING = 8


class Address:
    """One recipient. Its URL may hold a secret, so only `label` is ever shown."""

    def __init__(self, recipient: Recipient, position: int, trial: Trial) -> None:
        import apprise

        # Apprise logs URLs, and with them tokens.
        logging.getLogger("apprise").setLevel(logging.CRITICAL + 1)
        url = reveal(recipient.url, trial.folder)
        self.recipient = recipient
        self.key = hashlib.sha256(f"{recipient.name} {url}".encode()).hexdigest()[:12]
        self.label = recipient.name or f"recipient {position}"
        self._service: Any = apprise.Apprise()
        if not self._service.add(url):
            raise UserError(f"notify: Apprise cannot use the url of {self.label}; check its form")

    def send(self, title: str, body: str, *, urgent: bool) -> bool:
        """Blocks until the service has taken the message, or has failed to."""
        kind = "failure" if urgent else "success"
        return bool(self._service.notify(body, title, notify_type=kind, body_format="text"))


def addresses(trial: Trial) -> list[Address]:
    return [Address(recipient, n, trial) for n, recipient in enumerate(trial.notify, 1)]


class _Sending(NamedTuple):
    entry: Entry
    alert: Alert
    outcome: "asyncio.Future[bool]"


class Notifier:
    """Each recipient has one message under way at most, so a dead one holds up no other."""

    def __init__(self, trial: Trial) -> None:
        self._addresses = addresses(trial)
        self._sending: dict[str, _Sending] = {}
        self._trial = trial

    def take_up(self, trial: Trial) -> None:
        self._addresses, self._trial = addresses(trial), trial

    def tick(self, book: Book, now: float) -> Iterator[Delivery]:
        """Starts what is due, and yields the attempts that have ended."""
        for address in self._addresses:
            sending = self._sending.get(address.key)
            if sending and sending.outcome.done():
                yield _settle(self._sending.pop(address.key), address, now)
            if address.key not in self._sending and (entry := _next_due(book, address, now)):
                entry.told.setdefault(address.key, Told(due=now))
                title, body = compose(entry.alert, self._trial)
                outcome = _in_thread(address, title, body, entry.alert.resolved is None)
                self._sending[address.key] = _Sending(entry, entry.alert, outcome)


def compose(alert: Alert, trial: Trial) -> tuple[str, str]:
    """A title for a lock screen, and a body with a link to the moment."""

    def clock(t: float) -> str:
        return f"{datetime.fromtimestamp(t, trial.zone):%a %H:%M}"

    who = f"{trial.name} {alert.subject}" if alert.subject else trial.name
    headline = alert.message.partition(". ")[0].rstrip(".")
    query = urlencode({"subject": alert.subject, "t": round(alert.since)})
    link = f"{trial.monitor_url}/" + (f"timeline?{query}" if alert.subject else "system")
    if alert.resolved is not None:
        body = f"Over at {clock(alert.resolved)}, since {clock(alert.since)}: {alert.message}"
        return f"Resolved, {who}: {headline}", f"{body}\n{link}"
    return (
        f"{who}: {headline}",
        f"{alert.message}\nSince {clock(alert.since)}. {alert.advice}\n{link}",
    )


def _next_due(book: Book, address: Address, now: float) -> Entry | None:
    """News goes before reminders, and both before endings."""
    recipient = address.recipient
    silent = {e.alert.subject for e in book.open.values() if e.alert.kind == "no_data"}
    due: list[tuple[float, Entry]] = []
    for entry in book.open.values():
        alert, told = entry.alert, entry.told.get(address.key)
        if entry.opened is None or alert.state != "firing":
            continue
        if recipient.kinds is not None and alert.kind not in recipient.kinds:
            continue
        if told and told.reached and alert.subject in silent and alert.kind != "no_data":
            continue
        if now >= (told.due if told else entry.opened + 60 * recipient.after_min):
            due.append((told.due if told else 0, entry))
    for entry in book.resolved:
        if (told := entry.told.get(address.key)) and now >= told.due:
            due.append((now + told.due, entry))
    return min(due, key=lambda pair: pair[0])[1] if due else None


def _settle(sending: _Sending, address: Address, now: float) -> Delivery:
    entry, ok = sending.entry, sending.outcome.result()
    told = entry.told[address.key]
    ending = sending.alert.resolved is not None
    reason = "resolved" if ending else "repeated" if told.reached else "raised"
    if ending == (entry.alert.resolved is not None):
        told.reached, told.failures = told.reached or ok, 0 if ok else told.failures + 1
        retry_s = min(_LONGEST_RETRY_S, 2 ** min(told.failures, 16))
        told.due = now + (60 * address.recipient.repeat_min if ok else retry_s)
        if ending and (ok or told.failures >= _TRIES_OF_AN_ENDING):
            del entry.told[address.key]
    return Delivery(alert=entry.alert.id, t=now, recipient=address.label, reason=reason, ok=ok)


def _in_thread(address: Address, title: str, body: str, urgent: bool) -> "asyncio.Future[bool]":
    """A daemon thread, so that a service that hangs cannot keep the agent from stopping."""
    loop = asyncio.get_running_loop()
    outcome: asyncio.Future[bool] = loop.create_future()

    def send() -> None:
        ok = False
        try:
            ok = address.send(title, body, urgent=urgent)
        finally:
            if not loop.is_closed():
                loop.call_soon_threadsafe(outcome.set_result, ok)

    threading.Thread(target=send, daemon=True).start()
    return outcome
