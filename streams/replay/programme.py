"""Opens what is to be replayed: a recording, or every device of a stored trial."""

import dataclasses
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from msgspec.structs import replace

from ...quality.alerts.limits import Schedule
from ...quality.inputs import Input
from ...quality.settings import Settings
from ..errors import UserError
from ..export.excerpt import Excerpt
from ..export.stored import StoredRecording, devices, is_store, snapshot
from ..export.trial import excerpts
from ..moments import Stretch
from ..recording import Recording
from ..trial import Trial
from .faults import Fault, Faulty, plan_faults
from .views import Cut


@dataclass(frozen=True, kw_only=True)
class Track:
    """One device. All times count from its first sample."""

    subject: str
    device: int = 1
    """Its number among its subject's devices. The first carries the observations and the faults."""
    recording: Recording
    origin: float | None = None
    """The Unix time of the first sample, if it is of a stored trial."""
    settings: Settings
    start_s: float
    end_s: float
    faults: Sequence[Fault] = ()
    seed: int = 0

    @classmethod
    def of_file(
        cls, subject: str, recording: Recording, settings: Settings, stretch: Stretch
    ) -> "Track":
        started = getattr(recording, "started", None)
        start_s, end_s = stretch.seconds(started and stretch.unix(started))
        last_s = recording.duration_s or 0
        if start_s >= last_s or end_s <= 0:
            raise UserError(f"the time range misses the recording's {last_s:g} s; give another")
        start_s, end_s = max(start_s, 0), min(end_s, last_s)
        # A file's times count from its first sample, so a trial's dates do not apply.
        settings = replace(settings, schedule=Schedule())
        return cls(
            subject=subject, recording=recording, settings=settings, start_s=start_s, end_s=end_s
        )

    @property
    def name(self) -> str:
        return self.subject if self.device == 1 else f"{self.subject}-device-{self.device}"

    @property
    def observed(self) -> bool:
        """Whether it may carry impedance or marks."""
        return self.device == 1 and bool(getattr(self.recording, "observations", True))

    def with_faults(self, texts: Sequence[str], seed: int) -> "Track":
        montage = self.settings.montage(self.recording.channels)
        texts = texts if self.device == 1 else ()
        faults = plan_faults(texts, montage, self.start_s, self.end_s, seed)
        return dataclasses.replace(self, faults=faults, seed=seed)

    def played(self) -> Recording:
        """The stretch with its faults, with times counted from its start."""
        return Cut(self._faulty(), self.start_s, self.end_s, observed=self.device == 1)

    def as_recorded(self) -> Iterator[Input]:
        """All from the first sample on, as the pipeline first had it, but for the faults."""
        stored = isinstance(self.recording, StoredRecording) and self.recording
        return self._faulty().strike(stored.as_sent() if stored else self.recording.read())

    def schedule(self, first_sample: float) -> Schedule:
        """The planned wear and pauses, had the first sample come at this time."""
        plan, shift_s = self.settings.schedule, first_sample - (self.origin or 0)
        return Schedule(
            start=None if plan.start is None else plan.start + shift_s,
            end=None if plan.end is None else plan.end + shift_s,
            pauses=tuple((t + shift_s, length_s, every_s) for t, length_s, every_s in plan.pauses),
        )

    def _faulty(self) -> Faulty:
        montage = self.settings.montage(self.recording.channels)
        return Faulty(self.recording, self.faults, montage, self.seed)


def is_trial(path: Path) -> bool:
    """Whether this is a trial file or a store, and not a recording."""
    return path.suffix.lower() == ".toml" or is_store(path)


def stored_tracks(
    store_path: Path,
    limits: Trial | None,
    stretch: Stretch,
    *,
    subject: str | None = None,
    channels: Sequence[str] = (),
) -> list[Track]:
    """Of one subject or of all. Without `limits`, each has the settings of its newest results."""
    tracks: list[Track] = []
    with snapshot(store_path) as store:
        ids = list(dict.fromkeys(stream.subject for stream in devices(store)))
        if subject is not None and subject not in ids:
            known = f"choose from {', '.join(ids)}" if ids else "wait until a device has sent some"
            raise UserError(f"{store_path} has no ECG of {subject!r}; {known}")
        for id_ in [subject] if subject else ids:
            own = excerpts(store_path, store, id_, stretch)
            tracks += _subject_tracks([e for e in own if {*channels} <= {*e.channels}], limits)
    if not tracks:
        raise UserError(
            f"{store_path} holds no such ECG; see what it holds with `wearwatch status`"
            if channels or not ids
            else "the time range misses all that was recorded; give another --start or --end"
        )
    return tracks


def _subject_tracks(own: Sequence[Excerpt], limits: Trial | None) -> Iterator[Track]:
    """The devices of one subject share one stretch, so that they stay in step."""
    spans = [(e, e.recording) for e in own if e.recording]
    if not spans:
        return
    zero = own[0].origin
    start_s = max(own[0].start_s, min(e.origin - zero for e, _ in spans))
    end_s = min(own[0].end_s, max(e.origin - zero + r.duration_s for e, r in spans))
    for device, (excerpt, recording) in enumerate(spans if start_s < end_s else (), 1):
        yield Track(
            subject=excerpt.subject,
            device=device,
            recording=recording,
            origin=excerpt.origin,
            settings=_settings(excerpt, limits),
            start_s=start_s - (excerpt.origin - zero),
            end_s=end_s - (excerpt.origin - zero),
        )


def _settings(excerpt: Excerpt, limits: Trial | None) -> Settings:
    """A file of limits need not repeat who wore what."""
    stored = excerpt.settings()
    if limits is None:
        return stored
    given = limits.settings(excerpt.subject)
    if given.leads:
        return given
    schedule = stored.schedule if given.schedule == Schedule() else given.schedule
    return replace(stored, contact=given.contact, alerts=given.alerts, schedule=schedule)


def refuse_original(tracks: Sequence[Track], original: Trial | None, target: Trial) -> None:
    """Raises `UserError` if what is published to `target` could reach the store that is played."""
    played = [t.recording for t in tracks if isinstance(t.recording, StoredRecording)]
    if not played:
        return
    # Topics are by a trial's name alone, and a store lies in a folder of that name.
    same = target.name in (played[0].path.absolute().parent.name, original and original.name)
    if not same and target.file and target.store_path.exists():  # A backup has no such folder.
        with snapshot(target.store_path) as store:
            firsts = {(stream.subject, stream.first_t) for stream in store.streams()}
        same = any((own.subject, own.stream.first_t) in firsts for own in played)
    if same:
        raise UserError(
            f"that could write into the original trial {target.name}; play into a trial with "
            "another name, or try its limits with --limits"
        )
