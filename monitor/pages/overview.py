"""Every subject, the worst first."""

from collections import Counter

from ..charts.axes import clock_ticks
from ..charts.ecg import Strip, strips
from ..markup import render
from ..visit import Visit
from .glance import WORST_FIRST, Glance, all_strips, glance, newest_axis

_MOST_WITH_ECG = 12
"""With more subjects, the cards are small and leave the ECG out."""


def draw(visit: Visit) -> str:
    cards = sorted((glance(visit, s) for s in visit.status.subjects), key=lambda card: card.rank)
    live, ticks, previews = [], [], {}
    if len(cards) == 1:
        axis = newest_axis(visit, cards[0].subject, 10)
        live = all_strips(visit, cards[0].subject, axis, filtered=True)
        ticks = clock_ticks(axis, visit.local)
    elif len(cards) <= _MOST_WITH_ECG:
        previews = {card.subject.id: _preview(visit, card) for card in cards}
    states = Counter(e.state for s in visit.status.subjects if not s.resting for e in s.electrodes)
    return render(
        "pages/overview.html",
        visit=visit,
        cards=cards,
        counts=[(state, states[state]) for state in WORST_FIRST if state in states],
        dense=len(cards) > _MOST_WITH_ECG,
        live=live,
        ticks=ticks,
        previews=previews,
    )


def _preview(visit: Visit, card: Glance) -> Strip | None:
    """A few seconds of the lead whose figures the card shows."""
    axis = newest_axis(visit, card.subject, 5)
    for stream in visit.streams(card.subject):
        if visit.store and card.lead and card.lead.channel in stream.channels:
            only = [card.lead.channel]
            return strips(visit.store, stream, axis, filtered=True, channels=only, columns=250)[0]
    return None
