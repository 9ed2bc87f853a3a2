"""The contact stage: a state for each electrode, each second."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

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
from .rows import Cause, ElectrodeSecond, State
from .signs import LeadReader, Signs
from .wiring import NOBODY, Numbers, Wiring


class _Verdict(NamedTuple):
    state: State
    cause: Cause | None = None
    shared_with: Numbers = NOBODY
    hidden_by: Numbers = NOBODY


_STABLE = _Verdict("stable")
_DROPOUT = _Verdict("no_data", "dropout")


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
        self._hum = LeadFault(wiring, onset_s=5, release_s=5)
        self._electrodes = [Electrode(limits) for _ in montage.electrodes]
        self._noise = NoiseBlame(wiring, self._electrodes)
        self._waiting: list[Observation] = []
        self._states: list[State | None] = [None for _ in wiring.names]
        self._since_s = [0 for _ in wiring.names]
        self._present = self._high = NOBODY
        self._heartless = False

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
            self._weigh(time_s, signs, noise)
            seconds.append([self._row(time_s, *pair) for pair in enumerate(self._verdicts())])
        self._waiting = waiting[used:]
        return seconds

    def _examine(self, judged: Judged) -> Iterable[tuple[Signs, Noise]]:
        if not judged.rows:
            return ()
        beats = _marked_beats(judged)
        signs = self._reader.push(judged, beats)
        live = [[n in s.present and n not in s.dead for n in range(len(beats))] for s in signs]
        return zip(signs, self._meter.push(judged, beats, np.array(live)), strict=True)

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
        for e in self._book.add(readings):
            if e != self._wiring.ground:
                reading = self._book.readings[e]
                self._electrodes[e].measure(time_s, reading.ohm, reading.freq_hz)

    def _restart(self, e: int, time_s: float, *, replaced: bool = False) -> None:
        self._book.restart(e, time_s, replaced=replaced)
        if e != self._wiring.ground:
            self._electrodes[e].restart(replaced=replaced)

    def _weigh(self, time_s: int, signs: Signs, noise: Noise) -> None:
        reports, dead = self._reports, self._dead
        self._present = present = signs.present
        self._high = high = self._book.high(time_s) if self._book.readings else NOBODY
        self._heartless = signs.heartless
        for lead in reports.off_leads:
            signs.dead[lead] = "lead_off"
        dead.update(signs.dead, present, reports.off_electrodes | high)
        self._hum.update(signs.humming, present, high)

        live = present
        if off := reports.off_electrodes.union(dead.suspects):
            live = live.difference(*(self._wiring.leads[e] for e in off))
            for e in off:
                self._restart(e, time_s)
        if signs.dead or dead.leads:
            live = live.difference(signs.dead, dead.leads)
        self._noise.update(time_s, noise, signs, live)

    def _verdicts(self) -> list[_Verdict]:
        verdicts = [
            self._lead_verdict(e) or self._noise_verdict(e) for e in range(len(self._electrodes))
        ]
        if (ground := self._wiring.ground) is not None:
            verdicts.append(self._lead_verdict(ground) or self._ground_verdict(verdicts))
        return verdicts

    def _lead_verdict(self, e: int) -> _Verdict | None:
        """The verdict of faults that take whole leads, if they leave nothing more to judge."""
        leads = self._wiring.leads[e] & self._present
        if e in self._reports.off_electrodes:
            return _Verdict("off", "lead_off")
        if not leads:
            return _DROPOUT
        dead, hum = self._dead, self._hum
        if e in dead.suspects:
            return _Verdict("off", dead.cause(e), dead.suspects[e])
        if not (dead.leads or hum.leads or self._reports.off_electrodes):
            return None
        if e in hum.suspects and not dead.leads.keys() >= leads:
            return _Verdict("degraded", "mains", hum.suspects[e])
        culprits = self._reports.off_electrodes.union(dead.suspects, hum.suspects)
        if leads.difference(dead.leads, *(self._wiring.leads[c] for c in culprits)):
            return None
        return _hidden(frozenset(c for c in culprits if self._wiring.leads[c] & leads))

    def _noise_verdict(self, e: int) -> _Verdict:
        electrode, twins = self._electrodes[e], self._noise.twins[e]
        if e in self._high and (electrode.settled or electrode.moving):
            return _Verdict(
                "degraded", "impedance", self._book.readings[e].shared_with & self._high
            )
        if hidden_by := self._noise.hidden_by[e]:
            return _hidden(hidden_by)
        if electrode.noisy:
            # Impedance or mounting can tell apart what the leads cannot.
            if marked := (twins | {e}) & self._high.union(self._reports.mounting):
                if e not in marked:
                    return _hidden(marked)
                twins &= marked
            if electrode.rhythmic or not electrode.decay:
                return _Verdict("movement", "rhythmic" if electrode.rhythmic else "burst", twins)
            heartless = self._heartless and electrode.decay == "unusable"
            return _Verdict("degraded", "no_heartbeat" if heartless else electrode.decay, twins)
        if electrode.settled:
            return _STABLE
        if electrode.acceptable or (electrode.settles_s and not self._heartless):
            return _Verdict("settling", "new_contact", twins)
        return _Verdict("settling", "no_heartbeat" if self._heartless else "not_improving", twins)

    def _ground_verdict(self, verdicts: list[_Verdict]) -> _Verdict:
        """The ground shows only through the others: it is sound if any of them is."""
        if self._wiring.ground in self._high:
            return _Verdict("degraded", "impedance")
        if any(verdict is _STABLE for verdict in verdicts):
            return _STABLE
        if any(verdict.cause == "new_contact" for verdict in verdicts):
            return _Verdict("settling", "new_contact")
        return _hidden(frozenset(e for e, v in enumerate(verdicts) if v.state != "no_data"))

    def _row(self, time_s: int, e: int, verdict: _Verdict) -> ElectrodeSecond:
        state, cause, shared_with, hidden_by = verdict
        if state != self._states[e]:
            self._states[e], self._since_s[e] = state, time_s
            if state == "stable":
                self._book.settled(e, time_s)
        wiring = self._wiring
        noise_uv = rise_db = left_s = None
        if e != wiring.ground and state != "no_data" and state != "off":
            electrode, noise_db = self._electrodes[e], self._noise.noise_db[e]
            if noise_db is not None:
                noise_uv = 1000 * 10 ** (noise_db / 20) if self._calibrated else None
                if electrode.baseline.level_db < math.inf:
                    rise_db = noise_db - electrode.baseline.level_db
            if cause == "new_contact" and electrode.settles_s:
                left_s = max(0, round(electrode.settles_s - time_s))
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


def _hidden(culprits: Numbers) -> _Verdict:
    return _Verdict("no_data", "hidden", hidden_by=culprits)
