"""Scales, ticks and paths. A place on an axis is a percentage of its length."""

import math
from collections.abc import Callable, Iterable
from datetime import datetime
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...quality.arrays import Floats

SIZE = 2000
"""Of a drawing, either way, before it is stretched to fit."""
_TIME_STEPS_S = (
    *(1, 2, 5, 10, 15, 30),
    *(60 * minutes for minutes in (1, 2, 5, 10, 15, 30)),
    *(3600 * hours for hours in (1, 2, 3, 6, 12, 24, 48, 168, 672)),
)


class Tick(NamedTuple):
    at: float
    text: str


class Scale(NamedTuple):
    low: float
    high: float
    log: bool = False

    @classmethod
    def around(cls, values: Iterable[float | None], least: float, *, log: bool = False) -> "Scale":
        """Holds the values with some room, and spans at least `least` units or decades."""
        known = [value for value in values if value is not None and (value > 0 or not log)]
        ends = np.array([min(known, default=1.0), max(known, default=1.0)])
        ends = np.log10(ends) if log else ends
        ends = ends.mean() + np.array([-0.5, 0.5]) * max(least, 1.2 * float(np.ptp(ends)))
        low, high = (10**ends if log else ends).tolist()
        return cls(low, high, log)

    def places(self, values: ArrayLike) -> Floats:
        """What lies beyond an end is put at that end. NaN and None give NaN."""
        inside = np.clip(np.asarray(values, float), self.low, self.high)
        if self.log:
            return 100 * np.log(inside / self.low) / math.log(self.high / self.low)
        return 100 * (inside - self.low) / (self.high - self.low)

    def place(self, value: float) -> float:
        return round(float(self.places(value)), 2)

    def ticks(self, text: Callable[[float], str], most: int = 5) -> list[Tick]:
        """At round values."""
        if self.log:
            decades = range(math.floor(math.log10(self.low)), math.ceil(math.log10(self.high)) + 1)
            choices = [
                [digit * 10.0**decade for decade in decades[::every] for digit in digits]
                for digits, every in (((1, 2, 5), 1), ((1, 3), 1), ((1,), 1), ((1,), 2), ((1,), 5))
            ]
        else:
            unit = 10.0 ** math.floor(math.log10((self.high - self.low) / most))
            choices = [_multiples(self, digit * unit) for digit in (1, 2, 5, 10)]
        inside = [[v for v in values if self.low <= v <= self.high] for values in choices]
        chosen = next((values for values in inside if len(values) <= most), inside[-1])
        return [Tick(self.place(value), text(value)) for value in chosen]


def clock_ticks(scale: Scale, local: Callable[[float], datetime], most: int = 6) -> list[Tick]:
    """At round times of day, on an axis of Unix time."""
    step_s = _time_step_s(scale, most)
    offset = local(scale.high).utcoffset()
    ticks = []
    for t in _multiples(scale, step_s, -offset.total_seconds() if offset else 0):
        moment = local(t)
        form = "%H:%M:%S" if step_s < 60 else "%H:%M"
        if step_s >= 86400 or (step_s >= 3600 and moment.hour == 0):
            form = "%a %d"
        ticks.append(Tick(scale.place(t), moment.strftime(form)))
    return ticks


def worn_ticks(scale: Scale, first_t: float) -> list[Tick]:
    """At round times since the wear began; none if the axis is too short for them to differ."""
    step_s = max(_time_step_s(scale, 6), 60)
    return [
        Tick(scale.place(t), _worn_label(t - first_t, step_s))
        for t in _multiples(scale, step_s, first_t)
        if t >= first_t
    ]


def line_path(across: Floats, up: Floats) -> str:
    """An SVG path through these places. NaN breaks it, and a lone point becomes a dot."""
    known = np.flatnonzero(~np.isnan(across + up))
    points = np.rint(np.column_stack([across, 100 - up])[known] * SIZE / 100).astype(int)
    runs = np.split(points, np.flatnonzero(np.diff(known) > 1) + 1) if len(known) else []
    return "".join(
        f"M{run[0, 0]} {run[0, 1]}l0 0 {' '.join(map(str, np.diff(run, axis=0).ravel().tolist()))}"
        for run in runs
    )


def boxes_path(
    scale: Scale, ranges: Iterable[tuple[float, float]], bottom: float = 0, top: float = 100
) -> str:
    """An SVG path of one box for each range of the axis. Boxes that touch become one."""
    inside = sorted((start, end) for start, end in ranges if end > scale.low and start < scale.high)
    boxes: list[list[int]] = []
    for left, right in np.rint(scale.places(inside) * SIZE / 100).astype(int).tolist():
        if boxes and left <= boxes[-1][1]:
            boxes[-1][1] = max(boxes[-1][1], right)
        else:
            boxes.append([left, right])
    y, height = round((100 - top) * SIZE / 100), round((top - bottom) * SIZE / 100)
    return "".join(f"M{left} {y}H{right}v{height}H{left}z" for left, right in boxes)


def _multiples(scale: Scale, step: float, origin: float = 0) -> list[float]:
    first, last = math.ceil((scale.low - origin) / step), math.floor((scale.high - origin) / step)
    return [origin + n * step for n in range(first, last + 1)]


def _time_step_s(scale: Scale, most: int) -> float:
    least_s = (scale.high - scale.low) / most
    return next((step_s for step_s in _TIME_STEPS_S if step_s >= least_s), least_s)


def _worn_label(seconds: float, step_s: float) -> str:
    hours, minutes = divmod(round(seconds / 60), 60)
    if step_s >= 3600:
        return f"{hours} h"
    return f"{hours} h {minutes:02}" if hours else f"{minutes} min"
