"""The papers' measures on the spans that the papers use, which are no 15 s windows.

Values go by the names of the windows' columns. One that cannot be measured is absent.
"""

import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from ..arrays import Floats
from ..grid import RATE_HZ
from ..windows import hrv, joutsen
from ..windows.mains import find_mains
from ..windows.memory import SnrMemory
from ..windows.span import SHORTEST_S, Findings, measure_span
from ..windows.spectrum import Spectrum
from ..windows.stretches import UV_PER_MV, cut, ticks
from .traces import Trace, intervals

BEAT_S = np.arange(-ticks(0.3), ticks(0.5) + 1) / RATE_HZ
"""The times of an average beat, from its R peak."""

_FEWEST_BEATS = 5

Values = dict[str, float]


def snr(lead: Trace, noise_lead: Trace | None, memory: SnrMemory) -> Values:
    """Joutsen's SNR. `memory` keeps the last QRS range, for when movement hides the beats."""
    start_s, stop_s = lead.unbroken()
    lead = lead.between(start_s, stop_s)
    if len(lead) < SHORTEST_S or not lead.span.shows_noise:
        return {}
    beside = None if noise_lead is None else noise_lead.between(start_s, stop_s).span
    noise = beside.band if beside and beside.shows_noise else None
    seconds = [lead.rows[tick // RATE_HZ] for tick in lead.span.beats.tolist()]
    found = Findings()
    memory.measure(found, lead.span, noise, seconds, lead.rows, uv_per_unit=None)
    return known(found.values)


def noise(lead: Trace, lines_hz: Sequence[float] = ()) -> Values:
    """All that Joutsen, Cömert and Popović-Maneski measure of a lead in mV, less its beats."""
    lead = lead.between(*lead.unbroken())
    if len(lead) < SHORTEST_S:
        return {}
    found = measure_span(lead.span, calibrated=True, has_ecg=False, other_lines_hz=lines_hz)
    return known(found.values)


def noise_floor(shorted: Trace, lines_hz: Sequence[float] = ()) -> Values:
    """Joutsen's two noise figures of a shorted input, which on skin would count as a flat line."""
    span = shorted.between(*shorted.unbroken()).span
    if len(span) < SHORTEST_S * RATE_HZ:
        return {}
    level = joutsen.noise_level(_recorded(span.signal, lines_hz), span.beats[:0])
    if level is None:
        return {}
    return {
        "noise_pp_uv": UV_PER_MV * level.peak_to_peak,
        "noise_power_uv2": UV_PER_MV**2 * level.power,
    }


def average_beat(lead: Trace) -> tuple[Floats | None, Values]:
    """The median beat in mV at `BEAT_S`, with its undershoot and recovery slope."""
    lead = lead.between(*lead.unbroken())
    beats = lead.span.beats[lead.usable[lead.span.beats // RATE_HZ]]
    if len(beats) < _FEWEST_BEATS or not lead.span.shows_noise:
        return None, {}
    ecg = _recorded(lead.span.signal, ())
    shapes = cut(ecg, beats, ticks(-BEAT_S[0]), ticks(BEAT_S[-1]))
    distortion = joutsen.distortion(ecg, beats)
    if not len(shapes) or distortion is None:
        return None, {}
    level = shapes[:, (BEAT_S > -0.1) & (BEAT_S < -0.06)].mean(axis=1, keepdims=True)
    return np.median(shapes - level, axis=0), {
        "undershoot_uv": UV_PER_MV * distortion.undershoot,
        "recovery_uv_per_s": UV_PER_MV * distortion.recovery_per_s,
    }


def variability(lead: Trace) -> Values:
    """Qin's HRV of the whole stretch. The powers are means over pieces of 5 min."""
    rr_s = intervals(lead.beats_s, lead.usable)
    in_time = hrv.time_domain(rr_s)
    values = known(in_time._asdict()) if in_time else {}
    pieces = five_minutes(lead.beats_s, 0, len(lead))
    found = filter(None, (hrv.frequency_domain(lead.beats_s[p], rr_s[p]) for p in pieces))
    if powers := [(piece.lf_ms2, piece.hf_ms2, piece.total_power_ms2) for piece in found]:
        lf, hf, total = np.mean(powers, axis=0).tolist()
        values |= {"lf_ms2": lf, "hf_ms2": hf, "total_power_ms2": total}
        if hf:
            values |= {"lf_hf_ratio": lf / hf, "lf_hf_share": (lf + hf) / total}
    return values


def five_minutes(beats_s: Floats, start_s: float, end_s: float) -> Iterable[slice]:
    """The beats of each piece that an HRV spectrum is taken of."""
    edges = beats_s.searchsorted(np.arange(start_s, end_s + hrv.SPECTRUM_S, hrv.SPECTRUM_S))
    return map(slice, edges[:-1].tolist(), edges[1:].tolist())


def known(values: Mapping[str, float | None]) -> Values:
    return {k: float(v) for k, v in values.items() if v is not None and math.isfinite(v)}


def _recorded(signal: Floats, lines_hz: Sequence[float]) -> Floats:
    spectrum = Spectrum(signal)
    hum = find_mains(spectrum)
    hum = hum._replace(lines_hz=(*hum.lines_hz, *lines_hz))
    return spectrum.steadied(hum).filtered(joutsen.recorded_band)[0]
