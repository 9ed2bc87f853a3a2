"""Writes the row of each second: its grade and the reason for it, the heart rate and the SNR."""

import math

import numpy as np

from ..arrays import Floats
from ..grid import RATE_HZ
from .features import FeatureMeter
from .levels import Level
from .parts import Parts
from .rows import Grade, LeadSecond, Reason
from .score import FAIR, GOOD, HUM, NOISE, fitted, score_ecg, score_noise
from .vitals import Pulse

_PRESENT = 0.5
"""The share of its samples below which a second is missing."""
_NOMINAL_QRS_MV = 1.0
"""What a noise lead is judged against until a heartbeat has been seen."""
_WANDER_OVER_NOISE = 4.0
_MUSCLE_OVER_MOTION = 0.55
_UNSEEN, _CALM_S = 2.0, 8
"""A noise lead cannot see the electrode that it does not share. So a lead with so many times its
noise, that was not good within so long, gives its SNR by its own noise."""
_HIDING = 0.1
"""Noise of less than this share of the QRS range cannot be why no beats are found."""


class Trouble:
    """Names what has troubled one lead over the last few seconds that were not good."""

    def __init__(self) -> None:
        self._sizes: list[float] = []

    def grade(self, level: Level, score: float) -> tuple[Grade, Reason | None]:
        if level.present >= _PRESENT and score < GOOD and not level.rail + level.flat:
            return "fair" if score >= FAIR else "poor", self._name(level)
        self._sizes = []
        if level.present < _PRESENT:
            return "missing", "dropout"
        if score >= GOOD:
            return "good", None
        return "poor", "rail" if level.rail else "flat"

    def _name(self, level: Level) -> Reason:
        now = [level.noise, level.motion, level.muscle, level.wander]
        self._sizes = [0.4 * a + 0.6 * b for a, b in zip(now, self._sizes or now, strict=True)]
        noise, motion, muscle, wander = self._sizes
        if level.coming:
            return "rail"
        if level.later > 2 * level.band > level.above:
            return "movement"
        if level.above / HUM.fair > max(level.noise / NOISE.fair, level.wander / 2):
            return "mains" if 2 * level.mains > level.above else "muscle"
        if wander > _WANDER_OVER_NOISE * noise:
            return "wander"
        return "muscle" if muscle > _MUSCLE_OVER_MOTION * motion else "movement"


class NoiseVerdicts:
    """The rows of a lead that carries next to no ECG."""

    def __init__(self, channel: str, *, calibrated: bool) -> None:
        self._channel, self._calibrated = channel, calibrated
        self._trouble = Trouble()

    def push(self, parts: Parts, floors: list[float | None], qrs: Floats) -> list[LeadSecond]:
        """`qrs` is the QRS range of the leads that this one serves, or 0."""
        if self._calibrated:
            qrs = np.where(qrs > 0, qrs, _NOMINAL_QRS_MV)
        scores = score_noise(parts.levels, qrs).tolist()
        rows = []
        for s, level in enumerate(map(Level._make, parts.levels.tolist())):
            grade, reason = self._trouble.grade(level, scores[s])
            if grade == "fair" and not qrs[s]:
                reason = "no_heartbeat"
            score = None if grade == "missing" else scores[s]
            noise_uv = _microvolts(floors[s], self._calibrated)
            verdict = (self._channel, parts.first_s + s, score, grade)
            rows.append(LeadSecond(*verdict, None, None, reason, "noise_lead", None, noise_uv))
        return rows


class EcgVerdicts:
    """The rows of a lead that should carry a heartbeat."""

    def __init__(self, channel: str, *, calibrated: bool) -> None:
        self._channel, self._calibrated = channel, calibrated
        self._features, self._trouble, self._pulse = FeatureMeter(), Trouble(), Pulse()
        self._whole_s = 0
        """Seconds in a row with no sample missing."""
        self._good_s = _CALM_S

    def push(
        self, parts: Parts, own: list[float | None], shared: list[float | None] | None
    ) -> tuple[list[LeadSecond], list[float]]:
        """Takes this lead's noise floors and its noise lead's. Also returns its QRS ranges."""
        features = self._features.push(parts)
        scores = score_ecg(parts.levels, features, fitted()).tolist()
        heartless, usual = features.heartless.tolist(), features.qrs.tolist()
        table = parts.beats.table
        beats = table[["tick", "confidence", "range"]].tolist()
        b = int(table["tick"].searchsorted(parts.first_s * RATE_HZ))
        pulse, rows, ranges = self._pulse, [], []

        for s, level in enumerate(map(Level._make, parts.levels.tolist())):
            time_s, score = parts.first_s + s, scores[s]
            grade, reason = self._trouble.grade(level, score)
            end, usable = (time_s + 1) * RATE_HZ, grade == "good" or grade == "fair"
            self._whole_s = self._whole_s + 1 if level.present == 1 else 0
            while b < len(beats) and beats[b][0] < end:
                if usable:
                    pulse.add(*beats[b], good=grade == "good", whole=self._whole_s >= 3)
                b += 1
            if not usable:
                pulse.interrupt()

            qrs, held = pulse.qrs, "" if usable and not pulse.holding else "_held"
            if qrs is None and not heartless[s]:
                qrs, held = usual[s], ""
            if heartless[s] and reason in ("movement", "muscle", "wander"):
                hidden = qrs is not None and level.noise > _HIDING * qrs
                reason = reason if hidden else "no_heartbeat"
            self._good_s = self._good_s + 1 if grade == "good" else 0
            two_lead, noise = shared[s] if shared else None, own[s]
            if two_lead and noise and noise > _UNSEEN * two_lead and self._good_s < _CALM_S:
                two_lead = None
            noise = two_lead or noise
            if qrs and own[s] and noise and not (heartless[s] and level.noise <= _HIDING * qrs):
                snr_db = 20 * math.log10(qrs / noise)
                method = ("two_lead" if two_lead else "single_lead") + held
            else:
                snr_db = qrs = noise = None
                method = reason if reason in ("dropout", "rail", "flat") else "no_heartbeat"

            ranges.append(pulse.qrs or 0.0)
            rows.append(
                LeadSecond(
                    self._channel,
                    time_s,
                    None if grade == "missing" else score,
                    grade,
                    snr_db,
                    pulse.rate_bpm(end) if usable else None,
                    reason,
                    method,
                    _microvolts(qrs, self._calibrated),
                    _microvolts(noise, self._calibrated),
                )
            )
        return rows, ranges


def live_noise(parts: Parts) -> list[float]:
    """Each second's RMS noise; 0 where the lead is missing, flat or on a rail for half of it."""
    levels = parts.levels
    live = levels["present"] - levels["rail"] - levels["flat"] >= _PRESENT
    return (levels["noise"] * live).tolist()


def _microvolts(size: float | None, calibrated: bool) -> float | None:
    return 1000 * size if size and calibrated else None
