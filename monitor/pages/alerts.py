"""Open alerts to act on, and the history of who did what."""

from typing import NamedTuple

from ...streams.reports import Alert, Delivery
from ..markup import render
from ..visit import Visit

_PAGE = 20
_URGENT_FIRST = ("firing", "snoozed", "acknowledged")
_CHANGES = {
    "acknowledged": "Acknowledged",
    "snoozed": "Snoozed",
    "woke": "Snooze ended",
    "noted": "Note",
}
_REASONS = {"raised": "Notification", "repeated": "Reminder", "resolved": "All-clear"}


class Entry(NamedTuple):
    """One line of an alert's history."""

    t: float
    text: str
    quote: str = ""
    failed: bool = False


class Story(NamedTuple):
    alert: Alert
    history: list[Entry]
    told: bool
    """Whether a notification has been tried."""


def draw(visit: Visit) -> str:
    open_ = sorted(visit.status.alerts, key=lambda alert: _URGENT_FIRST.index(alert.state))
    skipped = int(visit.number("skip") or 0)
    past = visit.store.alerts(open_=False, newest=skipped + _PAGE + 1) if visit.store else []
    return render(
        "pages/alerts.html",
        visit=visit,
        open=[_story(visit, alert) for alert in open_],
        resolved=[_story(visit, alert) for alert in past[skipped : skipped + _PAGE]],
        newer=skipped and visit.link(skip=max(0, skipped - _PAGE) or None),
        older=len(past) > skipped + _PAGE and visit.link(skip=skipped + _PAGE),
    )


def _story(visit: Visit, alert: Alert) -> Story:
    assert visit.store
    versions, deliveries = visit.store.alert_history(alert.id)
    history = [
        Entry(one.changed, _CHANGES[one.change] + (one.by and f" by {one.by}"), one.text)
        for one in versions
        if one.change in _CHANGES
    ]
    # A night of reminders and retries would bury what people did.
    alike: dict[tuple[str, str], list[Delivery]] = {}
    for attempt in deliveries:
        alike.setdefault((attempt.recipient, attempt.reason), []).append(attempt)
    history += map(_of_attempts, alike.values())
    return Story(alert, sorted(history, key=lambda entry: entry.t), bool(deliveries))


def _of_attempts(attempts: list[Delivery]) -> Entry:
    last, failures = attempts[-1], sum(not attempt.ok for attempt in attempts)
    text = f"{_REASONS[last.reason]} to {last.recipient} {'delivered' if last.ok else 'failed'}"
    if len(attempts) > 1:
        text += f" ({len(attempts) - failures} of {len(attempts)} tries delivered)"
    return Entry(last.t, text, failed=not last.ok)
