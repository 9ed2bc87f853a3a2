"""How wearwatch itself is doing: agents, broker, sources, refused messages and disk."""

from typing import NamedTuple

from ...quality.inputs import Chunk
from ...streams.sources import AnySource, MqttSource
from ...streams.status import SubjectStatus
from ..markup import render
from ..visit import Visit

_JOBS = {
    "acquire": "Reads LSL streams, files and the simulator",
    "alert": "Raises alerts and notifies people",
    "broker": "Carries and queues every message",
    "metrics": "Serves metrics",
    "outlet": "Sends results out over LSL",
    "process": "Judges leads and electrodes",
    "record": "Writes the store",
}
_REFUSALS_SHOWN = 50


class Device(NamedTuple):
    newest: Chunk
    lag_s: float | None
    """Of the verdicts behind the samples."""
    clock_error_s: float


class Source(NamedTuple):
    subject: SubjectStatus
    origins: list[str]
    devices: list[Device]


def draw(visit: Visit) -> str:
    agents = visit.status.agents
    figures: dict[str, float] = {}
    for agent in agents:
        for name, value in agent.figures.items() if agent.up else ():
            figures[name] = figures.get(name, 0) + value
    return render(
        "pages/system.html",
        visit=visit,
        agents=[(agent, _JOBS.get(agent.agent.partition("-")[0], "")) for agent in agents],
        # Every heartbeat has come through the broker and the recorder.
        hearing=any(agent.up for agent in agents),
        figures=figures,
        sources=[_source(visit, subject) for subject in visit.status.subjects],
        refusals=visit.store.refusals()[:_REFUSALS_SHOWN] if visit.store else [],
    )


def _source(visit: Visit, subject: SubjectStatus) -> Source:
    devices = []
    for stream in visit.streams(subject):
        assert visit.store
        end = stream.last_end or 0
        for chunk in list(visit.store.chunks(stream, end - 1e-3))[-1:]:
            lag_s = None if stream.judged_end is None else end - stream.judged_end
            devices.append(Device(chunk, lag_s, -stream.offsets[0]))
    sources = visit.trial.subject(subject.id).all_sources
    return Source(subject, [_origin(visit, subject.id, source) for source in sources], devices)


def _origin(visit: Visit, id_: str, source: AnySource) -> str:
    if isinstance(source, MqttSource):
        return visit.trial.topics.of(id_, "ecg")
    names = (getattr(source, key, None) for key in ("name", "source_id", "path"))
    return f"{source.__struct_config__.tag} {next(filter(None, names), '')}".strip()
