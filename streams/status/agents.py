"""Whether wearwatch itself is running."""

from ..phrases import span_text
from ..store import Store
from .shapes import AgentStatus

_EXPECTED = ("acquire", "process", "alert", "record")
_SILENT_S = 6.0


def read_agents(store: Store | None, now: float) -> list[AgentStatus]:
    """Those that have ever been heard, and those that should have been."""
    heard = [
        AgentStatus(
            agent=beat.agent,
            up=abs(now - received) < _SILENT_S,
            age_s=now - received,
            notes=beat.notes,
            figures=beat.figures,
        )
        for received, beat in (store.heartbeats() if store else [])
    ]
    absent = [
        AgentStatus(agent=name, up=False, age_s=None, notes=[], figures={})
        for name in _EXPECTED
        if not _of_kind(heard, name)
    ]
    return sorted(heard + absent, key=lambda agent: agent.agent)


def agent_problems(agents: list[AgentStatus]) -> list[str]:
    """Every heartbeat passes the broker and the recorder, so their silence hides all else."""
    down = {agent.agent: agent.age_s for agent in agents if not agent.up}
    if "record" in down:
        if (age_s := down["record"]) is None:
            return ["Nothing is being recorded yet. Start the trial with `wearwatch run`."]
        return [f"The recorder or the broker stopped {span_text(age_s)} ago."]
    return [
        f"The {name} agent "
        + ("has not started." if age_s is None else f"stopped {span_text(age_s)} ago.")
        for name, age_s in down.items()
        # A trial with only MQTT devices needs no acquisition agent.
        if (name, age_s) != ("acquire", None)
    ]


def why_blind(agents: list[AgentStatus]) -> str | None:
    """Why no subject has a present verdict, however patient its own limits are."""
    for kind, reason in (
        ("record", "Nothing is being recorded, so the state is unknown."),
        ("process", "Nothing is being judged, so the state is unknown."),
    ):
        if all(not a.up and a.age_s is not None for a in _of_kind(agents, kind)):
            return reason
    return None


def _of_kind(agents: list[AgentStatus], kind: str) -> list[AgentStatus]:
    """Workers that share a job are called `process-NAME`."""
    return [agent for agent in agents if agent.agent.partition("-")[0] == kind]
