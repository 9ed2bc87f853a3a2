"""What a status holds. `wearwatch status --json` prints these keys."""

from msgspec import Struct

from ...quality.contact.rows import ElectrodeSecond, State
from ...quality.leads.rows import Grade, LeadSecond
from ..reports import Alert, Note


class LeadStatus(Struct, kw_only=True):
    """While the subject is stale, the grade is `missing` and only `last` has values."""

    channel: str
    grade: Grade = "missing"
    score: float | None = None
    snr_db: float | None = None
    heart_rate_bpm: float | None = None
    reason: str | None = None
    last: LeadSecond | None = None


class ElectrodeStatus(Struct, kw_only=True):
    """While the subject is stale, the state is `no_data` and `last` is the newest verdict."""

    electrode: str
    state: State = "no_data"
    since: float | None = None
    evidence: str
    advice: str = ""
    last: ElectrodeSecond | None = None


class SubjectStatus(Struct, kw_only=True):
    id: str
    name: str | None
    simulated: bool
    age_s: float | None
    """Of the newest sample."""
    stale: str | None
    """Why there is no present verdict."""
    resting: str | None
    """Why no signal is expected and no alert is raised: the wear is paused, over or not begun."""
    first_t: float | None
    last_t: float | None
    usable_share: float | None
    """Of the time from the first sample to the newest verdict: good or fair, over all ECG leads."""
    leads: list[LeadStatus]
    electrodes: list[ElectrodeStatus]
    notes: list[Note]


class AgentStatus(Struct, kw_only=True):
    agent: str
    up: bool
    age_s: float | None
    notes: list[Note]
    figures: dict[str, float]


class Status(Struct, kw_only=True):
    trial: str
    t: float
    problems: list[str]
    """What is wrong with wearwatch itself."""
    subjects: list[SubjectStatus]
    alerts: list[Alert]
    agents: list[AgentStatus]
    refused_messages: int
