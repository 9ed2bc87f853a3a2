"""Turns what a lead shows into its row for each second."""

import math
from collections import deque
from itertools import pairwise
from statistics import median

from ..grid import RATE_HZ
from .lead import Parts
from .rows import LeadSecond


class Verdicts:
    def __init__(self, channel: str, *, calibrated: bool) -> None:
        self._channel, self._calibrated = channel, calibrated
        self._beats: deque[tuple] = deque(maxlen=9)
        self._noise: deque[float] = deque(maxlen=7)
        self.qrs = 0.0

    def push(self, first_s: int, parts: Parts, noise: Parts | None, qrs: float | None) -> list:
        rows, beats, b = [], parts.beats.tolist(), 0
        floor = (noise or parts).levels["noise"].tolist()
        for s, (level, known) in enumerate(zip(parts.levels, parts.known, strict=True)):
            self._beats.extend(beats[b:known])
            b, time_s = known, first_s + s
            empty = LeadSecond(self._channel, time_s, 0.0, "poor", *[None] * 6)
            self._noise.append(floor[s])
            recent = [beat for beat in self._beats if beat[0] > (time_s - 8) * RATE_HZ]
            if level["present"] < 0.5:
                rows.append(empty._replace(score=None, grade="missing", reason="dropout"))
            elif level["rail"] + level["flat"] > 0.1:
                rows.append(empty._replace(reason="rail" if level["rail"] else "flat"))
            elif qrs is not None:
                rows.append(empty._replace(score=0.9, grade="good"))
            elif not recent or recent[-1][0] < (time_s - 2) * RATE_HZ:
                rows.append(empty._replace(reason="no_heartbeat"))
            else:
                size, rms = median(beat[3] for beat in recent) + 1e-12, median(self._noise) + 1e-12
                score = 1 / (1 + (6 * float(level["noise"]) / size) ** 3)
                grade = "good" if score > 0.8 else "fair" if score >= 0.5 else "poor"
                gaps = [b[0] - a[0] for a, b in pairwise(recent)]
                scale = 1000 if self._calibrated else None
                rows.append(
                    LeadSecond(
                        self._channel,
                        time_s,
                        score,
                        grade,
                        20 * math.log10(size / rms),
                        60 * RATE_HZ / max(1, median(gaps)) if gaps and grade != "poor" else None,
                        None if grade == "good" else "movement",
                        "two_lead" if noise else "single_lead",
                        scale and size * scale,
                        scale and rms * scale,
                    )
                )
        return rows
