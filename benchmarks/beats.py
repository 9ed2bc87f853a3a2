"""Scores our beat detector beside public ones: python -m benchmarks.beats DATA_FOLDER"""

import argparse
import time
import timeit
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from wearwatch.quality.arrays import Floats
from wearwatch.quality.beats import DELAY, BeatDetector
from wearwatch.quality.grid import RATE_HZ, to_grid

from . import datasets
from .datasets import Record

TOLERANCE_S = 0.1

Detector = Callable[[Floats, float], Floats]
"""Takes one lead's samples and their rate, and returns the times of its beats in seconds."""


def wearwatch(signal: Floats, rate_hz: float) -> Floats:
    ticks = to_grid(signal[:, None], rate_hz).signal[0]
    return BeatDetector().push(np.append(ticks, np.full(DELAY, np.nan)))[0] / RATE_HZ


def neurokit2(signal: Floats, rate_hz: float) -> Floats:
    from neurokit2 import ecg_clean, ecg_findpeaks

    rate = round(rate_hz)
    return np.asarray(ecg_findpeaks(ecg_clean(signal, rate), rate)["ECG_R_Peaks"]) / rate_hz


def sleepecg(signal: Floats, rate_hz: float) -> Floats:
    from sleepecg.heartbeats import detect_heartbeats

    return detect_heartbeats(signal, rate_hz) / rate_hz


def xqrs(signal: Floats, rate_hz: float) -> Floats:
    from wfdb.processing import xqrs_detect

    return np.asarray(xqrs_detect(signal, rate_hz, verbose=False)) / rate_hz


DETECTORS: dict[str, Detector] = {
    "wearwatch": wearwatch,
    "NeuroKit2": neurokit2,
    "SleepECG": sleepecg,
    "WFDB XQRS": xqrs,
}


@dataclass(slots=True)
class Score:
    """Counts over all the beats of some records."""

    matched: int = 0
    missed: int = 0
    extra: int = 0
    cpu_s: float = 0.0
    signal_s: float = 0.0

    @property
    def f1_percent(self) -> float:
        return 200 * self.matched / max(1, 2 * self.matched + self.missed + self.extra)

    def __str__(self) -> str:
        return f"F1 {self.f1_percent:6.2f} %  missed {self.missed:5}  extra {self.extra:5}"


def count_matches(labelled_s: Floats, found_s: Floats) -> int:
    """The most one-to-one pairs within the tolerance. On a line, pairing in order finds them."""
    labelled, found = sorted(labelled_s.tolist()), sorted(found_s.tolist())
    matched = 0
    while labelled and found:
        if abs(labelled[-1] - found[-1]) <= TOLERANCE_S + 1e-9:
            matched += 1
            del labelled[-1], found[-1]
        else:
            (labelled if labelled[-1] > found[-1] else found).pop()
    return matched


def score(detector: Detector, records: Iterable[Record], total: Score | None = None) -> Score:
    """Runs `detector` on whole records, and adds the outcome to `total`."""
    total = total or Score()
    for record in records:
        assert record.beats_s is not None
        start = time.process_time()
        found_s = detector(record.signal, record.rate_hz)
        total.cpu_s += time.process_time() - start
        total.signal_s += len(record.signal) / record.rate_hz
        labelled_s, found_s = record.scored(record.beats_s), record.scored(found_s)
        matched = count_matches(labelled_s, found_s)
        total.matched += matched
        total.missed += len(labelled_s) - matched
        total.extra += len(found_s) - matched
    return total


def report(folder: Path, *, peers: bool = True) -> None:
    """Prints each detector's score and CPU time on each labelled set in `folder`."""
    for set_name, load in datasets.BEAT_SETS.items():
        records = list(load(folder))
        for name in (DETECTORS if peers else ["wearwatch"]) if records else ():
            with warnings.catch_warnings(action="ignore"):
                score(DETECTORS[name], records[:1])  # Imports and compiles, untimed.
                result = score(DETECTORS[name], records)
            cost_s = 3600 * result.cpu_s / result.signal_s
            print(f"{set_name:6} {name:10} {result}  {cost_s:6.3f} s of CPU an hour", flush=True)


def report_cost(folder: Path) -> None:
    """Prints the CPU time for an hour on the grid, of ECG and of signals with no heart."""
    hour = 3600 * RATE_HZ
    record = next(datasets.mitdb(folder))
    ecg = np.resize(to_grid(record.signal[:, None], record.rate_hz).signal[0], hour)
    signals = {
        "ECG": ecg,
        "white noise": np.random.default_rng(0).standard_normal(hour),
        "electrode motion": np.resize(to_grid(*datasets.noise(folder, "em")).signal[0], hour),
        "flat line": np.zeros(hour),
    }
    for name, signal in signals.items():
        beats = len(BeatDetector().push(signal)[0])
        print(f"{name:17} {_cost_s(signal, hour):6.3f} s of CPU an hour, {beats} beats")
    print(f"{'ECG by the second':17} {_cost_s(ecg, RATE_HZ):6.3f} s of CPU an hour")
    peer_s = min(timeit.repeat(lambda: sleepecg(ecg, RATE_HZ), timer=time.process_time, number=1))
    print(f"{'ECG by SleepECG':17} {peer_s:6.3f} s of CPU an hour")


def _cost_s(signal: Floats, ticks_a_push: int) -> float:
    def run() -> None:
        detector = BeatDetector()
        for start in range(0, len(signal), ticks_a_push):
            detector.push(signal[start : start + ticks_a_push])

    return min(timeit.repeat(run, timer=time.process_time, number=1, repeat=3))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--no-peers", action="store_true", help="score only our detector")
    arguments = parser.parse_args()
    report(arguments.folder, peers=not arguments.no_peers)
    report_cost(arguments.folder)


if __name__ == "__main__":
    main()
