"""The score of each second: a small fitted model, held down by a few fixed limits."""

import json
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from .features import Features

GOOD, FAIR = 0.8, 0.5
"""The lowest score of each grade."""

FITTED = Path(__file__).with_name("score.json")


class Limit(NamedTuple):
    """The levels, over the QRS range, beyond which a lead is at best fair, and then poor."""

    fair: float
    poor: float

    def ceiling(self, ratio: Floats) -> Floats:
        """The highest score at each ratio: a straight line against its logarithm, with a tail."""
        excess = np.log(np.maximum(ratio, 1e-9) / self.fair) / np.log(self.poor / self.fair)
        line = GOOD - (GOOD - FAIR) * excess
        return np.where(excess > 1, FAIR / np.maximum(excess, 1) ** 2, line)


NOISE = Limit(10 ** (-18 / 20), 10 ** (-4 / 20))
NOISE_LEAD = Limit(10 ** (-20 / 20), 10 ** (-12 / 20))
HUM = Limit(0.15, 2.0)
WANDER = Limit(1.0, 8.0)
_HEARTLESS = 0.2


class Model(NamedTuple):
    """The log odds that a second is unusable: a sum of the features and of a few soft thresholds.

    No weight is negative, so no feature can raise the score by getting worse.
    """

    weights: Floats
    """(unit, feature). The first unit is linear."""
    biases: Floats
    gains: Floats
    """Of the other units."""

    def usable(self, values: Floats) -> Floats:
        """The probability of each row of features being usable."""
        # A matrix product's rounding would depend on the number of rows.
        units = (values[:, None, :] * self.weights).sum(axis=2) + self.biases
        odds = units[:, 0] + (np.tanh(units[:, 1:]) * self.gains).sum(axis=1)
        return 0.5 - 0.5 * np.tanh(odds / 2)


@cache
def fitted() -> Model:
    """The model that `benchmarks/grade_fit.py` wrote."""
    numbers = json.loads(FITTED.read_text(encoding="utf-8"))
    weights = np.array(list(numbers["weights"].values())).T.copy()
    return Model(weights, np.array(numbers["biases"]), np.array(numbers["gains"]))


def score_ecg(levels: np.ndarray, features: Features, model: Model) -> Floats:
    """Scores a lead that should carry a heartbeat."""
    scores = np.minimum(model.usable(features.values), _ceiling(levels, features.qrs, NOISE))
    return np.where(features.heartless, _HEARTLESS * scores, scores)


def score_noise(levels: np.ndarray, qrs: Floats) -> Floats:
    """Scores a noise lead against the QRS range of another. It is fair while there is none."""
    return np.where(qrs > 0, _ceiling(levels, qrs, NOISE_LEAD), FAIR * _alive(levels))


def _ceiling(levels: np.ndarray, qrs: Floats, noise: Limit) -> Floats:
    ceiling, size = _alive(levels), qrs + 1e-90
    for name, limit in (("noise", noise), ("above", HUM), ("wander", WANDER)):
        ceiling = np.minimum(ceiling, limit.ceiling(levels[name] / size))
    return ceiling


def _alive(levels: np.ndarray) -> Floats:
    return (levels["rail"] + levels["flat"] == 0).astype(float)
