"""Cuts judged seconds into windows, and measures each lead in each."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats
from ..grid import RATE_HZ
from ..leads.rows import Judged, LeadSecond
from ..montage import Montage
from .measures import MEASURES
from .memory import BeatMemory, SnrMemory
from .rows import WINDOW_S, Window
from .span import SHORTEST_S, Findings, Span, measure_span
from .stretches import UV_PER_MV, mean_square

_NAMES = [measure.name for measure in MEASURES]


class _Piece(NamedTuple):
    """Some seconds of one window. Arrays are (lead, tick)."""

    signal: Floats
    band: Floats
    residual: Floats
    rail: Bools
    flat: Bools


class WindowMeter:
    """Measures every lead in the windows from 0, 15, 30 s and so on."""

    def __init__(self, montage: Montage, *, calibrated: bool) -> None:
        self._montage = montage
        self._calibrated = calibrated
        self._pieces: list[_Piece] = []
        self._rows: list[list[LeadSecond]] = []
        self._beats_s: list[list[float]] = [[] for _ in montage.channels]
        self._rhythms = [BeatMemory() for _ in montage.channels]
        self._snrs = [SnrMemory() for _ in montage.channels]

    def push(self, judged: Judged) -> list[Window]:
        """The windows that these seconds complete, by time and then by lead."""
        windows: list[Window] = []
        arrays = (judged.signal, judged.band, judged.residual, judged.rail, judged.flat)
        done, seconds = 0, len(judged.rows)
        while done < seconds:
            stop = min(seconds, done + WINDOW_S - len(self._rows))
            part = slice(done * RATE_HZ, stop * RATE_HZ)
            self._pieces.append(_Piece._make(array[:, part].copy() for array in arrays))
            self._rows += judged.rows[done:stop]
            for kept, beats_s in zip(self._beats_s, judged.beats_s, strict=True):
                first = beats_s.searchsorted(judged.first_s + done) if done else 0
                last = beats_s.searchsorted(judged.first_s + stop) if stop < seconds else None
                kept += beats_s[first:last].tolist()
            if len(self._rows) == WINDOW_S:
                # Counted back from the end, since time may have leapt within a gap.
                windows += self._close(judged.first_s + stop - WINDOW_S)
            done = stop
        return windows

    def _close(self, start_s: int) -> list[Window]:
        whole = self._pieces[0]
        if len(self._pieces) > 1:
            whole = _Piece._make(np.hstack(parts) for parts in zip(*self._pieces, strict=True))
        beats_s = [np.array(times) for times in self._beats_s]
        spans = [_span(whole, lead, times - start_s) for lead, times in enumerate(beats_s)]
        windows = []
        for lead, channel in enumerate(self._montage.channels):
            rows = [leads[lead] for leads in self._rows]
            missing = np.isnan(whole.signal[lead])
            # Values too large to square are no signal. They end as None, and need no warning.
            with np.errstate(all="ignore"):
                found = self._measure(lead, spans, rows)
            if lead not in self._montage.noise_leads:
                self._rhythms[lead].measure(found, start_s, beats_s[lead], rows, missing)
            masks = {"rail": whole.rail[lead], "flat": whole.flat[lead], "missing": missing}
            for name, mask in masks.items():
                found.values[f"{name}_share"] = np.count_nonzero(mask) / len(mask)
            windows.append(_window(channel, start_s, found))
        self._pieces, self._rows, self._beats_s = [], [], [[] for _ in beats_s]
        return windows

    def _measure(self, lead: int, spans: list[Span], rows: list[LeadSecond]) -> Findings:
        start, stop = spans[lead].unbroken()
        if stop - start < SHORTEST_S * RATE_HZ:
            return Findings(notes=["missing samples"])
        span = spans[lead].between(start, stop)
        has_ecg = lead not in self._montage.noise_leads
        noise, reference = None, None
        other = self._montage.noise_lead_of(lead)
        if other is not None and (beside := spans[other].between(start, stop)).shows_noise:
            noise = beside.band
            weights = self._montage.weights
            reference = _reference(span, beside, float(np.sign(weights[lead] @ weights[other])))
        found = measure_span(
            span, calibrated=self._calibrated, has_ecg=has_ecg, reference=reference
        )
        if has_ecg and span.shows_noise:
            seconds = [rows[tick // RATE_HZ] for tick in (span.beats + start).tolist()]
            scale = UV_PER_MV if self._calibrated else None
            self._snrs[lead].measure(found, span, noise, seconds, rows, uv_per_unit=scale)
        if len(span) < len(spans[lead]):
            found.notes.insert(0, f"measured on {len(span) // RATE_HZ} s without a gap")
        return found


def _span(piece: _Piece, lead: int, beats_s: Floats) -> Span:
    signal = piece.signal[lead]
    beats = np.minimum(np.rint(beats_s * RATE_HZ).astype(np.int64), len(signal) - 1)
    dead = piece.rail[lead] | piece.flat[lead]
    return Span(signal, piece.band[lead], piece.residual[lead], dead, beats)


def _reference(lead: Span, noise_lead: Span, sign: float) -> Floats | None:
    """The lead less its noise lead, if that is quieter, as when the shared electrode moves."""
    rest = lead.residual - sign * noise_lead.residual
    if mean_square(rest) < mean_square(lead.residual):
        return lead.signal - sign * noise_lead.signal
    return None


def _window(channel: str, time_s: int, found: Findings) -> Window:
    values = [None if v is None else float(v) for v in map(found.values.get, _NAMES)]
    if not all(map(math.isfinite, filter(None, values))):
        found.note("out of range")
        values = [v if v is not None and math.isfinite(v) else None for v in values]
    return Window(channel, time_s, tuple(values), "; ".join(found.notes) or None)
