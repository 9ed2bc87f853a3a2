"""How far a lead agrees with its reference: in its beats, their intervals and its waveform."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.ndimage import map_coordinates

from ..arrays import Bools, Floats
from ..grid import RATE_HZ
from ..study.stretch import five_minutes
from ..study.traces import intervals
from ..windows import WINDOW_S, comert, hrv, pan_tompkins
from ..windows.mains import find_mains
from ..windows.pan_tompkins import PanTompkins
from ..windows.span import SHORTEST_S
from ..windows.spectrum import Axis, Spectrum
from ..windows.stretches import cut, levelled, ticks
from .align import Alignment, Match, align
from .indices import SideBySide, side_by_side
from .lead import Lead, at, to_nearest

_SAME_BEAT_S = 0.1
_EDGE_S = 0.2
_FEWEST_INTERVALS = 5
_SPLINE_REACH = 16


class Agreement(NamedTuple):
    """The figures of a comparison. docs/compare.md defines them. None is unknown."""

    same_heart: bool | None
    compared_s: int = 0
    offset_s: float | None = None
    drift_ppm: float | None = None
    inverted: bool | None = None
    gain: float | None = None
    waveform_correlation: float | None = None
    unfiltered_correlation: float | None = None
    rr_correlation: float | None = None
    hrv_spectrum_correlation: float | None = None
    noise_score: float | None = None
    reference_noise_score: float | None = None
    reference_beats: int | None = None
    missed_beats: int | None = None
    extra_beats: int | None = None
    rr_bias_ms: float | None = None
    rr_lower_limit_ms: float | None = None
    rr_upper_limit_ms: float | None = None


class Comparison(NamedTuple):
    """Times are on the reference's clock."""

    figures: Agreement
    notes: list[str]
    alignment: Alignment | None = None
    rr_ms: Floats = np.empty((0, 2))
    """A row for each interval: the test lead's and the reference's."""
    spectra: Floats | None = None
    """The HRV spectra of the two, at `hrv.FREQ_HZ`."""
    course: Floats = np.empty((0, 2))
    """A row for each piece: its start, and its waveform correlation."""
    indices: Sequence[SideBySide] = ()


class _Piece(NamedTuple):
    start_s: int
    seconds: int
    product: float
    """Of the two leads' QRS complexes, which the noise hardly changes."""
    energy: float
    """Of the reference's."""
    correlation: float
    unfiltered: float
    beats: int
    scores: tuple[float, float, float]
    """The noise score of the test lead, of the test lead inverted, and of the reference."""


def compare(test: Lead, reference: Lead, *, one_clock: bool) -> Comparison:
    """Compares the seconds in which the reference is usable and the test lead has samples."""
    match = align(test, reference, one_clock=one_clock)
    indices = side_by_side(test, reference, match.alignment)
    return _compare(test, reference, match)._replace(indices=indices)


def _compare(test: Lead, reference: Lead, match: Match) -> Comparison:
    alignment, same_heart, doubt = match
    notes = [doubt] if doubt else []
    if alignment is None:
        return Comparison(Agreement(same_heart), notes)
    edges_s = alignment.to_test(np.arange(reference.duration_s + 1.0))
    both = at(test.present, edges_s[:-1] + 0.01) & at(test.present, edges_s[1:] - 0.01)
    compared = both & reference.usable & reference.present
    figures = Agreement(
        same_heart,
        int(compared.sum()),
        offset_s=float(alignment.to_reference(np.zeros(1))[0]),
        drift_ppm=1e6 * (1 / alignment.rate - 1),
    )
    if not compared.any():
        notes.append("The reference is usable in no second that the test lead covers.")
        return Comparison(figures, notes, alignment)

    # Intervals keep the test lead's own timing, but for its clock's rate.
    test_s = alignment.to_reference(test.beats_s)
    test_rr_s = np.diff(test.beats_s, prepend=np.nan) * alignment.rate
    reference_rr_s = intervals(reference.beats_s, compared)
    rr_ms = 1000 * _paired(test_s, test_rr_s, reference.beats_s, reference_rr_s)
    test_rr_s[np.isnan(intervals(test_s, compared)) | ~at(compared, test_s)] = np.nan
    spectra = _spectra([(test_s, test_rr_s), (reference.beats_s, reference_rr_s)], len(compared))
    if spectra is None:
        notes.append("The HRV spectra need 4 min of intervals within 5 min, in both leads.")
    figures = figures._replace(
        **_beats(test_s, reference.beats_s, compared),
        **_rhythm(rr_ms),
        hrv_spectrum_correlation=None if spectra is None else _correlation(*spectra),
    )
    pieces = list(_pieces(test, reference, alignment, compared))
    if not pieces:
        notes.append(f"The waveforms need {SHORTEST_S} s on end with a usable reference.")
        return Comparison(figures, notes, alignment, rr_ms, spectra)
    figures = figures._replace(**_waveform(pieces))
    course = np.array(
        [(p.start_s, (-1 if figures.inverted else 1) * p.correlation) for p in pieces]
    )
    return Comparison(figures, notes, alignment, rr_ms, spectra, course)


def aligned(test: Lead, alignment: Alignment, start_s: int, stop_s: int) -> Floats:
    """The test lead at the reference's ticks."""
    places = RATE_HZ * alignment.to_test(np.arange(start_s * RATE_HZ, stop_s * RATE_HZ) / RATE_HZ)
    first = max(0, int(places[0]) - _SPLINE_REACH)
    around = test.signal[first : int(places[-1]) + _SPLINE_REACH].astype(float)
    present = np.flatnonzero(~np.isnan(around))
    if not len(present):
        return np.zeros(len(places))
    bridged = np.interp(np.arange(len(around)), present, around[present] - around[present[0]])
    return np.asarray(map_coordinates(bridged, [places - first], order=3, mode="nearest"))


def band(axis: Axis) -> Floats:
    """In which waveforms are compared. Two devices seldom agree outside it."""
    return axis.highpass(0.5) * axis.lowpass(40) * axis.notch()


def _beats(test_s: Floats, reference_s: Floats, compared: Bools) -> dict:
    def counted(times_s: Floats) -> Bools:
        return at(compared, times_s - _EDGE_S) & at(compared, times_s + _EDGE_S)

    def matched(own_s: Floats, other_s: Floats) -> Bools:
        """Two beats match if each is the other's nearest, so that none matches twice."""
        lags_s = to_nearest(own_s, other_s)
        near = np.abs(lags_s) <= _SAME_BEAT_S
        back_s = to_nearest(own_s + np.where(near, lags_s, 0), own_s)
        return near & (np.abs(lags_s + back_s) < 1e-6)

    true, found = counted(reference_s), counted(test_s)
    return {
        "reference_beats": int(true.sum()),
        "missed_beats": int((true & ~matched(reference_s, test_s)).sum()),
        "extra_beats": int((found & ~matched(test_s, reference_s)).sum()),
    }


def _paired(test_s: Floats, test_rr_s: Floats, beats_s: Floats, rr_s: Floats) -> Floats:
    """Each interval of the reference, beside the test lead's that spans its middle.

    So a missed or an extra beat shows, as it would to someone who had only the test lead.
    """
    spanning = np.append(test_rr_s, np.nan)[test_s.searchsorted(beats_s - rr_s / 2)]
    pairs = np.column_stack((spanning, rr_s))
    return pairs[~np.isnan(pairs).any(axis=1)]


def _rhythm(rr_ms: Floats) -> dict:
    if len(rr_ms) < _FEWEST_INTERVALS:
        return {}
    differences = rr_ms[:, 0] - rr_ms[:, 1]
    bias, reach = float(differences.mean()), 1.96 * float(differences.std(ddof=1))
    return {
        "rr_correlation": _correlation(*rr_ms.T),
        "rr_bias_ms": bias,
        "rr_lower_limit_ms": bias - reach,
        "rr_upper_limit_ms": bias + reach,
    }


def _spectra(series: list[tuple[Floats, Floats]], duration_s: int) -> Floats | None:
    """Each lead's mean over the pieces in which both have a spectrum."""
    each = [
        [hrv.spectrum(beats_s[p], rr_s[p]) for p in five_minutes(beats_s, 0, duration_s)]
        for beats_s, rr_s in series
    ]
    pairs = [(a, b) for a, b in zip(*each, strict=True) if a is not None and b is not None]
    return np.mean(pairs, axis=0) if pairs else None


def _pieces(test: Lead, reference: Lead, alignment: Alignment, compared: Bools) -> Iterator[_Piece]:
    """Each run of compared seconds, cut into equal pieces of at most a window's length."""
    runs = np.flatnonzero(np.diff(compared, prepend=False, append=False)).reshape(-1, 2)
    for first_s, end_s in runs[runs[:, 1] - runs[:, 0] >= SHORTEST_S].tolist():
        count = -((first_s - end_s) // WINDOW_S)
        edges_s = np.linspace(first_s, end_s, count + 1).round().astype(int).tolist()
        for start_s, stop_s in pairwise(edges_s):
            true = reference.signal[start_s * RATE_HZ : stop_s * RATE_HZ].astype(float)
            inside = slice(*reference.beats_s.searchsorted([start_s, stop_s]))
            beats_s = reference.beats_s[inside] - start_s
            yield _piece(start_s, aligned(test, alignment, start_s, stop_s), true, beats_s)


def _piece(start_s: int, own: Floats, true: Floats, beats_s: Floats) -> _Piece:
    beats = np.rint(beats_s * RATE_HZ).astype(np.int64)
    (own_band, own_qrs), (true_band, true_qrs) = (
        spectrum.steadied(find_mains(spectrum)).filtered(band, pan_tompkins.band)
        for spectrum in map(Spectrum, (own, true))
    )
    clean = PanTompkins(true_qrs)
    scores = [
        comert.noise_score(stages, clean, beats)
        for stages in (PanTompkins(own_qrs), PanTompkins(-own_qrs), clean)
    ]
    ours, theirs = (
        levelled(cut(x, beats, ticks(0.05), ticks(0.05))) for x in (own_band, true_band)
    )
    return _Piece(
        start_s,
        len(true) // RATE_HZ,
        product=float((ours * theirs).sum()),
        energy=float((theirs * theirs).sum()),
        correlation=_correlation(own_band, true_band) or 0.0,
        unfiltered=_correlation(own, true) or 0.0,
        beats=0 if None in scores else len(beats),
        scores=(scores[0] or 0.0, scores[1] or 0.0, scores[2] or 0.0),
    )


def _waveform(pieces: list[_Piece]) -> dict:
    gains = [piece.product / piece.energy for piece in pieces if piece.energy]
    gain = float(np.median(gains)) if gains else 0.0
    sign = -1 if gain < 0 else 1
    seconds, beats = [p.seconds for p in pieces], [p.beats for p in pieces]
    filtered, unfiltered = np.average([(p.correlation, p.unfiltered) for p in pieces], 0, seconds)
    figures = {
        "inverted": gain < 0,
        "gain": abs(gain),
        "waveform_correlation": sign * float(filtered),
        "unfiltered_correlation": sign * float(unfiltered),
    }
    if any(beats):
        upright, inverted, own = np.average([p.scores for p in pieces], 0, beats).tolist()
        figures |= {"noise_score": inverted if gain < 0 else upright, "reference_noise_score": own}
    return figures


def _correlation(x: Floats, y: Floats) -> float | None:
    """Pearson's. None if either does not vary."""
    if not all(np.ptp(v) > 1e-9 * np.abs(v).max() for v in (x, y)):
        return None
    return float(np.corrcoef(x, y)[0, 1])
