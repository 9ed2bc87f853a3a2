"""Fits and cross-validates the score: python -m benchmarks.grade_fit DATA_FOLDER [--write]"""

import argparse
import json
import zlib
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from wearwatch.quality.arrays import Bools, Floats
from wearwatch.quality.grid import AHEAD, RATE_HZ, to_grid
from wearwatch.quality.leads.features import NAMES, FeatureMeter, Features
from wearwatch.quality.leads.parts import Dissector
from wearwatch.quality.leads.score import FAIR, FITTED, GOOD, Model, score_ecg

from .datasets import Record
from .grade import accuracy, by_segment
from .grade_cases import cases

SHARES = {
    "tele": 3.5,
    "ctu": 1.5,
    "short": 0.4,
    "mitdb": 0.4,
    "erratic": 0.3,
    "noisy": 0.3,
    "invented": 0.2,
    "heartless": 0.5,
}
"""Each group's weight in the fit, split evenly between its usable and its unusable seconds."""

_UNITS = 4
_PENALTY = 3e-4
_FOLDS = 5


class Case(NamedTuple):
    """A record as the score sees it."""

    group: str
    record: Record
    levels: np.ndarray
    features: Features

    @property
    def fold(self) -> int:
        person = self.record.person
        return (int(person) if person.isdigit() else zlib.crc32(person.encode())) % _FOLDS

    def labelled(self) -> tuple[Floats, Bools]:
        """The features and labels of the seconds that have a label."""
        segments = self.record.segments
        assert segments
        seconds = (segments.start_s[:, None] + np.arange(segments.length_s)).ravel()
        return self.features.values[seconds], segments.unusable.repeat(segments.length_s)


def examine(group: str, record: Record) -> Case:
    after = np.full(round(3 * record.rate_hz), np.nan)
    frames = to_grid(np.append(record.signal, after)[:, None], record.rate_hz)
    ticks = int(len(record.signal) / record.rate_hz) * RATE_HZ + AHEAD
    dissector = Dissector(calibrated=record.calibrated, noise_lead=False)
    parts = dissector.push(frames.signal[0, :ticks], frames.held[0, :ticks])
    return Case(group, record, parts.levels, FeatureMeter().push(parts))


def fit(training: Sequence[Case]) -> Model:
    """Minimises the weighted log loss with a ridge penalty, over weights that are not negative."""
    values, unusable, weights = _table(training)
    mean = weights @ values
    spread = np.sqrt(weights @ (values - mean) ** 2)
    scaled = (values - mean) / spread
    bounded = (_UNITS + 1) * len(NAMES) + _UNITS

    def unpack(numbers: Floats) -> Model:
        matrix = numbers[: bounded - _UNITS].reshape(_UNITS + 1, len(NAMES))
        return Model(matrix, numbers[bounded:], numbers[bounded - _UNITS : bounded])

    def loss(numbers: Floats) -> tuple[float, Floats]:
        model = unpack(numbers)
        units = scaled @ model.weights.T + model.biases
        soft = np.tanh(units[:, 1:])
        odds = units[:, 0] + soft @ model.gains
        error = weights * (expit(odds) - unusable)
        back = np.column_stack([error, error[:, None] * model.gains * (1 - soft**2)])
        slope = np.concatenate([(back.T @ scaled).ravel(), error @ soft, back.sum(axis=0)])
        slope[:bounded] += 2 * _PENALTY * numbers[:bounded]
        cost = weights @ (np.logaddexp(0, odds) - unusable * odds)
        return float(cost + _PENALTY * numbers[:bounded] @ numbers[:bounded]), slope

    rng = np.random.default_rng(0)
    start = rng.exponential(0.1, bounded) * (rng.random(bounded) < 0.4)
    start[-_UNITS:] = 0.5
    best = minimize(
        loss,
        np.append(start, rng.standard_normal(_UNITS + 1)),
        jac=True,
        method="L-BFGS-B",
        bounds=[(0, None)] * bounded + [(None, None)] * (_UNITS + 1),
        options={"maxiter": 400},
    )
    model = unpack(best.x)
    raw = model.weights / spread
    return Model(raw, model.biases - raw @ mean, model.gains)


def _table(training: Sequence[Case]) -> tuple[Floats, Bools, Floats]:
    columns = []
    for group in dict.fromkeys(case.group for case in training):
        own = (case.labelled() for case in training if case.group == group)
        values, unusable = map(np.concatenate, zip(*own, strict=True))
        counts = np.bincount(unusable)
        weights = SHARES[group] / np.count_nonzero(counts) / counts[unusable.astype(int)]
        columns.append((values, unusable, weights))
    values, unusable, weights = map(np.concatenate, zip(*columns, strict=True))
    return values, unusable, weights / weights.sum()


def report(title: str, trials: Iterable[tuple[Case, Model]]) -> None:
    """Prints how each group fares when each of its cases is scored by the model paired with it."""
    groups: dict[str, list[tuple[Record, Floats]]] = {}
    for case, model in trials:
        scores = score_ecg(case.levels, case.features, model)
        groups.setdefault(case.group, []).append((case.record, scores))
    print(title)
    for group, scored in groups.items():
        labels = np.concatenate([r.segments.unusable for r, _ in scored if r.segments])
        if labels.any() and not labels.all():
            verdicts = [by_segment(r.segments, s, s < FAIR) for r, s in scored if r.segments]
            outcome = str(accuracy([record for record, _ in scored], verdicts))
        else:
            scores = np.concatenate([scores for _, scores in scored])
            outcome = f"good {np.mean(scores >= GOOD):.3f}  poor {np.mean(scores < FAIR):.3f}"
        print(f"  {group:10} {outcome}", flush=True)


def validate(every: Sequence[Case]) -> None:
    models = [fit([case for case in every if case.fold != fold]) for fold in range(_FOLDS)]
    report("Whole persons left out", ((case, models[case.fold]) for case in every))
    for unseen in ("tele", "ctu"):
        model = fit([case for case in every if case.group not in (unseen, "short")])
        report(f"Fitted without {unseen}", ((c, model) for c in every if c.group == unseen))


def write(model: Model) -> None:
    def listed(numbers: Floats) -> str:
        return json.dumps(numbers.round(4).tolist())

    rows = (
        f'    "{name}": {listed(row)}' for name, row in zip(NAMES, model.weights.T, strict=True)
    )
    weights = ",\n".join(rows)
    FITTED.write_text(
        f'{{\n  "weights": {{\n{weights}\n  }},\n'
        f'  "biases": {listed(model.biases)},\n  "gains": {listed(model.gains)}\n}}\n',
        encoding="utf-8",
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--write", action="store_true", help=f"replace {FITTED.name}")
    arguments = parser.parse_args()
    groups = cases(arguments.folder, np.random.default_rng(0))
    every = [examine(group, record) for group, records in groups.items() for record in records]
    validate(every)
    model = fit(every)
    report("Fitted on all", ((case, model) for case in every))
    if arguments.write:
        write(model)


if __name__ == "__main__":
    main()
