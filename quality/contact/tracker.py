"""The contact stage: a state for each electrode, each second."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from ..arrays import Bools
from ..grid import RATE_HZ
from ..inputs import Impedance, LeadOff, Mark, Mounting, Observation
from ..leads.rows import Judged
from ..montage import Montage
from .blame import NoiseBlame
from .electrode import Electrode
from .faults import LeadFault
from .impedance import ImpedanceBook
from .limits import ContactLimits
from .noise import Noise, NoiseMeter
from .reports import Reports
from .rows import ElectrodeSecond, State
from .signs import LeadReader, Signs
from .verdicts import Findings, Verdict, Verdicts
from .wiring import NOBODY, Wiring


class ContactTracker:
    """Follows the contact of every electrode of one montage."""

    def __init__(self, montage: Montage, limits: ContactLimits, *, calibrated: bool) -> None:
        self._calibrated = calibrated
        self._wiring = wiring = Wiring(montage)
        self._meter = NoiseMeter(montage)
        self._reader = LeadReader(montage, wiring, calibrated=calibrated)
        self._reports = Reports(wiring, montage.channels)
        self._book = ImpedanceBook(wiring, limits)
        self._dead = LeadFault(wiring, onset_s=2, release_s=3)
        self._hum = LeadFault(wiring, onset_s=3, release_s=10)
        self._electrodes = [Electrode(limits) for _ in montage.electrodes]
        self._noise = NoiseBlame(wiring, self._electrodes)
        self._verdicts = Verdicts(wiring, self._electrodes, self._noise, self._dead, self._hum)
        self._waiting: list[Observation] = []
        self._states: list[State | None] = [None for _ in wiring.names]
        self._since_s = [0 for _ in wiring.names]
        self._off = NOBODY

    def push(
        self, judged: Judged, observations: Sequence[Observation]
    ) -> list[list[ElectrodeSecond]]:
        """Rows by second, then by electrode: the montage's, then its ground.

        `observations` are sorted by time. A second uses those made before its end.
        """
        waiting = self._waiting + list(observations)
        seconds, used = [], 0
        for time_s, (signs, noise) in enumerate(self._examine(judged), judged.first_s):
            first = used
            while used < len(waiting) and waiting[used].t < time_s + 1:
                used += 1
            if used > first:
                self._observe(time_s, waiting[first:used])
            verdicts = self._verdicts.of(self._weigh(time_s, signs, noise))
            seconds.append([self._row(time_s, *pair) for pair in enumerate(verdicts)])
        self._waiting = waiting[used:]
        return seconds

    def _examine(self, judged: Judged) -> Iterable[tuple[Signs, Noise]]:
        if not judged.rows:
            return ()
        beats = _marked_beats(judged)
        signs = self._reader.push(judged, beats)
        live, poor = np.zeros((2, len(signs), len(beats)), np.bool_)
        for lead in range(len(beats)):
            live[:, lead] = [lead in second.present and lead not in second.dead for second in signs]
            poor[:, lead] = [lead in second.poor for second in signs]
        return zip(signs, self._meter.push(judged, beats, live, poor), strict=True)

    def _observe(self, time_s: int, observations: list[Observation]) -> None:
        for seen in observations:
            if isinstance(seen, LeadOff):
                self._reports.flag(seen)
            elif isinstance(seen, Mounting):
                self._reports.mount(seen)
            elif isinstance(seen, Mark) and seen.kind in ("reattached", "replaced"):
                for e, name in enumerate(self._wiring.names):
                    if seen.electrode in (None, name):
                        self._reports.mounting.pop(e, None)
                        self._restart(e, seen.t, replaced=seen.kind == "replaced")
        readings = [seen for seen in observations if isinstance(seen, Impedance)]
        settling = frozenset(e for e, one in enumerate(self._electrodes) if one.new)
        for e in self._book.add(readings, settling):
            if e in settling and (new := self._electrodes[e].new):
                reading = self._book.readings[e]
                new.measure(time_s, reading.ohm, reading.freq_hz)

    def _restart(self, e: int, time_s: float, *, replaced: bool = False) -> None:
        self._book.restart(e, time_s, replaced=replaced)
        if e != self._wiring.ground:
            self._electrodes[e].restart(replaced=replaced)

    def _weigh(self, time_s: int, signs: Signs, noise: Noise) -> Findings:
        flagged, dead, hum = self._reports.off_electrodes, self._dead, self._hum
        for lead in self._reports.off_leads:
            signs.dead[lead] = "lead_off"
        dead.update(signs.dead, signs.present, flagged)
        hum.update(signs.humming, signs.present, NOBODY)

        live = signs.present
        off = flagged.union(dead.suspects) if dead.suspects else flagged
        if off or self._off or signs.dead or dead.leads:
            live = live.difference(signs.dead, dead.leads, *(self._wiring.leads[e] for e in off))
            for e in self._off - off:
                self._restart(e, time_s)
            self._off = off
        self._noise.update(time_s, noise, signs, live, dead.flickering | hum.flickering)
        high = self._book.high(time_s) if self._book.readings else {}
        return Findings(time_s, signs.present, signs.heartless, flagged, off, high)

    def _row(self, time_s: int, e: int, verdict: Verdict) -> ElectrodeSecond:
        state, cause, shared_with, hidden_by = verdict
        if state != self._states[e]:
            self._states[e], self._since_s[e] = state, time_s
        wiring = self._wiring
        noise_uv = rise_db = left_s = None
        if e != wiring.ground and state != "no_data" and state != "off":
            electrode, noise_db = self._electrodes[e], self._noise.noise_db[e]
            if noise_db is not None:
                noise_uv = 1000 * 10 ** (noise_db / 20) if self._calibrated else None
                if electrode.baseline.level_db < math.inf:
                    rise_db = noise_db - electrode.baseline.level_db
            if cause == "new_contact" and electrode.new and electrode.new.end_s < math.inf:
                left_s = round(max(0, electrode.new.end_s - time_s))
        reading = self._book.readings.get(e)
        return ElectrodeSecond(
            wiring.names[e],
            time_s,
            state,
            noise_uv,
            reading.ohm if reading else None,
            self._since_s[e],
            cause,
            wiring.listed(shared_with) if shared_with else None,
            max(0, time_s - math.floor(reading.t)) if reading else None,
            left_s,
            wiring.listed(hidden_by) if hidden_by else None,
            rise_db,
            self._reports.mounting.get(e),
            *(self._book.details(e) if reading else (None, None, None, None)),
        )


def _marked_beats(judged: Judged) -> Bools:
    beats = np.zeros(judged.signal.shape, np.bool_)
    for marks, beats_s in zip(beats, judged.beats_s, strict=True):
        ticks = np.floor(beats_s * RATE_HZ).astype(np.int64) - judged.first_s * RATE_HZ
        marks[ticks[(ticks >= 0) & (ticks < len(marks))]] = True
    return beats
