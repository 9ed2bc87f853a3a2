"""Every measure that needs nothing but one span of one lead, by the name of its column."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..grid import RATE_HZ
from . import comert, goyal, joutsen, pan_tompkins, popovic_maneski, qin, wqrs
from .mains import find_mains
from .measures import BIN_NAMES
from .pan_tompkins import PanTompkins
from .spectrum import Hum, Spectrum
from .stretches import UV_PER_MV, mean_square

SHORTEST_S = 5
"""The shortest span that can be measured."""

MOST_DEAD = 0.1
"""With more than this share on a rail or flat, the noise would seem smaller than it is."""


@dataclass(frozen=True)
class Span:
    """Consecutive ticks of one lead. The arrays are those of `Judged`."""

    signal: Floats
    band: Floats
    residual: Floats
    dead: Bools
    """On a rail or a flat line."""
    beats: Ints
    """The ticks of the R peaks."""

    def __len__(self) -> int:
        return len(self.signal)

    def between(self, start: int, stop: int) -> "Span":
        beats = self.beats[(self.beats >= start) & (self.beats < stop)] - start
        part = slice(start, stop)
        return Span(self.signal[part], self.band[part], self.residual[part], self.dead[part], beats)

    def unbroken(self) -> tuple[int, int]:
        """The start and stop of the longest stretch with nothing missing, cut to whole seconds."""
        gaps = np.concatenate(([-1], np.isnan(self.signal).nonzero()[0], [len(self)]))
        longest = (gaps[1:] - gaps[:-1]).argmax()
        start, stop = int(gaps[longest]) + 1, int(gaps[longest + 1])
        return start, stop - (stop - start) % RATE_HZ

    @cached_property
    def varies(self) -> bool:
        """Whether it has no gap, and is not constant."""
        return bool(self.signal.max() > self.signal.min())

    @cached_property
    def shows_noise(self) -> bool:
        """Whether it has no gap, and is alive for long enough that its noise can be measured."""
        return bool(np.count_nonzero(self.dead) <= MOST_DEAD * len(self) and self.varies)


@dataclass(slots=True)
class Findings:
    """Values by the name of their column, and the reasons for those that are absent or None."""

    values: dict[str, float | None] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def add(self, unless: str, **values: float | None) -> None:
        """Keeps `values`, and the note `unless` if any of them is None."""
        self.values |= values
        if None in values.values():
            self.note(unless)

    def note(self, reason: str) -> None:
        if reason not in self.notes:
            self.notes.append(reason)


def measure_span(
    span: Span,
    *,
    calibrated: bool,
    has_ecg: bool = True,
    reference: Floats | None = None,
    other_lines_hz: Sequence[float] = (),
) -> Findings:
    """Measures a span of at least 5 s with nothing missing, such as a window or the first 30 s.

    `reference` is a lead free of this one's artefact, for the noise score. `other_lines_hz` names
    interference, besides mains, that Joutsen's noise is to leave out.
    """
    found = Findings()
    if np.count_nonzero(span.dead) >= (1 - MOST_DEAD) * len(span) or not span.varies:
        found.note("rail or flat line")
        return found
    # Taking the beats from the unfiltered lead keeps the noise that lies outside the band.
    noise = span.signal - (span.band - span.residual)
    plain = Spectrum(noise)
    hum = find_mains(plain)
    found.add("no mains line", mains_hz=hum.mains_hz if hum.lines_hz else None)
    hum = hum._replace(lines_hz=(*hum.lines_hz, *other_lines_hz))

    if has_ecg:
        spectrum = Spectrum(span.signal)
        smooth, qrs_band, goyal_band, recorded = spectrum.steadied(hum).filtered(
            wqrs.smoothing, pan_tompkins.band, goyal.band, joutsen.recorded_band
        )
        _detect(found, span, wqrs.onsets(smooth, hum.mains_hz), qrs_band, reference, hum)
        _judge_shape(found, span, spectrum, goyal_band)
        if calibrated:
            _measure_distortion(found, recorded, span.beats)
    else:
        found.note("noise lead")

    if not calibrated:
        found.note("counts have no scale")
    if not span.shows_noise:
        found.note("rail or flat line")
    elif calibrated:
        found.values["mains_uv"] = UV_PER_MV * popovic_maneski.mains_rms(plain, hum.mains_hz)
        _measure_noise(found, span, plain.steadied(hum))
    return found


def _detect(
    found: Findings, span: Span, onsets: Ints, qrs_band: Floats, reference: Floats | None, hum: Hum
) -> None:
    lead = PanTompkins(qrs_band)
    clean, beats = lead, span.beats
    if reference is not None:
        clean = PanTompkins(*Spectrum(reference).steadied(hum).filtered(pan_tompkins.band))
        beats = clean.beats()
    found.add(
        "too few beats",
        bsqi=qin.bsqi(onsets, lead.beats(), len(span)),
        noise_score=comert.noise_score(lead, clean, beats),
    )


def _judge_shape(found: Findings, span: Span, spectrum: Spectrum, filtered: Floats) -> None:
    signal, beats = span.signal, span.beats
    found.add(
        "no variation",
        ssqi=qin.ssqi(signal),
        ksqi=qin.ksqi(signal),
        psqi=qin.psqi(spectrum),
        bassqi=qin.bassqi(spectrum),
        pursqi=qin.pursqi(signal),
        ensqi=qin.ensqi(signal),
        psdr=goyal.psdr(filtered),
    )
    found.add(
        "too few beats",
        bssqi=qin.bssqi(signal, beats),
        esqi=qin.esqi(signal, beats),
        pcasqi=qin.pcasqi(signal, beats),
    )
    found.add("too short for kurtosis", kurtosis=goyal.kurtosis(filtered))
    if span.shows_noise:
        found.add("no T-P stretch", tp_snr_db=goyal.tp_snr_db(filtered, beats))


def _measure_distortion(found: Findings, ecg: Floats, beats: Ints) -> None:
    if distortion := joutsen.distortion(ecg, beats):
        found.values["undershoot_uv"] = UV_PER_MV * distortion.undershoot
        found.values["recovery_uv_per_s"] = UV_PER_MV * distortion.recovery_per_s
    else:
        found.note("too few beats")


def _measure_noise(found: Findings, span: Span, noise: Spectrum) -> None:
    recorded, motion, st, rhythm = noise.filtered(
        joutsen.recorded_band, comert.band, popovic_maneski.st_band, popovic_maneski.rhythm_band
    )
    if level := joutsen.noise_level(recorded, span.beats):
        found.values["noise_pp_uv"] = UV_PER_MV * level.peak_to_peak
        found.values["noise_power_uv2"] = UV_PER_MV**2 * level.power
    artefact = comert.artefact(noise, motion)
    found.values["artefact_pp_uv"] = UV_PER_MV * artefact.peak_to_peak
    found.values["artefact_energy_uv2"] = UV_PER_MV**2 * artefact.energy_per_s
    found.values["tremor_uv"] = UV_PER_MV * popovic_maneski.tremor_rms(noise)
    for use, wander in (("st", st), ("rhythm", rhythm)):
        quiet = popovic_maneski.quiet(wander, RATE_HZ, span.dead)
        found.values |= {
            f"{use}_wander_uv": UV_PER_MV * math.sqrt(mean_square(wander)),
            f"{use}_longest_quiet_s": quiet.longest_s,
            f"{use}_quiet_5s_count": float(quiet.count_5s),
            f"{use}_quiet_2s_count": float(quiet.count_2s),
        }
        for name, share in zip(BIN_NAMES, popovic_maneski.histogram(wander), strict=True):
            found.values[f"{use}_{name}_share"] = share
