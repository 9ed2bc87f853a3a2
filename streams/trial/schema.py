"""The keys of a trial file."""

import ssl
from collections import Counter
from datetime import datetime, tzinfo
from pathlib import Path
from typing import Annotated
from urllib.parse import unquote, urlsplit
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from msgspec import Meta

from ...quality.alerts.limits import AlertLimits, Schedule
from ...quality.contact.limits import ContactLimits
from ...quality.settings import Settings
from ..errors import UserError
from ..mqtt import Endpoint
from ..secrets import reveal
from ..simulator import LEADS, NOISE_LEAD
from ..sources import AnySource, MqttSource, SimulatorSource
from ..topics import NAME_RULE, Topics, is_name
from .monitor import Monitor
from .study import SubjectStudy, TrialStudy
from .table import Port, Positive, Table


class Broker(Table, frozen=True, kw_only=True):
    """The embedded broker or, with `url`, an existing one."""

    port: Port = 1883
    url: str | None = None
    username: str | None = None
    password: str | None = None
    ca_file: str | None = None
    binary: str | None = None
    """A nats-server to run in place of the one that is installed with wearwatch."""
    sync: bool = True
    """Whether the broker and the store reach the disk before they acknowledge."""


class Lsl(Table, frozen=True, kw_only=True):
    network: bool = False
    """Whether to look for streams on the lab's network, by multicast."""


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
    leads: dict[str, tuple[str, str]] = {}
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

    def endpoint(self) -> Endpoint:
        """Where this trial's agents find the broker."""
        broker = self.broker
        if not broker.url:
            return Endpoint("127.0.0.1", broker.port)
        return endpoint_at(
            reveal(broker.url, self.folder),
            username=broker.username,
            password=broker.password and reveal(broker.password, self.folder),
            ca_file=self.folder / broker.ca_file if broker.ca_file else None,
        )

    def _unix(self, moment: datetime) -> float:
        return (moment if moment.tzinfo else moment.replace(tzinfo=self.zone)).timestamp()


def endpoint_at(
    url: str,
    *,
    username: str | None = None,
    password: str | None = None,
    ca_file: Path | None = None,
) -> Endpoint:
    """Reads `mqtt://host:port` or `mqtts://user:password@host:port`."""
    try:
        parts = urlsplit(url)
        port = parts.port or {"mqtt": 1883, "mqtts": 8883}.get(parts.scheme)
    except ValueError:
        parts = port = None
    if not parts or not port or not parts.hostname or parts.scheme not in ("mqtt", "mqtts"):
        raise UserError(
            "the broker's url is not valid; write it as mqtt://host:port or mqtts://..."
        )
    try:
        tls = ssl.create_default_context(cafile=ca_file) if parts.scheme == "mqtts" else None
    except OSError as error:
        raise UserError(f"{ca_file} cannot be used ({error}); name a PEM certificate") from None
    username = username or (parts.username and unquote(parts.username))
    password = password or (parts.password and unquote(parts.password))
    return Endpoint(parts.hostname, port, username, password, tls)
