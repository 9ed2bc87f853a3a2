"""The look of the figures: a journal's double column, in colours that all readers tell apart."""

import io
import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure as Canvas
from matplotlib.lines import Line2D
from matplotlib.ticker import EngFormatter, FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from ...quality.study.statistics import Sample
from .document import Figure

INK, GREY = "#1c2430", "#6b7480"
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7b3294", "#8c6d31")
"""Those of Okabe and Ito, with two darker ones in place of their yellow and black."""

_MARKERS = "os^Dv<>PX"
_WIDTH_MM = 180
_STYLE: Any = {
    "font.size": 8,
    "font.sans-serif": ["Arial", "Helvetica", "Liberation Sans", "DejaVu Sans"],
    "text.parse_math": False,  # Names come from the trial file, and may hold a dollar sign.
    "axes.titlesize": 8,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "axes.formatter.useoffset": False,
    "grid.color": "#e4e7eb",
    "grid.linewidth": 0.5,
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "lines.linewidth": 1.1,
    "lines.markersize": 3.5,
    "legend.frameon": False,
    "pdf.fonttype": 42,  # Journals turn away Type 3 fonts.
    "svg.hashsalt": "wearwatch",
}


class Look(NamedTuple):
    colour: str
    marker: str

    @property
    def line(self) -> dict[str, Any]:
        return {"color": self.colour, "marker": self.marker}


Looks = Mapping[str, Look]


def looks_of(groups: Sequence[str], reference: str | None = None) -> Looks:
    """A colour and a shape for each, so that they also differ when printed in grey."""
    others = [group for group in groups if group != reference]
    colours = {group: COLOURS[n % len(COLOURS)] for n, group in enumerate(others)}
    return {
        group: Look(colours.get(group, "#444b55"), _MARKERS[n % len(_MARKERS)])
        for n, group in enumerate(groups)
    }


def render(figure: Figure, formats: Iterable[str], *, simulated: bool) -> dict[str, bytes]:
    with mpl.rc_context(), warnings.catch_warnings():
        mpl.rcdefaults()
        mpl.rcParams.update(_STYLE)
        warnings.filterwarnings("ignore", "Glyph .* missing|constrained_layout not applied")
        size = (_WIDTH_MM / 25.4, (figure.height_mm + 5 * simulated) / 25.4)
        canvas = Canvas(figsize=size, layout="constrained")
        figure.draw(canvas)
        if simulated:
            canvas.suptitle(
                "SIMULATED DATA", x=0.995, ha="right", color="#b3261e", size=7, weight="bold"
            )
        files = {}
        for kind in formats:
            file, undated = io.BytesIO(), {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
            canvas.savefig(file, format=kind, metadata=undated[kind])
            canvas.set_layout_engine("none")  # Laying it out is half the work, and holds for all.
            files[kind] = file.getvalue()
        return files


def panels(canvas: Canvas, titles: Sequence[str], across: int, **shared: Any) -> list[Axes]:
    """Lettered, if there are several."""
    across = min(across, len(titles))
    grid = canvas.subplots(math.ceil(len(titles) / across), across, squeeze=False, **shared)
    for spare in grid.flat[len(titles) :]:
        spare.remove()
    for n, (axes, title) in enumerate(zip(grid.flat, titles, strict=False)):
        axes.set_title(f"{chr(ord('a') + n % 26)}  {title}" if len(titles) > 1 else title)
    return list(grid.flat[: len(titles)])


def legend(canvas: Canvas, looks: Looks, shown: Iterable[str]) -> None:
    wanted = set(shown)
    names = [name for name in looks if name in wanted]
    key(canvas, [Line2D([], [], **looks[name].line) for name in names], names)


def key(canvas: Canvas, handles: Sequence[Any], names: Sequence[str]) -> None:
    across = max(1, min(len(names), 125 // (max(map(len, names), default=0) + 7)))
    across = math.ceil(len(names) / math.ceil(len(names) / across)) if names else 1
    canvas.legend(handles, names, loc="outside lower center", ncols=across, columnspacing=1.5)


def boxes(axes: Axes, looks: Looks, clusters: Mapping[str, Mapping[str, Sample]]) -> None:
    """A cluster of boxes at each label: quartiles, median and range, and a point a subject."""
    groups = [group for group in looks if any(group in cluster for cluster in clusters.values())]
    step = min(0.8 / max(1, len(groups)), 0.3)
    for n, group in enumerate(groups):
        places = {
            place + step * (n - (len(groups) - 1) / 2): np.array(list(cluster[group].values()))
            for place, cluster in enumerate(clusters.values())
            if cluster.get(group)
        }
        colour, marker = looks[group]
        if boxed := {x: values for x, values in places.items() if len(values) > 2}:
            x = np.array(list(boxed))
            quartiles = [np.percentile(values, [0, 25, 50, 75, 100]) for values in boxed.values()]
            low, q1, median, q3, high = np.array(quartiles).T
            axes.vlines(x, low, high, color=colour, linewidth=0.6)
            for bar in axes.bar(x, q3 - q1, 0.8 * step, q1, color=colour, alpha=0.25, linewidth=0):
                bar.sticky_edges.y.clear()
            axes.hlines(median, x - 0.4 * step, x + 0.4 * step, color=colour, linewidth=1.3)
        xs = [x + 0.22 * step * np.sin(2.4 * np.arange(len(v))) for x, v in places.items()]
        size = 2.2 if boxed else 4.5
        if places:
            points = np.concatenate(xs), np.concatenate(list(places.values()))
            axes.plot(*points, marker, color=colour, markersize=size, markeredgewidth=0)
    axes.set_xticks(range(len(clusters)), list(clusters))
    axes.set_xlim(-0.5, len(clusters) - 0.5)
    axes.tick_params(axis="x", length=0)


def course(axes: Axes, look: Look, samples: Mapping[Any, Sample]) -> None:
    """The median over subjects at each x, in the band of their quartiles. No sample breaks it."""
    if x := sorted(samples):
        each = (list(samples[at].values()) or [np.nan] for at in x)
        q1, median, q3 = np.array([np.percentile(values, [25, 50, 75]) for values in each]).T
        axes.fill_between(x, q1, q3, color=look.colour, alpha=0.15, linewidth=0)
        axes.plot(x, median, **look.line, markersize=3.5 if len(x) < 20 else 2)


def logarithmic(axes: Axes, which: str) -> None:
    """With 10k and 1M in place of powers of ten. Call it once the data is drawn."""
    axis: Axis = axes.xaxis if which == "x" else axes.yaxis
    (axes.set_xscale if which == "x" else axes.set_yscale)("log")
    low, high = sorted(axis.get_view_interval())
    steps = (1,) if high > 100 * low else (1, 2, 5) if high > 4 * low else range(1, 10)
    if high > 1.5 * low:
        axis.set_major_locator(
            LogLocator(subs=tuple(steps), numticks=5 if which == "x" and high > 1e5 * low else 9)
        )
    else:
        axis.set_major_locator(MaxNLocator(4))
    large = EngFormatter(sep="").format_eng
    axis.set_major_formatter(FuncFormatter(lambda x, _: large(x) if x >= 1000 else f"{x:g}"))
    axis.set_minor_formatter(NullFormatter())
    axes.tick_params(which="minor", length=0)
