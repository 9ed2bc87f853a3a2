"""The page of a comparison of two leads."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure as Canvas

from ...quality.compare import Comparison, Lead
from ...quality.compare.agreement import aligned, band
from ...quality.grid import RATE_HZ
from ...quality.windows import hrv
from ...quality.windows.mains import find_mains
from ...quality.windows.span import SHORTEST_S
from ...quality.windows.spectrum import Spectrum
from . import plots
from .document import Column, Figure, Section, Table, number
from .page import Page, write_page

_LOOKS = plots.looks_of(["reference", "test"], "reference")
_MOST_POINTS = 4000


class Pair(NamedTuple):
    test: Lead
    reference: Lead
    comparison: Comparison


def write_comparison(
    pair: Pair, names: tuple[str, str], lines: list[tuple[str, str]], out: Path, *, simulated: bool
) -> None:
    """`names` are the test lead's and the reference's, and `lines` the figures in words."""
    found = pair.comparison
    figures = Section("agreement", "Agreement")
    columns = [Column("Figure", "figure"), Column("Value", "value")]
    figures.add(Table("figures", "The test lead against the reference.", columns, lines))
    figures.add(_waveforms(pair), _intervals(found), _spectra(found))
    indices = Section("indices", "Quality indices", "Qin et al. 2019")
    heads = [
        Column(head, f"{lead}_{key}", digits, lead.capitalize())
        for lead in ("test", "reference")
        for head, key, digits in (("median", "median", 3), ("good", "good", 0), ("of", "of", 0))
    ]
    rows = [[sqi.label, *sqi.test, *sqi.reference] for sqi in found.indices if sqi.test.windows]
    caption = "The ten indices of each lead, and the 15 s windows that they find good."
    note = "Of the time that the two share, or of each whole lead if they cannot be aligned."
    indices.add(Table("sqis", caption, [Column("Index", "index"), *heads], rows, note))
    indices.needs += [] if rows else ["They need 15 s of ECG."]
    page = Page(
        kicker="Comparison of two leads",
        title=" against ".join(name.rpartition(": ")[2] for name in names),
        facts=list(zip(("Test", "Reference"), names, strict=True)),
        sections=[figures, indices],
        simulated=simulated,
        warnings=found.notes,
    )
    write_page(page, out)


def _waveforms(pair: Pair) -> Figure | None:
    test, reference, found = pair
    if found.alignment is None or not len(found.course):
        return None
    alignment, figures = found.alignment, found.figures
    ordered = found.course[found.course[:, 1].argsort()]
    scale = (-1 if figures.inverted else 1) / (figures.gain or 1)

    def excerpt(axes: Axes, start_s: int) -> None:
        stop_s = start_s + SHORTEST_S
        signals = {
            "reference": reference.signal[start_s * RATE_HZ : stop_s * RATE_HZ].astype(float),
            "test": scale * aligned(test, alignment, start_s, stop_s),
        }
        for (name, x), width in zip(signals.items(), (1.3, 0.7), strict=True):
            spectrum = Spectrum(x)
            (shown,) = spectrum.steadied(find_mains(spectrum)).filtered(band)
            axes.plot(
                start_s + np.arange(len(x)) / RATE_HZ, shown, color=_LOOKS[name].colour, lw=width
            )
        axes.set(xlabel="Time (s)", ylabel=reference.unit, xmargin=0)

    def draw(canvas: Canvas) -> None:
        titles = ["A typical piece", "The worst piece", "Waveform correlation of each piece"]
        typical, worst, course = plots.panels(canvas, titles, 1)
        excerpt(typical, int(ordered[len(ordered) // 2, 0]))
        excerpt(worst, int(ordered[0, 0]))
        course.plot(found.course[:, 0] / 60, found.course[:, 1], ".", color=plots.COLOURS[0])
        course.set(xlabel="Time (min)", ylabel="r", ylim=(min(0, ordered[0, 1]) - 0.05, 1.05))
        plots.key(canvas, typical.lines, list(_LOOKS))

    caption = (
        "The waveforms in 0.5–40 Hz, on the reference’s clock, with the test lead brought to its "
        f"size and polarity. Each piece is shown for its first {SHORTEST_S} s."
    )
    return Figure("waveforms", caption, 125, draw)


def _intervals(found: Comparison) -> Figure | None:
    figures = found.figures
    levels = (figures.rr_upper_limit_ms, figures.rr_bias_ms, figures.rr_lower_limit_ms)
    if None in levels:
        return None
    test_ms, reference_ms = found.rr_ms.T
    dots: dict[str, Any] = {"color": plots.COLOURS[0], "markeredgewidth": 0, "alpha": 0.55}
    # Days of beats as vectors would make a file that no journal opens.
    dots["rasterized"] = len(test_ms) > _MOST_POINTS

    def draw(canvas: Canvas) -> None:
        altman, scatter = plots.panels(
            canvas, ["Bland-Altman", "One against the other"], 2, width_ratios=(3, 2)
        )
        altman.plot((test_ms + reference_ms) / 2, test_ms - reference_ms, "o", **dots)
        lines = [
            altman.axhline(level or 0, color=plots.INK, lw=0.7, ls=style)
            for level, style in zip(levels, ("--", "-", "--"), strict=True)
        ]
        low, high = altman.get_ylim()
        altman.set(xlabel="Mean of the two (ms)", ylabel="Test − reference (ms)")
        altman.set_ylim(min(low, -5), max(high, 5))
        scatter.plot(reference_ms, test_ms, "o", **dots)
        scatter.axline((reference_ms.mean(),) * 2, slope=1, color=plots.GREY, linewidth=0.6)
        scatter.set(xlabel="Reference (ms)", ylabel="Test (ms)")
        upper, bias, lower = (number(level or 0, 1) for level in levels)
        plots.key(
            canvas, lines[1:], [f"bias, {bias} ms", f"limits of agreement, {lower} to {upper} ms"]
        )

    caption = (
        f"The {len(test_ms)} RR intervals. Each of the reference’s is paired with the test lead’s "
        "that spans its middle, so a missed beat lies far above and an extra one far below."
    )
    return Figure("bland-altman", caption, 72, draw)


def _spectra(found: Comparison) -> Figure | None:
    if (spectra := found.spectra) is None:
        return None

    def draw(canvas: Canvas) -> None:
        axes = canvas.subplots()
        for (name, look), density, width in zip(
            _LOOKS.items(), spectra[::-1], (1.6, 0.8), strict=True
        ):
            axes.plot(hrv.FREQ_HZ, density, color=look.colour, linewidth=width, label=name)
        axes.set(xlabel="Frequency (Hz)", ylabel="Density (ms²/Hz)", xlim=(0, 0.4), ylim=(0, None))
        plots.key(canvas, axes.lines, list(_LOOKS))

    return Figure(
        "hrv-spectra", "The spectra of the RR intervals, averaged over pieces of 5 min.", 55, draw
    )
