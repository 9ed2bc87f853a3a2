"""The present state of a trial. This is the one place that decides what is stale."""

from typing import NamedTuple

from msgspec import Struct

from ..quality.contact.rows import ElectrodeSecond, State
from ..quality.contact.words import explain
from ..quality.leads.rows import Grade, LeadSecond
from .phrases import span_text
from .reports import Alert, Note
from .rest import why_resting
from .store import Store, Stream
from .store.spans import usable_seconds
from .store.tables import ELECTRODES, LEADS
from .trial import Subject, Trial

AGENTS = ("acquire", "process", "alert", "record")
AGENT_SILENT_S = 6.0
_MAX_LAG_S = 9.0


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
    leads: list[LeadStatus]
    electrodes: list[ElectrodeStatus]
    notes: list[Note]


class AgentStatus(Struct, kw_only=True):
    agent: str
    up: bool
    age_s: float | None
    notes: list[Note] = []
    figures: dict[str, float] = {}


class Status(Struct, kw_only=True):
    trial: str
    t: float
    problems: list[str]
    """What is wrong with wearwatch itself."""
    subjects: list[SubjectStatus]
    alerts: list[Alert]
    agents: list[AgentStatus]
    refused_messages: int


def read_status(trial: Trial, store: Store | None, now: float, only: str | None = None) -> Status:
    """Of every subject that is in the trial file or has sent ECG; or of `only` that one."""
    agents = _agents(store, now)
    streams: dict[str, list[Stream]] = {subject.id: [] for subject in trial.subjects}
    for stream in store.streams(only) if store else []:
        if stream.last_end is not None:
            streams.setdefault(stream.subject, []).append(stream)
    notes = [note for agent in agents if agent.up for note in agent.notes]
    refusals = store.refusals() if store else []
    notes += [
        Note(
            f"{refused.messages} refused on {refused.topic}: {refused.cause}",
            False,
            refused.subject,
        )
        for refused in refusals
        if now - refused.t < 600
    ]
    problems = _problems(agents) + [n.text for n in notes if not n.ok and n.subject is None]
    subjects = [
        _subject(trial, store, id_, own, [note for note in notes if note.subject == id_], now)
        for id_, own in streams.items()
        if only in (None, id_)
    ]
    return Status(
        trial=trial.name,
        t=now,
        problems=problems,
        subjects=subjects,
        alerts=store.alerts(open_=True) if store else [],
        agents=agents,
        refused_messages=sum(refused.messages for refused in refusals),
    )


def _agents(store: Store | None, now: float) -> list[AgentStatus]:
    agents = {name: AgentStatus(agent=name, up=False, age_s=None) for name in AGENTS}
    for received, beat in store.heartbeats() if store else []:
        age_s = now - received
        agents[beat.agent] = AgentStatus(
            agent=beat.agent,
            up=abs(age_s) < AGENT_SILENT_S,
            age_s=age_s,
            notes=beat.notes,
            figures=beat.figures,
        )
    return list(agents.values())


def _problems(agents: list[AgentStatus]) -> list[str]:
    down = {agent.agent: agent.age_s for agent in agents if not agent.up}
    if "record" in down:
        if (age_s := down["record"]) is None:
            return ["Nothing is being recorded yet. Start the trial with `wearwatch run`."]
        return [f"The recorder or the broker stopped {span_text(age_s)} ago."]
    # A trial with only MQTT devices needs no acquisition agent.
    if down.get("acquire", 0) is None:
        del down["acquire"]
    return [
        f"The {name} agent "
        + ("has not started." if age is None else f"stopped {span_text(age)} ago.")
        for name, age in down.items()
    ]


class _Newest(NamedTuple):
    stream: Stream
    stale: str | None
    leads: list[LeadSecond]
    electrodes: list[ElectrodeSecond]


def _subject(
    trial: Trial,
    store: Store | None,
    id_: str,
    streams: list[Stream],
    notes: list[Note],
    now: float,
) -> SubjectStatus:
    subject, settings = trial.subject(id_), trial.settings(id_)
    first_t = min((stream.first_t or now for stream in streams), default=None)
    last_t = max((stream.last_end or now for stream in streams), default=None)
    marks = store.observations(id_, kinds=["mark"]) if store else []
    rest = why_resting(settings.schedule, marks, now, last_t)
    newest: list[_Newest] = []
    usable_s: list[int] = []
    for stream in sorted(streams, key=lambda stream: stream.last_end or 0) if store else []:
        assert store
        stale = _stale(subject, stream, now)
        rows = (store.newest_rows(table, stream) for table in (LEADS, ELECTRODES))
        newest.append(_Newest(stream, stale and (rest or stale), *rows))
        usable = usable_seconds(store, stream)
        usable_s += [usable.get(c, 0) for c in stream.channels if c not in settings.noise_leads]

    sent = [channel for stream in streams for channel in stream.channels]
    absent = [channel for channel in settings.leads if channel not in sent]
    waiting = rest or "No ECG has come yet."
    if absent and sent:
        waiting = (
            f"The device sends {', '.join(sent)}, but the trial file names {', '.join(absent)}."
        )
        notes = [*notes, Note(waiting, False, id_)]
    if all(listed.id != id_ for listed in trial.subjects):
        notes = [
            *notes,
            Note("Not in the trial file; add it there to name its electrodes.", False, id_),
        ]
    channels = list(dict.fromkeys([*settings.leads, *sent]))
    leads = {channel: LeadStatus(channel=channel) for channel in channels}
    electrodes = {
        name: ElectrodeStatus(electrode=name, evidence=waiting)
        for name in settings.montage(channels).electrodes
    }
    for own in newest:
        for name in settings.montage(own.stream.channels).electrodes if own.stale else ():
            electrodes[name] = ElectrodeStatus(electrode=name, evidence=own.stale or "")
        leads |= {row.channel: _lead(row, own.stale) for row in own.leads}
        electrodes |= {row.electrode: _electrode(row, own) for row in own.electrodes}

    worn_s = last_t - first_t if first_t and last_t else 0
    judged_s = max((s.judged_end or 0 for s in streams), default=0) - (first_t or 0)
    return SubjectStatus(
        id=id_,
        name=subject.name,
        simulated=subject.simulated,
        age_s=min((_age_s(stream, now) for stream in streams), default=None),
        stale=newest[-1].stale if newest else waiting,
        resting=rest,
        first_t=first_t,
        last_t=last_t,
        usable_share=min(1.0, sum(usable_s) / len(usable_s) / judged_s)
        if usable_s and worn_s and judged_s > 0
        else None,
        leads=list(leads.values()),
        electrodes=list(electrodes.values()),
        notes=notes,
    )


def _age_s(stream: Stream, now: float) -> float:
    """Stamps can run ahead of the clock, so a sample is at least as old as its arrival."""
    return max(0.0, now - min(stream.last_end or 0, stream.received or 0))


def _stale(subject: Subject, stream: Stream, now: float) -> str | None:
    patience_s = 0.6 * subject.alerts.no_data_s + stream.pace_s
    age_s = _age_s(stream, now)
    if abs(now - (stream.received or 0)) > patience_s:
        return f"No ECG for {span_text(age_s)}."
    if age_s > subject.late_s + stream.pace_s:
        return f"The newest ECG is {span_text(age_s)} old: the device is behind, or its clock is."
    if stream.judged_end is None or stream.judged_at is None:
        return "Waiting for the first verdict."
    lag_s = min(now, stream.last_end or now) - stream.judged_end
    if now - stream.judged_at > patience_s or lag_s > _MAX_LAG_S + stream.pace_s:
        lag = span_text(max(lag_s, now - stream.judged_at))
        return f"ECG is being recorded, but verdicts lag by {lag}."
    return None


def _lead(row: LeadSecond, stale: str | None) -> LeadStatus:
    if stale:
        return LeadStatus(channel=row.channel, last=row)
    return LeadStatus(
        channel=row.channel,
        grade=row.grade,
        score=row.score,
        snr_db=row.snr_db,
        heart_rate_bpm=row.heart_rate_bpm,
        reason=row.reason,
        last=row,
    )


def _electrode(row: ElectrodeSecond, newest: _Newest) -> ElectrodeStatus:
    if newest.stale:
        return ElectrodeStatus(electrode=row.electrode, evidence=newest.stale, last=row)
    evidence, advice = explain(row)
    return ElectrodeStatus(
        electrode=row.electrode,
        state=row.state,
        since=(newest.stream.origin or 0) + row.since_s,
        evidence=evidence,
        advice=advice,
        last=row,
    )
