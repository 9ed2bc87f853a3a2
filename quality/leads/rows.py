"""What the lead stage gives out."""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from ..arrays import Bools, Floats

Grade = Literal["good", "fair", "poor", "missing"]
Reason = Literal["movement", "muscle", "mains", "wander", "rail", "flat", "no_heartbeat", "dropout"]


class LeadSecond(NamedTuple):
    """One lead in the second from `time_s` to `time_s` + 1. None is a value that is unknown."""

    channel: str
    time_s: int
    score: float | None
    grade: Grade
    snr_db: float | None
    heart_rate_bpm: float | None
    reason: Reason | None
    """Why the grade is not good."""
    snr_method: str | None
    """How `snr_db` was found, or why it could not be."""
    qrs_uv: float | None
    noise_uv: float | None


@dataclass(frozen=True, slots=True)
class Judged:
    """Whole seconds whose verdicts are final. Arrays are (lead, tick) and cover just them."""

    first_s: int
    rows: list[list[LeadSecond]]
    """By second, then by lead."""
    beats_s: list[Floats]
    """For each lead, the times of its R peaks. A noise lead has none."""
    signal: Floats
    """Unfiltered, as in `Frames`: NaN where missing."""
    band: Floats
    """0.5–40 Hz without mains, in step with `signal`. No NaN."""
    residual: Floats
    """`band` less the heartbeats: the noise alone. No NaN."""
    rail: Bools
    flat: Bools

    def shifted(self, seconds: int) -> "Judged":
        """The same, that much later."""
        if not seconds:
            return self
        rows = [[row._replace(time_s=row.time_s + seconds) for row in leads] for leads in self.rows]
        beats_s = [beats + seconds for beats in self.beats_s]
        return replace(self, first_s=self.first_s + seconds, rows=rows, beats_s=beats_s)
