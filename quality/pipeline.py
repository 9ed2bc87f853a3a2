"""The one pipeline behind live monitoring, replay and analysis."""

import copy
import math
from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np
from msgspec.structs import replace

from .alerts.watch import Watch
from .arrays import Floats
from .clock import Clock, Placed
from .contact import ContactTracker
from .grid import AHEAD, RATE_HZ, Frames, Grid
from .inputs import Battery, Chunk, Input, LeadOff, Observation
from .leads import LeadJudge
from .results import Beat, Gap, Results
from .settings import Settings
from .windows import WINDOW_S, WindowMeter

_GAP_EDGE_S = 300
"""Of a long gap only the edges are worked through. No stage remembers signal for longer."""
_MAX_WAITING = 10_000
_PIECE = 480 * RATE_HZ
"""Ticks judged at a time, so that their arrays stay in the cache."""


class Pipeline:
    """Judges the signal of one device. The same samples give the same results, however cut.

    A second is judged once the two seconds after it have come. A pipeline can be copied and
    pickled at any moment, and its size does not grow with the hours.
    """

    def __init__(self, first: Chunk, settings: Settings) -> None:
        """`first` sets the channels and time zero. It must still be fed."""
        montage = settings.montage(first.channels)
        calibrated = first.unit != "counts"
        self.channels = first.channels
        self.judged_s = 0
        """Seconds before this one have been given out."""
        self._clock = Clock(first)
        self._grid = Grid(len(first.channels))
        self._leads = LeadJudge(montage, calibrated=calibrated)
        self._windows = WindowMeter(montage, calibrated=calibrated)
        self._contact = ContactTracker(montage, settings.contact, calibrated=calibrated)
        self._watch = Watch(settings.alerts, settings.schedule)
        self._rate_hz = first.rate_hz
        self._skipped_s = 0
        self._placed: list[tuple[Floats, Floats]] = []
        self._gaps: list[Gap] = []
        self._waiting: dict[Observation, None] = {}
        self._reported: dict[type, object] = {}

    @property
    def origin(self) -> float:
        """The time of the first sample."""
        return self._clock.origin

    def feed(self, inputs: Iterable[Input]) -> Results:
        """Takes chunks in the order of their times, and observations no later than their chunks."""
        results = Results(start_s=self.judged_s, end_s=self.judged_s)
        chunks: list[Chunk] = []
        for item in inputs:
            if isinstance(item, Chunk):
                chunks.append(item)
            else:
                self._waiting[self._relative(item)] = None
        for chunk in chunks:
            self._take(chunk, results)
        frames = self._frames()
        for first in range(0, max(len(frames), 1), _PIECE):
            self._judge(frames.between(first, first + _PIECE), results)
        for seen in list(self._waiting)[:-_MAX_WAITING]:
            del self._waiting[seen]
        return results

    def finish(self) -> Results:
        """The last seconds, judged as if no more samples came. The pipeline can still go on."""
        return copy.deepcopy(self)._finish()

    def _finish(self) -> Results:
        results = Results(start_s=self.judged_s, end_s=self.judged_s)
        end_s = round(self._clock.next_s, 6)
        first_tick = self._grid.ticks
        self._fill(end_s, end_s + 4)
        frames = self._frames()
        # A last second that is mostly absent keeps its beats, but gets no verdict.
        whole = max(0, int(end_s + 0.5) * RATE_HZ + AHEAD - first_tick)
        self._judge(frames.between(0, whole), results)
        rest = self._leads.push(frames.between(whole, len(frames)))
        results.beats += self._beats(rest.shifted(self._skipped_s).beats_s)
        results.gaps += self._gaps
        return results

    def _take(self, chunk: Chunk, results: Results) -> None:
        placed = self._clock.place(chunk)
        if not len(placed.times_s):
            return
        if chunk.rate_hz != self._rate_hz:
            self._judge(self._frames(), results)
            self._rate_hz = chunk.rate_hz
        self._cross_gap(placed, results)
        self._placed.append((placed.times_s, placed.samples))
        time_s = float(placed.times_s[0])
        if chunk.battery_percent is not None:
            self._report(Battery(t=time_s, percent=chunk.battery_percent), chunk.battery_percent)
        if chunk.lead_off is not None:
            self._report(LeadOff(t=time_s, names=chunk.lead_off), chunk.lead_off)

    def _report(self, seen: Observation, value: object) -> None:
        if self._reported.get(type(seen)) != value:
            self._reported[type(seen)] = value
            self._waiting[seen] = None

    def _cross_gap(self, placed: Placed, results: Results) -> None:
        if placed.gap_cause is None:
            return
        start_s, end_s = placed.gap_from_s, float(placed.times_s[0])
        self._gaps.append(Gap(placed.gap_cause, round(start_s, 4), round(end_s, 4)))
        if end_s - start_s > 2 * _GAP_EDGE_S:
            self._fill(start_s, start_s + _GAP_EDGE_S)
            self._judge(self._frames(), results)
            leap_s = int((end_s - start_s - _GAP_EDGE_S) // WINDOW_S - 1) * WINDOW_S
            self._grid.skip(leap_s)
            self._skipped_s += leap_s
            start_s += _GAP_EDGE_S + leap_s
        self._fill(start_s, end_s)

    def _fill(self, start_s: float, end_s: float) -> None:
        count = max(1, round((end_s - start_s) * self._rate_hz))
        times_s = np.linspace(start_s, end_s, count, endpoint=False)
        self._placed.append((times_s, np.full((count, len(self.channels)), np.nan)))

    def _frames(self) -> Frames:
        placed, self._placed = self._placed, []
        times_s = np.concatenate([np.empty(0), *(times for times, _ in placed)])
        samples = np.concatenate([np.empty((0, len(self.channels))), *(x for _, x in placed)])
        return self._grid.push(times_s, samples, self._rate_hz)

    def _judge(self, frames: Frames, results: Results) -> None:
        judged = self._leads.push(frames).shifted(self._skipped_s)
        if judged.rows:
            end_s = self.judged_s = results.end_s = judged.first_s + len(judged.rows)
            due = sorted((seen for seen in self._waiting if seen.t < end_s), key=_order)
            self._waiting = {seen: None for seen in self._waiting if seen.t >= end_s}
            electrodes = self._contact.push(judged, due)
            results.leads += chain.from_iterable(judged.rows)
            results.electrodes += chain.from_iterable(electrodes)
            results.beats += self._beats(judged.beats_s)
            results.windows += self._windows.push(judged)
            results.turns += self._watch.push(judged.rows, electrodes, due, self.origin)
            results.gaps += [gap for gap in self._gaps if gap.time_s < end_s]
            self._gaps = [gap for gap in self._gaps if gap.time_s >= end_s]
        results.open_alerts = self._watch.open

    def _beats(self, beats_s: list[Floats]) -> list[Beat]:
        beats = (
            Beat(channel, math.floor(time_s * 1e4) / 1e4)
            for channel, times_s in zip(self.channels, beats_s, strict=True)
            for time_s in times_s.tolist()
        )
        return sorted(beats, key=lambda beat: beat.time_s)

    def _relative(self, seen: Observation) -> Observation:
        # Rounded, so that Unix times and times from zero give the very same number.
        return replace(seen, t=round(seen.t - self.origin, 3))


def analyze(inputs: Iterable[Input], settings: Settings) -> Iterator[Results]:
    """Runs a whole recording through a pipeline."""
    pipeline: Pipeline | None = None
    batch: list[Input] = []
    values = 0
    for item in inputs:
        batch.append(item)
        if isinstance(item, Chunk):
            pipeline = pipeline or Pipeline(item, settings)
            values += item.samples.size
            if values >= 100_000:
                yield pipeline.feed(batch)
                batch, values = [], 0
    if pipeline:
        yield pipeline.feed(batch)
        yield pipeline.finish()


def _order(seen: Observation) -> tuple[float, str]:
    """Breaks ties by content, as the order of arrival must not matter."""
    return seen.t, repr(seen)
