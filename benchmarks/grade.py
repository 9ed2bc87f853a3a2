"""Scores graders against the labelled segments of TELE and CTU."""

import warnings
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wearwatch.quality.arrays import Bools, Floats
from wearwatch.quality.inputs import Chunk
from wearwatch.quality.pipeline import analyze
from wearwatch.quality.settings import Settings

from . import datasets
from .datasets import Record, Segments

_TEMPLATE_CUT = 0.86
_ZHAO_WINDOW_S = 4
_ZHAO_SCORES = {"Excellent": 1.0, "Barely acceptable": 0.5, "Unacceptable": 0.0}

Verdicts = tuple[Floats, Bools]
"""For each labelled segment of a record, its score and whether it is called unusable."""


class Accuracy(NamedTuple):
    auroc: float
    sensitivity: float
    """The share of unusable segments that are called so."""
    specificity: float

    @property
    def balanced(self) -> float:
        return (self.sensitivity + self.specificity) / 2

    def __str__(self) -> str:
        return (
            f"AUROC {self.auroc:.3f}  balanced accuracy {self.balanced:.3f}"
            f"  (unusable {self.sensitivity:.3f}, usable {self.specificity:.3f})"
        )


def by_segment(segments: Segments, scores: Floats, poor: Bools) -> Verdicts:
    """Pools seconds: the mean score, and whether at least half are poor."""
    seconds = segments.start_s[:, None] + np.arange(segments.length_s)
    return scores[seconds].mean(axis=1), poor[seconds].mean(axis=1) >= 0.5


def accuracy(records: Iterable[Record], verdicts: Iterable[Verdicts]) -> Accuracy:
    unusable = np.concatenate([_segments(record).unusable for record in records])
    scores, called = map(np.concatenate, zip(*verdicts, strict=True))
    # The chance that a usable segment outscores an unusable one, with ties counting half.
    worse, better = np.sort(scores[unusable]), scores[~unusable]
    wins = worse.searchsorted(better, "left") + worse.searchsorted(better, "right")
    auroc = wins.mean() / (2 * len(worse))
    return Accuracy(
        float(auroc), float(called[unusable].mean()), float((~called[~unusable]).mean())
    )


def wearwatch(record: Record) -> Verdicts:
    """The whole pipeline, as `wearwatch analyze` runs it."""
    unit = "mV" if record.calibrated else "counts"
    samples = record.signal[:, None]
    chunk = Chunk(t=0.0, rate_hz=record.rate_hz, unit=unit, channels=("ecg",), samples=samples)
    rows = [row for results in analyze([chunk], Settings()) for row in results.leads]
    scores = np.array([row.score or 0.0 for row in rows])
    poor = np.array([row.grade in ("poor", "missing") for row in rows])
    return by_segment(_segments(record), scores, poor)


def template_match(record: Record) -> Verdicts:
    from neurokit2 import ecg_clean, ecg_quality

    rate = round(record.rate_hz)
    cleaned = ecg_clean(record.signal, rate)
    quality = np.asarray(ecg_quality(cleaned, sampling_rate=rate, method="templatematch"))
    scores = np.nan_to_num(quality[: len(quality) // rate * rate]).reshape(-1, rate).mean(axis=1)
    return by_segment(_segments(record), scores, scores < _TEMPLATE_CUT)


def zhao(record: Record) -> Verdicts:
    from neurokit2 import ecg_clean, ecg_quality

    rate, segments = round(record.rate_hz), _segments(record)
    cleaned = np.asarray(ecg_clean(record.signal, rate))
    scores = np.zeros(len(segments.start_s))
    for n, start_s in enumerate(segments.start_s + (segments.length_s - _ZHAO_WINDOW_S) / 2):
        window = cleaned[max(0, round(start_s * rate)) :][: _ZHAO_WINDOW_S * rate]
        try:
            verdict = ecg_quality(window, sampling_rate=rate, method="zhao2018")
        except (ValueError, IndexError):  # It fails where it finds too few beats.
            continue
        scores[n] = _ZHAO_SCORES[str(verdict)]
    return scores, scores == 0


GRADERS: dict[str, Callable[[Record], Verdicts]] = {
    "wearwatch": wearwatch,
    "NeuroKit2 template match": template_match,
    "NeuroKit2 Zhao 2018": zhao,
}


def report(folder: Path, *, peers: bool = True) -> None:
    """Prints each grader's accuracy on each labelled set in `folder`."""
    for set_name, load in datasets.GRADE_SETS.items():
        records = list(load(folder))
        for name in (GRADERS if peers else ["wearwatch"]) if records else ():
            with warnings.catch_warnings(action="ignore"):
                result = accuracy(records, map(GRADERS[name], records))
            print(f"{set_name:6} {name:25} {result}", flush=True)


def _segments(record: Record) -> Segments:
    assert record.segments, f"{record.name} has no grades"
    return record.segments
