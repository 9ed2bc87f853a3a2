"""The present state of a trial. This is the one place that decides what is stale."""

from ..reports import Note
from ..store import Store, Stream
from ..trial import Trial
from .agents import agent_problems, read_agents, why_blind
from .shapes import AgentStatus, ElectrodeStatus, LeadStatus, Status, SubjectStatus
from .subjects import read_subject

__all__ = ["AgentStatus", "ElectrodeStatus", "LeadStatus", "Status", "SubjectStatus", "read_status"]

_REFUSAL_SHOWN_S = 600


def read_status(trial: Trial, store: Store | None, now: float, only: str | None = None) -> Status:
    """Of every subject that is in the trial file or has sent ECG; or of `only` that one."""
    agents = read_agents(store, now)
    refusals = store.refusals() if store else []
    notes = [note for agent in agents if agent.up for note in agent.notes] + [
        Note(f"{r.messages} refused on {r.topic}: {r.cause}", False, r.subject)
        for r in refusals
        if now - r.t < _REFUSAL_SHOWN_S
    ]
    erased = store.erased() if store else set()
    streams: dict[str, list[Stream]] = {s.id: [] for s in trial.subjects if s.id not in erased}
    for stream in store.streams(only) if store else []:
        if stream.last_end is not None:
            streams.setdefault(stream.subject, []).append(stream)
    blind = why_blind(agents)
    return Status(
        trial=trial.name,
        t=now,
        problems=agent_problems(agents) + [n.text for n in notes if not n.ok and not n.subject],
        subjects=[
            read_subject(trial, store, id_, own, notes=notes, blind=blind, now=now)
            for id_, own in streams.items()
            if only in (None, id_)
        ],
        alerts=store.alerts(open_=True) if store else [],
        agents=agents,
        refused_messages=sum(refused.messages for refused in refusals),
    )
