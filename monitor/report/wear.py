"""Sums up how each electrode fared, from the store's summaries."""

from itertools import groupby
from typing import get_args

from ...quality.alerts.rows import episodes
from ...quality.contact.rows import State
from ...streams.store import Store
from ...streams.store.spans import (
    LONG_S,
    MINUTE_S,
    ElectrodeSpan,
    electrode_spans,
    usable_seconds,
)
from ...streams.store.tables import ELECTRODES, GAPS, TURNS
from ...streams.trial import Trial
from . import conditions
from .sessions import Session
from .study import ElectrodeWear, Raised, Wear, split

STATES: tuple[str, ...] = get_args(State)

_MINUTES_UP_TO_S = 6 * 3600
_NOTABLE_SHARE = 0.1


def wear_of(trial: Trial, session: Session, alerts: list[Raised], *, from_contact: bool) -> Wear:
    """With `from_contact` the session starts as the electrodes go on, and so shows settling."""
    store, stream, montage = session.store, session.stream, session.montage
    worn_s = session.end - session.start
    span_s = MINUTE_S if worn_s <= _MINUTES_UP_TO_S else LONG_S
    spans = electrode_spans(store, stream, span_s, session.start, session.end)
    usable = usable_seconds(store, stream)
    electrodes = []
    for name, own in split(spans, lambda span: span.electrode).items():
        seconds = {state: float(sum(span.seconds[state] for span in own)) for state in STATES}
        # The middle of a long gap has no rows.
        seconds["no_data"] += max(0.0, worn_s - sum(seconds.values()))
        leads = (
            channel
            for n, channel in enumerate(montage.channels)
            if name in conditions.electrodes_of(montage, n) or name not in montage.electrodes
        )
        electrodes.append(
            ElectrodeWear(
                name,
                conditions.of_electrode(trial, session.subject, montage, name, session.recording),
                seconds,
                usable_s=max((usable.get(channel, 0) for channel in leads), default=0),
                settle_s=_settle_s(session, own, span_s) if from_contact else None,
                alerts=[alert for alert in alerts if name in alert.electrodes],
                strip=_strip(session, own, span_s),
            )
        )
    order = {name: n for n, name in enumerate(montage.electrodes)}
    electrodes.sort(key=lambda wear: order.get(wear.electrode, len(order)))
    gaps_s = [gap.end_s - gap.time_s for gap in store.rows(GAPS, stream)]
    began = session.start if session.live else None
    return Wear(session.subject.id, began, worn_s, worn_s - sum(gaps_s), gaps_s, electrodes)


def stored_alerts(store: Store) -> dict[str, list[Raised]]:
    """By subject. Those about wearwatch itself have none, and are left out."""
    found: dict[str, list[Raised]] = {}
    for alert in store.alerts(open_=True) + store.alerts(open_=False):
        if alert.subject:
            first, *later = store.alert_history(alert.id)[0]
            answers = (v.changed for v in later if v.change in ("acknowledged", "snoozed"))
            answer_s = next((max(0.0, t - first.changed) for t in answers), None)
            found.setdefault(alert.subject, []).append(Raised(_names(alert.electrode), answer_s))
    return found


def analysed_alerts(session: Session) -> list[Raised]:
    """Those that a recording would have raised. Nobody could answer them."""
    turns = session.store.rows(TURNS, session.stream)
    return [Raised(_names(episode.electrode), None) for episode in episodes(turns)]


def _names(electrode: str | None) -> tuple[str, ...]:
    return tuple(electrode.split(",")) if electrode else ()


def _settle_s(session: Session, spans: list[ElectrodeSpan], span_s: int) -> float | None:
    first = next((span for span in spans if span.seconds["stable"]), None)
    if first is None:
        return None
    rows = session.store.rows(ELECTRODES, session.stream, first.t, first.t + span_s)
    return min(
        (row.time_s for row in rows if row.electrode == first.electrode and row.state == "stable"),
        default=None,
    )


def _strip(
    session: Session, spans: list[ElectrodeSpan], span_s: int
) -> list[tuple[float, float, str]]:
    def shown(span: ElectrodeSpan) -> str:
        """Trouble shows even if it filled only a small part of the span."""
        trouble = max(set(STATES) - {"stable", "no_data"}, key=lambda s: (span.seconds[s], s))
        known = sum(span.seconds.values()) - span.seconds["no_data"]
        if span.seconds[trouble] > _NOTABLE_SHARE * known:
            return trouble
        return "stable" if known else "no_data"

    runs = []
    for (state, _), run in groupby(
        enumerate(spans), lambda p: (shown(p[1]), p[1].t - p[0] * span_s)
    ):
        times = [span.t for _, span in run]
        start, end = max(times[0], session.start), min(times[-1] + span_s, session.end)
        runs.append(((start - session.wear_start) / 3600, (end - start) / 3600, state))
    return runs
