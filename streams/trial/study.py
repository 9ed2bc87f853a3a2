"""The keys that describe the study for its report. All are optional."""

import itertools
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Literal, NamedTuple

from msgspec import Meta

from ...quality.inputs import Unit
from ..phrases import span_text
from ..sources import SimulatorSource
from .table import Positive, Table

if TYPE_CHECKING:
    from .schema import Subject, Trial

PhaseKind = Literal["settling", "movement", "rest"]

_NotNegative = Annotated[float, Meta(ge=0, le=1e7)]
_Words = Annotated[str, Meta(min_length=1, max_length=60)]
_NOTICE_S = 3600


class Conditions(Table, frozen=True, kw_only=True):
    """What a study varies. A subject, a set of electrodes, a recording and a phase may each say."""

    material: _Words | None = None
    area_cm2: Positive | None = None
    site: _Words | None = None
    padding: _Words | None = None
    pressure_mmhg: _NotNegative | None = None
    skin: Literal["dry", "hydrated"] | None = None


class ElectrodeSet(Conditions, frozen=True, kw_only=True):
    """One electrode, or several that are alike."""

    names: Annotated[tuple[str, ...], Meta(min_length=1)]


class Phase(Conditions, frozen=True, kw_only=True):
    """One step of the protocol."""

    kind: PhaseKind
    activity: _Words | None = None
    at_min: _NotNegative = 0
    """Counted from the start of the wear."""
    minutes: Positive
    every_h: Annotated[float, Meta(ge=0.1, le=1e4)] | None = None

    def __post_init__(self) -> None:
        if self.every_h is not None and self.minutes > 60 * self.every_h:
            raise ValueError("a phase cannot last longer than `every_h`; shorten `minutes`")


class StudyFile(Table, frozen=True, kw_only=True):
    """A file, and what it does not say of itself."""

    path: str
    rate: float | None = None
    unit: Unit | None = None
    channels: tuple[str, ...] | None = None


class StudyRecording(Conditions, frozen=True, kw_only=True):
    """A recording that was made elsewhere. The report analyses it."""

    path: str | None = None
    rate: float | None = None
    unit: Unit | None = None
    channels: tuple[str, ...] | None = None
    impedance: str | None = None
    pair: bool = False
    """Whether sweeps that name no electrodes are of two in series."""
    phase: PhaseKind | None = None
    activity: _Words | None = None
    worn_h: _NotNegative = 0
    """How long the electrodes had been on at its first sample."""

    def __post_init__(self) -> None:
        if not self.path and not self.impedance:
            raise ValueError("a recording needs a `path`, an `impedance` file, or both")


class Amplifier(Table, frozen=True, kw_only=True):
    input_ohm: Annotated[float, Meta(ge=1e3, le=1e15)] | None = None
    shorted: StudyFile | None = None
    """Recorded with the inputs shorted, for the floor of the noise."""
    interference_hz: tuple[Positive, ...] = ()
    """Lines, besides mains, that the noise is to leave out."""


class SubjectStudy(Conditions, frozen=True, kw_only=True):
    """Keys of a subject."""

    electrodes: tuple[ElectrodeSet, ...] = ()
    reference_lead: str | None = None
    """A gel lead that is worn together with the others."""
    phases: tuple[Phase, ...] | None = None
    """In place of the trial's."""
    recordings: tuple[StudyRecording, ...] = ()

    def check_study(self, leads: dict[str, tuple[str, str]]) -> None:
        """Raises `ValueError` if they contradict each other or the leads."""
        if not leads:
            return  # The channels imply the electrodes, and only the samples name the channels.
        if self.reference_lead is not None and self.reference_lead not in leads:
            raise ValueError(
                f"the reference lead {self.reference_lead!r} is not among the leads; add it there"
            )
        known = dict.fromkeys(itertools.chain(*leads.values(), [getattr(self, "ground", None)]))
        for name in itertools.chain.from_iterable(group.names for group in self.electrodes):
            if name not in known:
                choices = ", ".join(filter(None, known))
                raise ValueError(f"no lead has the electrode {name!r}; use one of {choices}")


class TrialStudy(Table, frozen=True, kw_only=True):
    """Keys of the whole trial."""

    phases: tuple[Phase, ...] = ()
    reference_material: _Words = "gel"
    """What the other materials are tested against, if anyone wears it."""
    amplifier: Amplifier = Amplifier()
    simulated: bool = False
    """Whether its files hold simulated data. A simulator source needs no such word."""


class Due(NamedTuple):
    """One turn of a phase, in seconds of wear."""

    start_s: float
    end_s: float
    phase: Phase


def wear_start(trial: "Trial", subject: "Subject", first_t: float | None) -> float | None:
    """When the electrodes went on: the subject's `start`, or else the first sample."""
    if (start := trial.settings(subject.id).schedule.start) is not None:
        return start
    worn_s = (s.worn_s for s in subject.all_sources if isinstance(s, SimulatorSource))
    return None if first_t is None else first_t - next(worn_s, 0.0)


def scheduled(trial: "Trial", subject: "Subject", from_s: float, to_s: float) -> list[Due]:
    """The turns that reach into this stretch of the wear, by their starts."""
    phases = trial.phases if subject.phases is None else subject.phases
    turns = (due for phase in phases for due in _turns(phase, from_s, to_s))
    return sorted(turns, key=lambda due: due.start_s)


def phase_due(trial: "Trial", subject: "Subject", first_t: float | None, now: float) -> str | None:
    """The phase that is due, or that comes within the hour, in a few words.

    `first_t` is the time of the subject's first sample, and `now` is on the samples' clock.
    """
    began, end = wear_start(trial, subject, first_t), trial.settings(subject.id).schedule.end
    if began is None:
        return None
    worn_s = now - began
    horizon_s = worn_s + _NOTICE_S if end is None else min(worn_s + _NOTICE_S, end - began)
    turns = scheduled(trial, subject, worn_s, horizon_s) if horizon_s > worn_s else []
    if not turns:
        return None
    start_s, end_s, phase = turns[0]
    name = phase.activity or phase.kind
    pressure = None if phase.pressure_mmhg is None else f"{phase.pressure_mmhg:g} mmHg"
    if details := ", ".join(filter(None, (phase.material, phase.padding, pressure))):
        name += f" ({details})"
    if start_s > worn_s:
        return f"Next: {name} in {span_text(start_s - worn_s)}"
    return f"Due now: {name}, {span_text(end_s - worn_s)} left"


def _turns(phase: Phase, from_s: float, to_s: float) -> Iterator[Due]:
    first_s, length_s = 60 * phase.at_min, 60 * phase.minutes
    starts_s = [first_s]
    if phase.every_h:
        every_s = 3600 * phase.every_h
        turns = range(
            max(0, int((from_s - first_s) // every_s)), int((to_s - first_s) // every_s) + 1
        )
        starts_s = [first_s + turn * every_s for turn in turns]
    return (Due(s, s + length_s, phase) for s in starts_s if s < to_s and s + length_s > from_s)
