"""The keys of a trial file."""

from collections import Counter
from datetime import datetime, tzinfo
from pathlib import Path
from typing import Annotated
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from msgspec import Meta, field

from ...quality.alerts.limits import AlertLimits, Schedule
from ...quality.contact.limits import ContactLimits
from ...quality.settings import Settings
from ..logins import Logins
from ..mqtt import Endpoint
from ..simulator import LEADS, NOISE_LEAD
from ..sources import AnySource, MqttSource, SimulatorSource
from ..topics import NAME_RULE, Topics, is_name
from .broker import Broker
from .monitor import Monitor
from .study import SubjectStudy, TrialStudy
from .table import Port, Positive, Table


class Lsl(Table, frozen=True, kw_only=True):
    network: bool = False
    """Whether to look for streams on the lab's network, by multicast."""
    outlets: bool = False
    """Whether quality and states also go out as LSL streams."""


class Metrics(Table, frozen=True, kw_only=True):
    port: Port = 9464
    address: str = "127.0.0.1"


class Recipient(Table, frozen=True, kw_only=True):
    """Someone to notify."""

    url: str
    name: str | None = None
    after_min: Annotated[float, Meta(ge=0)] = 0
    """Told only of alerts that nobody has acknowledged by then."""
    repeat_min: Positive = 15
    kinds: tuple[str, ...] | None = None


class Pause(Table, frozen=True, kw_only=True):
    """A planned stretch without ECG."""

    start: datetime
    minutes: Positive
    every_h: Positive | None = None


class Subject(SubjectStudy, frozen=True, kw_only=True):
    """One wearer."""

    id: str
    name: str | None = None
    source: AnySource | None = None
    sources: tuple[AnySource, ...] = ()
    leads: dict[str, tuple[str, str]] = field(default_factory=dict)
    noise_lead: str | tuple[str, ...] = ()
    ground: str | None = None
    start: datetime | None = None
    end: datetime | None = None
    pauses: tuple[Pause, ...] = ()
    late_s: Positive = 60
    """Samples stamped longer ago than this no longer show the present."""
    contact: ContactLimits = ContactLimits()
    alerts: AlertLimits = AlertLimits()

    def __post_init__(self) -> None:
        if not is_name(self.id):
            raise ValueError(f"the id {self.id!r} cannot be part of a topic; use {NAME_RULE}")
        for channel, pair in self.leads.items():
            if pair[0] == pair[1] or not all(name and "," not in name for name in pair):
                raise ValueError(f"lead {channel} needs two different electrodes, without commas")
            if self.ground in pair:
                raise ValueError(
                    f"the ground {self.ground} is in lead {channel}; it belongs to none"
                )
        self.check_study(self.leads)
        for channel in self.noise_leads:
            if channel not in self.leads and not self.simulated:
                raise ValueError(f"the noise lead {channel!r} is not among the leads; add it there")

    @property
    def all_sources(self) -> tuple[AnySource, ...]:
        return ((self.source,) if self.source else ()) + self.sources or (MqttSource(),)

    @property
    def lead_names(self) -> tuple[str, ...]:
        return tuple(filter(None, (*self.leads, self.reference_lead)))

    @property
    def noise_leads(self) -> tuple[str, ...]:
        return (self.noise_lead,) if isinstance(self.noise_lead, str) else self.noise_lead

    @property
    def simulated(self) -> bool:
        return any(isinstance(source, SimulatorSource) for source in self.all_sources)


class Trial(TrialStudy, frozen=True, kw_only=True):
    """A whole trial file."""

    name: str
    subjects: tuple[Subject, ...] = ()
    timezone: str | None = None
    broker: Broker = Broker()
    monitor: Monitor = Monitor()
    lsl: Lsl = Lsl()
    metrics: Metrics | None = None
    contact: ContactLimits = ContactLimits()
    alerts: AlertLimits = AlertLimits()
    notify: tuple[Recipient, ...] = ()
    heartbeat_url: str | None = None
    file: str = ""
    """Where it was read from. Not a key."""

    def __post_init__(self) -> None:
        if not is_name(self.name):
            raise ValueError(f"the name {self.name!r} cannot be part of a topic; use {NAME_RULE}")
        for id_, count in Counter(subject.id.casefold() for subject in self.subjects).items():
            if count > 1:
                raise ValueError(f"{count} subjects have the id {id_!r}; give each its own")
        try:
            _ = self.zone
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError(f"no timezone {self.timezone!r}; use one like Europe/Oslo") from None
        for subject in self.subjects:
            plan = self.settings(subject.id).schedule
            if plan.start is not None and plan.end is not None and plan.end <= plan.start:
                raise ValueError(f"the wear of {subject.id} ends before it starts; correct `end`")

    @property
    def folder(self) -> Path:
        """What the paths in the file are relative to."""
        return Path(self.file).parent

    @property
    def data_folder(self) -> Path:
        return self.folder / "data" / self.name

    @property
    def store_path(self) -> Path:
        return self.data_folder / "trial.sqlite"

    @property
    def topics(self) -> Topics:
        return Topics(self.name)

    @property
    def zone(self) -> tzinfo | None:
        """None stands for this machine's."""
        return ZoneInfo(self.timezone) if self.timezone else None

    @property
    def monitor_url(self) -> str:
        return self.monitor.link

    def work_path(self, name: str) -> Path:
        """A place for what an agent keeps for itself. Its folder is made if need be."""
        path = self.data_folder / "work" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        return path

    def subject(self, id_: str) -> Subject:
        """The subject with this id. One who is not in the file has the trial's defaults."""
        listed = (subject for subject in self.subjects if subject.id == id_)
        return next(listed, None) or Subject(id=id_, contact=self.contact, alerts=self.alerts)

    def settings(self, id_: str) -> Settings:
        """What the pipeline needs to know of a subject."""
        subject = self.subject(id_)
        implied = subject.simulated and not subject.leads
        return Settings(
            leads=LEADS if implied else subject.leads,
            noise_leads=(NOISE_LEAD,) if implied else subject.noise_leads,
            ground=subject.ground,
            contact=subject.contact,
            alerts=subject.alerts,
            schedule=Schedule(
                start=subject.start and self._unix(subject.start),
                end=subject.end and self._unix(subject.end),
                pauses=tuple(
                    (
                        self._unix(pause.start),
                        60 * pause.minutes,
                        pause.every_h and 3600 * pause.every_h,
                    )
                    for pause in subject.pauses
                ),
            ),
        )

    @property
    def logins(self) -> Logins:
        return Logins(self.data_folder / "logins.json")

    def endpoints(self) -> list[Endpoint]:
        """Where this trial's agents find the broker: each node, if it is a cluster."""
        return self.broker.endpoints(self.folder, self.logins)

    def endpoint(self) -> Endpoint:
        return self.endpoints()[0]

    def _unix(self, moment: datetime) -> float:
        return (moment if moment.tzinfo else moment.replace(tzinfo=self.zone)).timestamp()
