"""A diagram of which electrodes make up which leads. It is a circuit, not a map of the body."""

import math
from typing import NamedTuple

import numpy as np

from ...quality.settings import Settings
from ...streams.status import ElectrodeStatus, LeadStatus, SubjectStatus


class Node(NamedTuple):
    """Places are percentages, from the top left."""

    x: float
    y: float
    electrode: ElectrodeStatus


class Edge(NamedTuple):
    start: Node
    end: Node
    lead: LeadStatus


class Diagram(NamedTuple):
    nodes: list[Node]
    edges: list[Edge]
    """A lead of more than two electrodes, such as V1, has none."""


def diagram(subject: SubjectStatus, settings: Settings) -> Diagram:
    """The electrodes stand in a ring, in the order of their leads."""
    count = len(subject.electrodes)
    turns = -2 * math.pi * (np.arange(count) - 0.5) / max(count, 1)
    xs, ys = _spread(np.sin(turns).tolist()), _spread((-np.cos(turns)).tolist())
    nodes = {
        electrode.electrode: Node(x, y, electrode)
        for x, y, electrode in zip(xs[::-1], ys[::-1], subject.electrodes[::-1], strict=True)
    }
    edges = []
    for lead in subject.leads:
        names = settings.montage([lead.channel]).electrodes
        if len(names) == 2 and all(name in nodes for name in names):
            edges.append(Edge(nodes[names[0]], nodes[names[1]], lead))
    return Diagram(list(nodes.values()), edges)


def _spread(values: list[float]) -> list[float]:
    low, high = min(values, default=0), max(values, default=0)
    return [round(100 * (v - low) / (high - low), 1) if high - low > 0.01 else 50 for v in values]
