"""The measures that look back beyond their window: HRV, and the SNR under movement."""

import numpy as np

from ..arrays import Bools, Floats
from ..grid import RATE_HZ
from ..leads.rows import LeadSecond
from . import hrv, joutsen
from .rows import WINDOW_S
from .span import Findings, Span
from .stretches import decibels

_USABLE = ("good", "fair")
_HIDES_BEATS = ("movement", "muscle", "mains", "wander")
_FEWEST_BEATS = 3
_LONGEST_RR_S = 3.0


class BeatMemory:
    """One lead's beats of the last 5 min."""

    def __init__(self) -> None:
        self._beats_s = np.empty(0)
        self._rr_s = np.empty(0)
        self._open_s = np.nan
        """The last beat, if nothing has spoilt the signal since."""

    def measure(
        self, found: Findings, start_s: int, beats_s: Floats, rows: list[LeadSecond], missing: Bools
    ) -> None:
        """Adds the HRV of the window from `start_s`. An interval belongs to where it ends."""
        spoilt = missing | np.repeat([row.grade not in _USABLE for row in rows], RATE_HZ)
        spoilt_s = start_s + np.flatnonzero(spoilt) / RATE_HZ
        times_s = np.concatenate(([self._open_s], beats_s))
        spoilt_before = np.concatenate(([0], spoilt_s.searchsorted(beats_s)))
        rr_s = times_s[1:] - times_s[:-1]
        rr_s[(spoilt_before[1:] > spoilt_before[:-1]) | (rr_s > _LONGEST_RR_S)] = np.nan
        self._open_s = float(times_s[-1]) if spoilt_before[-1] == len(spoilt_s) else np.nan

        recent = self._beats_s >= start_s + WINDOW_S - hrv.SPECTRUM_S
        self._beats_s = np.concatenate((self._beats_s[recent], beats_s))
        self._rr_s = np.concatenate((self._rr_s[recent], rr_s))
        if in_time := hrv.time_domain(rr_s):
            found.add("too few clean intervals", **in_time._asdict())
        else:
            found.note("too few clean intervals")
        if in_frequency := hrv.frequency_domain(self._beats_s, self._rr_s):
            found.add("intervals do not vary", **in_frequency._asdict())
        else:
            found.note("HRV spectrum needs 4 clean min")


class SnrMemory:
    """One lead's last QRS range at rest, which stands in while movement hides the beats."""

    def __init__(self) -> None:
        self._qrs: float | None = None

    def measure(
        self,
        found: Findings,
        span: Span,
        noise_lead: Floats | None,
        beat_rows: list[LeadSecond],
        rows: list[LeadSecond],
        *,
        uv_per_unit: float | None,
    ) -> None:
        """Adds Joutsen's SNR. `beat_rows` holds the second of each beat, `rows` every second."""
        trusted = span.beats[np.array([row.grade in _USABLE for row in beat_rows], np.bool_)]
        qrs, held = None, False
        if len(trusted) >= _FEWEST_BEATS:
            qrs = self._qrs = joutsen.qrs_range(span.band, trusted)
        elif 2 * sum(row.reason in _HIDES_BEATS for row in rows) >= len(span) // RATE_HZ:
            # Only noise earns the stand-in. A quiet lead with no heart in it must not look good.
            held = self._qrs is not None
            qrs = self._qrs if held else joutsen.qrs_range(span.band, span.beats)
        own_db = snr_db = decibels(qrs, joutsen.noise_rms(span.residual, span.beats))
        if noise_lead is not None:
            snr_db = decibels(qrs, joutsen.noise_rms(noise_lead, span.beats))
        unless = "too few beats" if qrs is None else "no noise to measure"
        found.add(unless, snr_db=snr_db, snr_single_lead_db=own_db)
        if snr_db is not None:
            found.values |= {"snr_two_lead": noise_lead is not None, "snr_qrs_held": held}
        if qrs is not None and uv_per_unit:
            found.values["qrs_uv"] = uv_per_unit * qrs
