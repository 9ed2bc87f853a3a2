"""A subject's data: what the trial's store holds, and recordings that are analysed on the spot."""

import math
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import TypeVar

import msgspec
from msgspec.structs import replace

from ...quality.alerts.limits import Schedule
from ...quality.inputs import Chunk, Impedance, Input, Mark, Mounting, Observation
from ...quality.montage import Montage
from ...quality.pipeline import analyze
from ...streams.errors import UserError
from ...streams.files import FileRecording, Hints, open_recording
from ...streams.files.spectra import read_spectra
from ...streams.recording import Recording
from ...streams.reports import Verdicts
from ...streams.simulator import Simulation
from ...streams.sources import FileSource, SimulatorSource
from ...streams.store import Store, Stream, Writer
from ...streams.store.columns import bases
from ...streams.trial import Subject, Trial
from ...streams.trial.study import StudyFile, StudyRecording, wear_start

_Seen = TypeVar("_Seen", Impedance, Mounting, Mark)

Progress = Callable[[float], None]
"""Takes the share of the work that is done."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Session:
    """The ECG of one device, with its results. Times are on its own clock."""

    subject: Subject
    montage: Montage
    rate_hz: float
    calibrated: bool
    start: float
    end: float
    wear_start: float
    store: Store
    stream: Stream
    chunks: Callable[[float, float], Iterable[Chunk]]
    impedance: Callable[[float, float], list[Impedance]]
    marks: list[Mark]
    mounting: Callable[[float, float], list[Mounting]]
    bases: list[str]
    live: bool
    """Whether the trial recorded it, so that its times are Unix times and people saw its alerts."""
    recording: StudyRecording | None = None


@dataclass
class Found:
    """All that there is of one subject."""

    sessions: list[Session] = field(default_factory=list)
    sweeps: list[tuple[StudyRecording, list[Impedance]]] = field(default_factory=list)
    """Of recordings without ECG."""
    warnings: list[str] = field(default_factory=list)


@contextmanager
def open_subject(
    trial: Trial, subject: Subject, store: Store | None, progress: Progress
) -> Iterator[Found]:
    """A subject's file and simulator sources are analysed only if the trial holds none of them."""
    found = Found()
    streams = store.streams(subject.id) if store else []
    for stream in streams if store else ():
        if store and (session := _stored(trial, subject, store, stream)):
            found.sessions.append(session)
        elif stream.first_t is not None:
            found.warnings.append(f"The ECG of {subject.id} has not been judged yet.")
    jobs = [*subject.recordings, *(() if streams else subject.all_sources)]
    jobs = [job for job in jobs if isinstance(job, StudyRecording | FileSource | SimulatorSource)]
    with (
        tempfile.TemporaryDirectory(prefix="wearwatch-") as folder,
        closing(Writer(Path(folder) / "results.sqlite", sync=False)) as scratch,
    ):
        for n, job in enumerate(jobs):
            analysis = _Analysis(trial, subject, scratch, found)
            analysis.run(job, lambda share, n=n: progress((n + share) / len(jobs)))
        yield found


def open_file(
    trial: Trial, file: StudyFile | StudyRecording | FileSource, leads: tuple[str, ...] = ()
) -> FileRecording:
    """Its errors speak of the trial file's keys, and not of the options of other commands."""
    hints = Hints(rate_hz=file.rate, unit=file.unit, channels=file.channels, leads=leads)
    try:
        return open_recording(_beside(trial, file.path or ""), hints)
    except UserError as error:
        raise UserError(as_keys(str(error))) from None


def as_keys(message: str) -> str:
    for key, form in (("rate", " HZ"), ("unit", ""), ("channels", " A,B"), ("channels", "")):
        message = message.replace(f"--{key}{form}", f"`{key}` in the trial file")
    return message


def within(chunks: Iterable[Input], start: float, end: float) -> Iterator[Chunk]:
    """The samples of this range, from chunks in the order of their times."""
    for chunk in chunks:
        if not isinstance(chunk, Chunk):
            continue
        first, stop = (math.ceil((t - chunk.t) * chunk.rate_hz - 1e-3) for t in (start, end))
        if stop <= 0:
            return
        if first < len(chunk.samples):
            yield chunk.part(max(0, first), stop)


def _stored(trial: Trial, subject: Subject, store: Store, stream: Stream) -> Session | None:
    first = next(store.chunks(stream), None) if stream.first_t is not None else None
    if first is None or stream.origin is None or stream.last_end is None:
        return None
    earliest = min(s.first_t for s in store.streams(subject.id) if s.first_t is not None)

    def observed(
        shape: type[_Seen], start: float = -math.inf, end: float = math.inf
    ) -> list[_Seen]:
        seen = store.observations(subject.id, start, end, kinds=[shape.__name__.lower()])
        return [one for one in seen if isinstance(one, shape)]

    began = wear_start(trial, subject, earliest)
    return Session(
        subject=subject,
        montage=trial.settings(subject.id).montage(stream.channels),
        rate_hz=first.rate_hz,
        calibrated=first.unit != "counts",
        start=stream.origin,
        end=min(stream.last_end, stream.judged_end or stream.origin),
        wear_start=earliest if began is None else began,
        store=store,
        stream=stream,
        chunks=lambda start, end: within(store.chunks(stream, start, end), start, end),
        impedance=partial(observed, Impedance),
        mounting=partial(observed, Mounting),
        marks=observed(Mark),
        bases=bases(store, subject.id),
        live=True,
    )


@dataclass
class _Analysis:
    """Takes one recording through the pipeline, into a store that lasts as long as it is needed."""

    trial: Trial
    subject: Subject
    scratch: Writer
    found: Found
    seen: list[Observation] = field(default_factory=list)
    first: Chunk | None = None

    def run(self, job: StudyRecording | FileSource | SimulatorSource, progress: Progress) -> None:
        if isinstance(job, SimulatorSource):
            if job.duration_s is None:
                self.found.warnings.append(
                    f"The simulator of {self.subject.id} has no end and was never run: "
                    "run the trial, or give it a `duration_s`."
                )
            else:
                self._analyse(Simulation(job), [], job.worn_s, None, progress)
            return
        readings = self._readings(job)
        if not job.path and isinstance(job, StudyRecording):
            self.found.sweeps.append((job, readings))
            return
        recording = open_file(self.trial, job, self.subject.lead_names)
        self.found.warnings += (f"{job.path}: {as_keys(text)}" for text in recording.warnings)
        described = job if isinstance(job, StudyRecording) else None
        self._analyse(
            recording, readings, 3600 * described.worn_h if described else 0, described, progress
        )

    def _readings(self, job: StudyRecording | FileSource) -> list[Impedance]:
        if not job.impedance:
            return []
        sweeps, warnings = read_spectra(_beside(self.trial, job.impedance))
        self.found.warnings += (f"{job.impedance}: {text}" for text in warnings)
        pair = ("one", "other") if isinstance(job, StudyRecording) and job.pair else ()
        return [replace(sweep, electrodes=sweep.electrodes or pair) for sweep in sweeps]

    def _analyse(
        self,
        recording: Recording,
        readings: list[Impedance],
        worn_s: float,
        described: StudyRecording | None,
        progress: Progress,
    ) -> None:
        # A file's times count from its first sample, so the trial's dates do not apply.
        settings = replace(self.trial.settings(self.subject.id), schedule=Schedule())
        basis = msgspec.json.encode(
            {"version": version("wearwatch"), "settings": settings}
        ).decode()
        key, end_s = str(len(self.scratch.streams())), 0
        self.seen += readings
        for stamp, results in enumerate(analyze(self._inputs(recording, readings), settings), 1):
            if self.first and results.end_s > results.start_s:
                made = partial(Verdicts, channels=recording.channels, origin=self.first.t)
                with self.scratch.transaction():
                    self.scratch.add_verdicts(
                        key, made(stamp=stamp, basis=basis, results=results), 0
                    )
                end_s = results.end_s
                progress(min(1.0, end_s / (recording.duration_s or math.inf)))
        stream = self.scratch.stream(key, recording.channels)
        if stream is None or self.first is None:
            self.found.warnings.append(f"A recording of {self.subject.id} holds no whole second.")
            return
        self.found.sessions.append(
            Session(
                subject=self.subject,
                montage=settings.montage(recording.channels),
                rate_hz=recording.rate_hz,
                calibrated=recording.unit != "counts",
                start=self.first.t,
                end=self.first.t + end_s,
                wear_start=-worn_s,
                store=self.scratch,
                stream=stream,
                chunks=lambda start, end: within(recording.read(max(0, start)), start, end),
                impedance=partial(self._observed, Impedance),
                mounting=partial(self._observed, Mounting),
                marks=self._observed(Mark, -math.inf, math.inf),
                bases=[basis],
                live=False,
                recording=described,
            )
        )

    def _observed(self, shape: type[_Seen], start: float, end: float) -> list[_Seen]:
        return [one for one in self.seen if start <= one.t < end and isinstance(one, shape)]

    def _inputs(self, recording: Recording, readings: list[Impedance]) -> Iterator[Input]:
        waiting = sorted((r for r in readings if r.electrodes), key=lambda r: -r.t)
        for item in recording.read():
            if isinstance(item, Chunk):
                self.first = self.first or item
                while waiting and waiting[-1].t < item.end:
                    yield waiting.pop()
            else:
                self.seen.append(item)
            yield item


def _beside(trial: Trial, path: str) -> Path:
    return trial.folder / Path(path).expanduser()
