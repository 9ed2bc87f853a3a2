"""Measures each lead of a session in each phase."""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import chain

import numpy as np
from msgspec.structs import replace

from ...quality.compare import Lead, compare
from ...quality.inputs import Impedance
from ...quality.study import stretch as papers
from ...quality.study import sweeps
from ...quality.study.traces import Trace, judge
from ...quality.windows.memory import SnrMemory
from ...streams.store.spans import LONG_S, lead_spans
from . import conditions
from .phases import DAY_H, Stretch
from .sessions import Session
from .study import Study, Take
from .windows import Windows

LONGEST_S = 15 * 60
"""Of a longer phase, the raw signal is read only in the middle, and windows stand for the rest."""
TRIM_S = 5
SPAN_S = 30
"""Of the first contact, and of Cömert's artefact."""

_WARM_UP_S = 15
_NEAR_S = 1800
_STEP_MMHG = 5
_SHORTEST_MINUTE_S = 30
_AGREEMENT = (
    "waveform_correlation",
    "rr_correlation",
    "hrv_spectrum_correlation",
    "rr_bias_ms",
    "missed_beats",
    "extra_beats",
    "reference_beats",
)

Memories = defaultdict[object, SnrMemory]
"""For each lead of a subject and what it was made of: the last QRS range at rest."""


class Measurer:
    """Adds one session's takes to the study. Its stretches are on the session's clock."""

    def __init__(
        self, study: Study, session: Session, beside: Sequence[Session], memories: Memories
    ) -> None:
        """`beside` holds the sessions that were recorded at the same time, this one included."""
        self._study, self._session, self._memories = study, session, memories
        montage, wanted = session.montage, session.subject.reference_lead
        self._leads = [n for n in range(len(montage.channels)) if n not in montage.noise_leads]
        self._lone = sorted(montage.noise_leads - set(map(montage.noise_lead_of, self._leads)))
        self._windows = {lead: Windows(session, lead) for lead in self._leads}
        self._gel = next((other for other in beside if wanted in other.montage.channels), None)
        self._lines_hz = study.trial.amplifier.interference_hz

    def settling(self, stretch: Stretch) -> None:
        start, end = stretch.start_s, min(stretch.end_s, stretch.start_s + 2 * LONGEST_S)
        traces = read_traces(self._session, start, end)
        for lead in (*self._leads, *self._lone):
            if traces and self._session.calibrated:
                first = self._noisy(traces, lead).between(0, SPAN_S)
                # Counts of quiet stretches compare only between spans of one length.
                if np.ptp(first.unbroken()) >= SPAN_S - 1:
                    self._study.contacts.append(self._take(lead, stretch, papers.noise(first)))
        for lead in self._leads:
            count = math.floor((end - start + 60 - _SHORTEST_MINUTE_S) / 60)
            for minute in range(count):
                take = self._take(lead, stretch, {})
                take.minute, from_s = minute + 1, 60 * minute
                if own := [trace.between(from_s, from_s + 60) for trace in traces]:
                    take.values |= self._snr(own, lead, take)
                    if take.minute == count:
                        self._describe(take, own, lead)
                self._add_sweep(take, self._readings(lead, start + from_s, start + from_s + 60))
                self._study.minutes += [take] if take.values or take.sweep else []

    def phase(self, stretch: Stretch, others: Sequence[Stretch]) -> list[Take]:
        start, end = stretch.start_s, stretch.end_s
        whole = end - start <= LONGEST_S + 1
        if not whole and self._leads:
            starts = self._windows[self._leads[0]].starts(start, end)
            middle = float(starts[len(starts) // 2]) if len(starts) else (start + end) / 2
            start = min(max(start, middle - LONGEST_S / 2), end - LONGEST_S)
            end = start + LONGEST_S
        traces = read_traces(self._session, start, end) if self._leads else []
        takes = []
        for lead in self._leads:
            take = self._take(lead, stretch, self._windows[lead].values(*stretch[:2]))
            if stretch.kind and take.conditions.pressure_mmhg is None:
                take.conditions = replace(
                    take.conditions, pressure_mmhg=self._pressure(lead, stretch)
                )
            if traces:
                self._measure(take, traces, lead, stretch if not whole else None)
                take.values |= self._agreement(traces, lead, start, end)
            readings = self._readings(lead, start, end) or self._nearby(lead, stretch, others)
            if self._session.recording and len(others) == 1:
                readings = self._readings(lead, -math.inf, math.inf)
            self._add_sweep(take, readings)
            take.values |= sweeps.changes(readings)
            takes += [take] if take.values or take.sweep else []
        return takes

    def days(self, stretch: Stretch) -> list[Take]:
        """The hour around each whole day of wear, for a stretch that has no phases."""
        began, takes = self._session.wear_start, []
        first, last = ((t - began) / 3600 / DAY_H for t in stretch[:2])
        for day in range(max(0, math.floor(first)), math.ceil(last) + 1):
            middle = began + 3600 * DAY_H * day
            start, end = (
                max(stretch.start_s, middle - _NEAR_S),
                min(stretch.end_s, middle + _NEAR_S),
            )
            for lead in self._leads if start < end else ():
                visit = stretch._replace(hour=DAY_H * day)
                take = self._take(lead, visit, self._windows[lead].snr(start, end))
                self._add_sweep(take, self._readings(lead, start, end))
                takes += [take] if take.values else []
        return takes

    def course(self) -> list[Take]:
        session, takes = self._session, []
        for lead in self._leads:
            like = self._take(lead, Stretch(0, 0, None, "", 0), {})
            for start in np.arange(session.start, session.end, LONG_S).tolist():
                if values := self._windows[lead].snr(start, start + LONG_S):
                    hour = (start - session.wear_start) / 3600
                    takes.append(Take(**vars(like) | {"hour": hour, "values": values}))
        return takes

    def _measure(self, take: Take, traces: list[Trace], lead: int, long: Stretch | None) -> None:
        own = traces[lead]
        from_windows = dict(take.values)
        trim_s = TRIM_S if len(own) >= 4 * TRIM_S else 0
        core = [trace.between(trim_s, len(own) - trim_s) for trace in traces]
        take.values |= self._snr(core, lead, take) | papers.variability(own)
        self._describe(take, traces, lead)
        grades = [row.grade for row in own.rows]
        seconds = {grade: grades.count(grade) for grade in ("good", "fair", "poor")}
        if long:
            take.values |= from_windows
            spans = lead_spans(self._session.store, self._session.stream, LONG_S, *long[:2])
            own_spans = [span.seconds for span in spans if span.channel == take.channel]
            seconds = {grade: sum(span[grade] for span in own_spans) for grade in seconds}
        if judged := sum(seconds.values()):
            take.values["usable_percent"] = 100 * (judged - seconds["poor"]) / judged

    def _describe(self, take: Take, traces: list[Trace], lead: int) -> None:
        """Adds what needs a scale: the noise of the middle 30 s, and the average beat."""
        if not self._session.calibrated:
            return
        noisy = self._noisy(traces, lead)
        start_s, stop_s = noisy.unbroken()
        start_s = max(start_s, (start_s + stop_s - SPAN_S) // 2)
        found = papers.noise(noisy.between(start_s, start_s + SPAN_S), self._lines_hz)
        take.values |= {k: v for k, v in found.items() if k.startswith(("noise_", "artefact_"))}
        take.beat_mv, distortion = papers.average_beat(traces[lead])
        take.values |= distortion

    def _snr(self, traces: list[Trace], lead: int, take: Take) -> dict[str, float]:
        noise = self._session.montage.noise_lead_of(lead)
        memory = self._memories[take.channel, take.conditions.material, take.conditions.area_cm2]
        return papers.snr(traces[lead], None if noise is None else traces[noise], memory)

    def _agreement(self, traces: list[Trace], lead: int, start: float, end: float) -> dict:
        session, gel = self._session, self._gel
        wanted = session.subject.reference_lead
        if gel is None or wanted is None or session.montage.channels[lead] == wanted:
            return {}
        theirs = traces if gel is session else read_traces(gel, start, end)
        if not theirs:
            return {}
        reference = Lead.of(theirs[gel.montage.channels.index(wanted)])
        figures = compare(Lead.of(traces[lead]), reference, one_clock=gel is session).figures
        if figures.same_heart is False:
            self._study.warnings.append(
                f"The beats of {session.montage.channels[lead]} and {wanted} of "
                f"{session.subject.id} do not coincide: check that they were worn together."
            )
        values = {name: getattr(figures, name) for name in _AGREEMENT}
        return papers.known(values | {"gel_noise_score": figures.noise_score})

    def _noisy(self, traces: list[Trace], lead: int) -> Trace:
        """The lead's noise lead if it has one. As in the papers, nothing is taken out of that."""
        montage = self._session.montage
        if (noise := montage.noise_lead_of(lead)) is not None:
            lead = noise
        return traces[lead].as_noise() if lead in montage.noise_leads else traces[lead]

    def _take(self, lead: int, stretch: Stretch, values: dict[str, float]) -> Take:
        session = self._session
        now = (session.recording, stretch.conditions)
        return Take(
            subject=session.subject.id,
            channel=session.montage.channels[lead],
            conditions=conditions.of_lead(
                self._study.trial, session.subject, session.montage, lead, *now
            ),
            kind=stretch.kind,
            activity=stretch.activity,
            hour=stretch.hour,
            values=values,
        )

    def _readings(self, lead: int, start: float, end: float) -> list[Impedance]:
        """Those of this lead's set. A reading that names no known electrode fits a lone lead."""
        montage = self._session.montage
        own, known = conditions.set_of(montage, lead), set(montage.electrodes)
        known.update(chain(*self._session.subject.leads.values()))
        return [
            reading
            for reading in self._session.impedance(start, end)
            if (own.issuperset(reading.electrodes) and reading.electrodes)
            or (known.isdisjoint(reading.electrodes) and len(self._leads) == 1)
        ]

    def _pressure(self, lead: int, stretch: Stretch) -> float | None:
        """What a sensor reported in the phase, to the step that Cömert et al. used."""
        own = conditions.electrodes_of(self._session.montage, lead)
        reports = (r for r in self._session.mounting(*stretch[:2]) if r.electrode in own)
        mmhg = [r.pressure_mmhg for r in reports if r.pressure_mmhg is not None]
        return _STEP_MMHG * round(float(np.median(mmhg)) / _STEP_MMHG) if mmhg else None

    def _nearby(self, lead: int, stretch: Stretch, others: Sequence[Stretch]) -> list[Impedance]:
        """Many amplifiers cannot record during a sweep, so that comes before or after."""
        if stretch.kind == "movement":
            return []
        readings = self._readings(lead, stretch.start_s - _NEAR_S, stretch.end_s + _NEAR_S)
        return [r for r in readings if not any(o.start_s <= r.t < o.end_s for o in others)]

    def _add_sweep(self, take: Take, readings: list[Impedance]) -> None:
        take.sweep = sweeps.mean_sweep(readings)
        take.values |= sweeps.summary(take.sweep)


def read_traces(session: Session, start: float, end: float) -> list[Trace]:
    """Each lead from `start`, though its first seconds be missing. Empty if all of them are."""
    chunks = list(session.chunks(start - _WARM_UP_S, end))
    if not chunks or chunks[-1].end <= start:
        return []
    if (first := chunks[0]).t > start + 0.5:
        blank = np.full((1, len(first.channels)), np.nan)
        chunks.insert(0, replace(first, t=start, index=None, samples=blank))
    batches = list(judge(chunks, session.montage, calibrated=session.calibrated))
    skip_s = max(0, round(start - chunks[0].t))
    leads = range(len(session.montage.channels))
    traces = [Trace.of(batches, n).between(skip_s, round(end - chunks[0].t)) for n in leads]
    return traces if len(traces[0]) else []
