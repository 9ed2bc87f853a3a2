"""All that was measured for a report, and the ways in which its sections pick from it."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from statistics import median
from typing import NamedTuple, TypeVar

from ...quality.arrays import Floats
from ...quality.inputs import Impedance
from ...streams.trial import Trial
from ...streams.trial.study import Conditions

_Key = TypeVar("_Key", bound=Hashable)
_Item = TypeVar("_Item")


@dataclass(kw_only=True)
class Take:
    """One lead of one subject, over one stretch of time."""

    subject: str
    channel: str
    conditions: Conditions
    kind: str | None = None
    """Settling, movement or rest, if that is known."""
    activity: str = ""
    hour: float = 0
    minute: int = 0
    """Of settling, from 1."""
    values: dict[str, float] = field(default_factory=dict)
    sweep: Impedance | None = None
    """Of one electrode."""
    beat_mv: Floats | None = None
    group: str = ""
    """Its type of electrode, as the tables name it."""


class Raised(NamedTuple):
    """An alert."""

    electrodes: tuple[str, ...]
    answer_s: float | None
    """Until someone acknowledged or snoozed it."""


class ElectrodeWear(NamedTuple):
    electrode: str
    conditions: Conditions
    seconds: dict[str, float]
    """By state."""
    usable_s: float
    settle_s: float | None
    alerts: list[Raised]
    strip: list[tuple[float, float, str]]
    """The start and length in hours of wear of each run of a state."""


class Wear(NamedTuple):
    """One device's time on one subject."""

    subject: str
    began: float | None
    """Unix time, if the trial recorded it."""
    worn_s: float
    recorded_s: float
    gaps_s: list[float]
    electrodes: list[ElectrodeWear]


@dataclass
class Study:
    trial: Trial
    simulated: bool = False
    wears: list[Wear] = field(default_factory=list)
    alerts: dict[str, list[Raised]] = field(default_factory=dict)
    phases: list[Take] = field(default_factory=list)
    """Each phase but settling. Wear that has no phases is one take."""
    visits: list[Take] = field(default_factory=list)
    """Those phases, and for wear that has none, the hour around each whole day."""
    minutes: list[Take] = field(default_factory=list)
    contacts: list[Take] = field(default_factory=list)
    """The first 30 s of each settling."""
    course: list[Take] = field(default_factory=list)
    """Each ten minutes of wear."""
    floor: dict[str, float] = field(default_factory=dict)
    """The noise of the shorted amplifier."""
    assumed_contact: bool = False
    """Whether anyone's first sample was taken for the first contact, for want of phases."""
    rates_hz: set[float] = field(default_factory=set)
    uncalibrated: bool = False
    bases: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def takes(self) -> list[Take]:
        return [*self.phases, *self.visits, *self.minutes, *self.contacts, *self.course]

    @cached_property
    def subjects(self) -> list[str]:
        return list(dict.fromkeys(item.subject for item in [*self.wears, *self.takes]))

    @cached_property
    def reference(self) -> str | None:
        """The group that the others are tested against."""
        wanted, leads = self.trial.reference_material, self.trial.subjects
        gel = {(subject.id, subject.reference_lead) for subject in leads}
        groups = (
            take.group
            for take in self.takes
            if take.conditions.material == wanted or (take.subject, take.channel) in gel
        )
        return next(groups, None)

    @cached_property
    def groups(self) -> list[str]:
        """The reference, and then the others in the order of the trial file."""
        groups = dict.fromkeys(take.group for take in self.takes)
        return sorted(groups, key=lambda group: group != self.reference)

    @cached_property
    def settled(self) -> list[Take]:
        """The last minute of each settling, and then the takes that may stand in for it."""
        leads = split(self.minutes, lambda take: (take.subject, take.channel, take.conditions))
        last = [max(own, key=lambda take: take.minute) for own in leads.values()]
        still = [take for take in self.phases if take.kind != "movement"]
        return [take for take in last if take.minute >= 5] + sorted(still, key=lambda t: t.hour)

    def by_group(self, takes: Iterable[Take]) -> dict[str, list[Take]]:
        found = split(takes, lambda take: take.group)
        return {group: found[group] for group in self.groups if group in found}

    def samples(self, takes: Iterable[Take], measure: str) -> dict[str, dict[str, float]]:
        """For each group that has the measure, one value a subject."""
        return {g: sample(own, measure) for g, own in self.by_group(having(takes, measure)).items()}

    def name_groups(self) -> None:
        """By material, and by area or site only where one material comes with several."""
        takes = self.takes
        for own in split(takes, lambda take: take.conditions.material).values():
            areas = {take.conditions.area_cm2 for take in own}
            sites = {take.conditions.site for take in own}
            channels = {take.channel for take in own}
            for take in own:
                made = take.conditions
                unnamed = f"lead {take.channel}" if len(channels) > 1 else "electrodes"
                parts = (
                    made.material or unnamed,
                    len(areas) > 1 and made.area_cm2 and f"{made.area_cm2:g} cm²",
                    len(sites) > 1 and made.site,
                )
                take.group = ", ".join(str(part) for part in parts if part)


def split(items: Iterable[_Item], key: Callable[[_Item], _Key]) -> dict[_Key, list[_Item]]:
    """In the order in which each key first comes."""
    found: dict[_Key, list[_Item]] = defaultdict(list)
    for item in items:
        found[key(item)].append(item)
    return dict(found)


def having(takes: Iterable[Take], *measures: str) -> list[Take]:
    return [take for take in takes if all(measure in take.values for measure in measures)]


def sample(takes: Iterable[Take], measure: str) -> dict[str, float]:
    """Each subject's median, so that the subject is the unit."""
    subjects = split(having(takes, measure), lambda take: take.subject)
    return {name: median(take.values[measure] for take in own) for name, own in subjects.items()}


def points(takes: Iterable[Take], x: str, y: str) -> dict[str, list[tuple[float, float]]]:
    """Each subject's pairs of two measures."""
    subjects = split(having(takes, x, y), lambda take: take.subject)
    return {name: [(t.values[x], t.values[y]) for t in own] for name, own in subjects.items()}


def first_of_each(takes: Iterable[Take]) -> list[Take]:
    """Of each subject with each type of electrode, on dry and on hydrated skin."""
    found = split(takes, lambda take: (take.subject, take.group, take.conditions.skin))
    return [own[0] for own in found.values()]
