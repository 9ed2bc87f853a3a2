"""Derives the limits of the indices to which Qin et al. (2019) give only a direction.

    python -m benchmarks.sqi_limits DATA_FOLDER [--write]

Prints the table in docs/measures.md. With --write, it also replaces quality/windows/limits.json.
"""

import argparse
import json
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.stats import mannwhitneyu

from wearwatch.quality import windows
from wearwatch.quality.arrays import Bools, Floats
from wearwatch.quality.grid import to_grid
from wearwatch.quality.leads import Judged, LeadJudge
from wearwatch.quality.montage import Montage
from wearwatch.quality.windows import MEASURES, WINDOW_S, WindowMeter

from .datasets import GRADE_SETS, Record

LEAD = Montage.of(["ecg"])

# 1 where the paper counts higher values as better, and -1 where lower.
_DIRECTIONS = {
    **dict.fromkeys(("bsqi", "ssqi", "bassqi", "bssqi", "esqi", "pursqi"), 1),
    "ensqi": -1,
    "pcasqi": 1,
}
_STARTS_S = (0, 5, 10)
_USABLE_UP_TO, _UNUSABLE_FROM = 0.1, 1 / 3
_FOLDS = 5


class Labelled(NamedTuple):
    """Windows of one set, with one index turned so that higher is better."""

    values: Floats
    usable: Bools
    folds: Floats

    def only(self, kept: Bools) -> "Labelled":
        return Labelled(self.values[kept], self.usable[kept], self.folds[kept])

    def balanced_accuracy(self, good: Bools) -> Floats:
        """Of verdicts on the windows, which run along the last axis."""
        return (
            good[..., self.usable].mean(axis=-1) + 1 - good[..., ~self.usable].mean(axis=-1)
        ) / 2

    def auroc(self) -> float:
        usable, unusable = self.values[self.usable], self.values[~self.usable]
        return float(mannwhitneyu(usable, unusable)[0]) / len(usable) / len(unusable)


def judge(record: Record, start_s: int = 0) -> Judged:
    """A record from `start_s` on, as the window stage receives it."""
    after_the_end = np.full(round(2 * record.rate_hz), np.nan)
    samples = np.concatenate([record.signal[round(start_s * record.rate_hz) :], after_the_end])
    frames = to_grid(samples[:, None], record.rate_hz)
    return LeadJudge(LEAD, calibrated=record.calibrated).push(frames)


def labelled_windows(record: Record, fold: int) -> Iterator[list[float | None]]:
    """Whether usable, the fold and every measure, for each window whose labels leave no doubt."""
    if record.segments is None:
        return
    unusable = np.full(int(len(record.signal) / record.rate_hz) + WINDOW_S, np.nan)
    for second in range(record.segments.length_s):
        unusable[record.segments.start_s + second] = record.segments.unusable
    for start_s in _STARTS_S:
        for window in WindowMeter(LEAD, calibrated=record.calibrated).push(judge(record, start_s)):
            share = unusable[start_s + window.time_s :][:WINDOW_S].mean()
            if share <= _USABLE_UP_TO or share >= _UNUSABLE_FROM:
                yield [share <= _USABLE_UP_TO, fold, *window.values]


def best_limit(sets: list[Labelled]) -> float:
    """The limit with the highest balanced accuracy, each set weighing the same."""
    limits = np.quantile(np.concatenate([one.values for one in sets]), np.linspace(0.01, 0.99, 99))
    accuracy = sum(one.balanced_accuracy(one.values >= limits[:, None]) for one in sets)
    return float(limits[np.argmax(accuracy)])


def held_out_accuracy(sets: list[Labelled]) -> list[float]:
    """For each set, with each person judged by a limit that was fitted without them."""
    limits = np.array(
        [best_limit([one.only(one.folds != fold) for one in sets]) for fold in range(_FOLDS)]
    )
    return [float(s.balanced_accuracy(s.values >= limits[s.folds.astype(int)])) for s in sets]


def crossed_accuracy(sets: list[Labelled]) -> list[float]:
    """For each set, with the limit fitted on the others."""
    limits = [best_limit([other for other in sets if other is not one]) for one in sets]
    return [float(s.balanced_accuracy(s.values >= x)) for s, x in zip(sets, limits, strict=True)]


def _table(records: list[Record]) -> Floats:
    persons = sorted({record.person for record in records})
    rows = (labelled_windows(record, persons.index(record.person) % _FOLDS) for record in records)
    return np.array([row for some in rows for row in some], float)


def _column(table: Floats, name: str) -> Labelled:
    column = [measure.name for measure in MEASURES].index(name)
    values = np.abs(table[:, 2 + column]) if MEASURES[column].unsigned else table[:, 2 + column]
    return Labelled(_DIRECTIONS[name] * values, table[:, 0] > 0, table[:, 1]).only(
        ~np.isnan(values)
    )


def _rounded(limit: float) -> float:
    """To two figures, counted from 1 for a limit close to it."""
    return 1 - float(f"{1 - limit:.2g}") if 0.9 < limit < 1 else float(f"{limit:.2g}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--write", action="store_true")
    options = parser.parse_args()
    tables = {name: _table(list(load(options.folder))) for name, load in GRADE_SETS.items()}
    for name, table in tables.items():
        print(f"{name}: {table[:, 0].sum():.0f} usable windows of {len(table)}")
    print(f"| index | good | AUROC | persons left out | other set's limit | ({' / '.join(tables)})")
    limits: dict[str, tuple[float | None, float | None]] = {}
    for name, direction in _DIRECTIONS.items():
        sets = [_column(table, name) for table in tables.values()]
        aurocs = [one.auroc() for one in sets]
        limit = round(_rounded(direction * best_limit(sets)), 6)
        limits[name] = (limit, None) if direction > 0 else (None, limit)
        figures = (aurocs, held_out_accuracy(sets), crossed_accuracy(sets))
        cells = " | ".join(" / ".join(f"{x:.2f}" for x in pair) for pair in figures)
        print(f"| `{name}` | {'≥' if direction > 0 else '≤'} {limit:g} | {cells} |")
    if options.write:
        lines = ",\n".join(f'  "{name}": {json.dumps(good)}' for name, good in limits.items())
        Path(windows.__file__).with_name("limits.json").write_text(f"{{\n{lines}\n}}\n")


if __name__ == "__main__":
    main()
