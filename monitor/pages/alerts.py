"""Open alerts to act on, and the history of who did what."""

from typing import NamedTuple

from ...streams.reports import Alert, Delivery
from ..markup import render
from ..visit import Visit

_PAGE = 20
_URGENT_FIRST = ("firing", "snoozed", "acknowledged")


class Told(NamedTuple):
    """How one kind of notification to one recipient has fared."""

    last: Delivery
    failures: int


class Story(NamedTuple):
    alert: Alert
    changes: list[Alert]
    """All but its raising."""
    told: list[Told]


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
    told: dict[tuple[str, str], Told] = {}
    for attempt in deliveries:
        key = attempt.recipient, attempt.reason
        told[key] = Told(attempt, (told[key].failures if key in told else 0) + (not attempt.ok))
    changes = [version for version in versions if version.change != "raised"]
    return Story(alert, changes, list(told.values()))
