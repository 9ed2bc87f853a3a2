"""What several pages say of a subject at a glance."""

from typing import NamedTuple

from ...quality.leads.rows import LeadSecond
from ...streams.reports import Alert
from ...streams.status import SubjectStatus
from ..charts.axes import Scale
from ..charts.ecg import Strip, strips
from ..visit import Visit

USUAL_WEAR_S = 48 * 3600
WORST_FIRST = ("off", "no_data", "degraded", "movement", "settling", "stable")
_GRADES = ("good", "fair", "poor", "missing")


class Glance(NamedTuple):
    subject: SubjectStatus
    state: str
    """That of the worst electrode; or `resting`, if no signal is expected."""
    lead: LeadSecond | None
    """The newest verdict on the best lead. While the subject is stale, it is an old one."""
    noise_leads: tuple[str, ...]
    worn_s: float
    planned_s: float
    alerts: list[Alert]
    phase: str | None = None
    """The phase of the protocol that is due."""

    @property
    def needs_attention(self) -> bool:
        return bool(self.alerts) or self.state in ("off", "no_data", "degraded")

    @property
    def rank(self) -> tuple[bool, int, int]:
        """The lowest is the worst."""
        order = (*WORST_FIRST, "resting")
        return not self.needs_attention, order.index(self.state), -len(self.alerts)


def glance(visit: Visit, subject: SubjectStatus) -> Glance:
    settings = visit.trial.settings(subject.id)
    states = {electrode.state for electrode in subject.electrodes}
    worst = next((state for state in WORST_FIRST if state in states), "no_data")
    rows = [
        lead.last
        for lead in subject.leads
        if lead.last
        and lead.channel not in settings.noise_leads
        and (subject.stale or lead.grade != "missing")
    ]
    began = subject.first_t or settings.schedule.start or visit.now
    return Glance(
        subject,
        "resting" if subject.resting else worst,
        min(rows, key=lambda row: _GRADES.index(row.grade), default=None),
        settings.noise_leads,
        (subject.last_t or began) - began,
        max(1.0, settings.schedule.end - began) if settings.schedule.end else USUAL_WEAR_S,
        [alert for alert in visit.status.alerts if alert.subject == subject.id],
    )


def newest_axis(visit: Visit, subject: SubjectStatus, length_s: float) -> Scale:
    """The stretch that ends with the subject's newest sample."""
    end = subject.last_t or visit.now
    return Scale(end - length_s, end)


def all_strips(visit: Visit, subject: SubjectStatus, axis: Scale, *, filtered: bool) -> list[Strip]:
    """Every lead of every device."""
    return [
        strip
        for stream in visit.streams(subject)
        if visit.store
        for strip in strips(visit.store, stream, axis, filtered=filtered)
    ]
