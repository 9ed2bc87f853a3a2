"""What several pages say of a subject at a glance."""

from typing import NamedTuple

from ...quality.leads.rows import LeadSecond
from ...streams.reports import Alert
from ...streams.status import ElectrodeStatus, SubjectStatus
from ...streams.trial.study import phase_due, wear_start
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
    worst: ElectrodeStatus | None
    lead: LeadSecond | None
    """The newest verdict on the best lead. While the subject is stale, it is an old one."""
    noise_leads: tuple[str, ...]
    began: float
    """When the electrodes went on."""
    worn_s: float
    planned_s: float
    alerts: list[Alert]
    phase: str | None
    """The phase of the protocol that is due."""

    @property
    def needs_attention(self) -> bool:
        return bool(self.alerts) or self.state in ("off", "no_data", "degraded")

    @property
    def alerted(self) -> bool:
        """Whether an open alert already tells of the worst electrode."""
        names = {name for alert in self.alerts for name in (alert.electrode or "").split(",")}
        return self.worst is not None and self.worst.electrode in names

    @property
    def rank(self) -> tuple[bool, int, int]:
        """The lowest is the worst."""
        order = (*WORST_FIRST, "resting")
        return not self.needs_attention, order.index(self.state), -len(self.alerts)


def glance(visit: Visit, subject: SubjectStatus) -> Glance:
    settings = visit.trial.settings(subject.id)
    listed, present = visit.trial.subject(subject.id), visit.present(subject)
    began = wear_start(visit.trial, listed, subject.first_t) or visit.now
    end = settings.schedule.end
    worst = min(subject.electrodes, key=_severity, default=None)
    return Glance(
        subject=subject,
        state="resting" if subject.resting else worst.state if worst else "no_data",
        worst=worst,
        lead=_best_lead(subject, settings.noise_leads),
        noise_leads=settings.noise_leads,
        began=began,
        worn_s=max(0.0, (subject.last_t or began) - began),
        planned_s=max(1.0, end - began) if end else USUAL_WEAR_S,
        alerts=[alert for alert in visit.status.alerts if alert.subject == subject.id],
        phase=None if subject.resting else phase_due(visit.trial, listed, subject.first_t, present),
    )


def newest_axis(visit: Visit, subject: SubjectStatus, length_s: float) -> Scale:
    """The stretch that ends with the subject's newest sample."""
    end = subject.last_t or visit.now
    return Scale(end - length_s, end)


def whole_axis(visit: Visit, subject: SubjectStatus) -> Scale:
    """All that was recorded, and enough of a silence that still lasts for it to be seen."""
    first_t, last_t = subject.first_t or visit.now, subject.last_t or visit.now
    silent_s = 0 if subject.resting else visit.present(subject) - last_t
    end = last_t + min(silent_s, max(600, (last_t - first_t) / 4))
    return Scale(first_t, max(end, first_t + 60))


def all_strips(visit: Visit, subject: SubjectStatus, axis: Scale, *, filtered: bool) -> list[Strip]:
    """Every lead of every device."""
    noise_leads = visit.trial.settings(subject.id).noise_leads
    return [
        strip
        for stream in visit.streams(subject)
        if visit.store
        for strip in strips(visit.store, stream, axis, filtered=filtered, noise_leads=noise_leads)
    ]


def is_hidden(electrode: ElectrodeStatus) -> bool:
    """Whether it has no verdict only because of another electrode's fault."""
    return electrode.since is not None and bool(electrode.last and electrode.last.cause == "hidden")


def _severity(electrode: ElectrodeStatus) -> float:
    """A hidden electrode comes after any that could be hiding it, but is never taken for stable."""
    if is_hidden(electrode):
        return WORST_FIRST.index("stable") - 0.5
    return WORST_FIRST.index(electrode.state)


def _best_lead(subject: SubjectStatus, noise_leads: tuple[str, ...]) -> LeadSecond | None:
    rows = [
        lead.last
        for lead in subject.leads
        if lead.last
        and lead.channel not in noise_leads
        # One silent device among several must not lend its old figures to the present.
        and (subject.stale or lead.grade != "missing")
    ]
    return min(rows, key=lambda row: _GRADES.index(row.grade), default=None)
