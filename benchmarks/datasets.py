"""The public recordings and their labels.

Each loader takes the data folder and yields the records that it finds there, or those in `names`.
"""

import csv
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import wfdb

from wearwatch.quality.arrays import Bools, Floats, Ints

_BEAT_SYMBOLS = frozenset("NLRBAaJSVrFejnE/fQ?")
_TELE_RATE_HZ = 500
_CTU_RATE_HZ = 500

Names = Collection[str] | None


@dataclass(frozen=True, slots=True)
class Segments:
    """Stretches of whole seconds, each labelled usable or not."""

    start_s: Ints
    length_s: int
    unusable: Bools


@dataclass(frozen=True, slots=True)
class Record:
    """The first lead of one recording."""

    name: str
    person: str
    """What cross-validation leaves out as a whole: the record, where the wearer is not known."""
    signal: Floats
    rate_hz: float
    calibrated: bool
    """Whether `signal` is in mV rather than counts."""
    beats_s: Floats | None = None
    """The labelled beats, those in `unscored` included."""
    unscored: Bools | None = None
    """For each sample, whether beats there are left out of the score."""
    segments: Segments | None = None

    def scored(self, times_s: Floats) -> Floats:
        """Those of `times_s`, labelled or detected, that count towards the beat score."""
        if self.unscored is None:
            return times_s
        samples = np.clip(np.rint(times_s * self.rate_hz).astype(int), 0, len(self.signal) - 1)
        return times_s[~self.unscored[samples]]


def mitdb(folder: Path, names: Names = None) -> Iterator[Record]:
    """MIT-BIH Arrhythmia (Moody and Mark 2001). Ventricular flutter is unscored."""
    for name, path in _find(folder / "mitdb", "*.atr", names):
        yield _annotated(path, person=name)


def nstdb(folder: Path, names: Names = None) -> Iterator[Record]:
    """MIT-BIH Noise Stress Test (Moody, Muldrow and Mark 1984): ECG with electrode motion."""
    for name, path in _find(folder / "nstdb", "*.atr", names):
        yield _annotated(path, person=name.partition("e")[0])


def noise(folder: Path, name: str) -> tuple[Floats, float]:
    """NSTDB's `em`, `ma` or `bw`, with no heart in it: (sample, channel) values and their rate."""
    samples, fields = wfdb.rdsamp(str(folder / "nstdb" / name))
    return np.asarray(samples), fields["fs"]


def tele(folder: Path, names: Names = None) -> Iterator[Record]:
    """TELE (Khamis et al. 2016). A second is unusable if the scorers masked over half of it."""
    for name, path in _find(folder / "tele", "*.dat*", names):
        signal, qrs, mask = np.loadtxt(path, delimiter=",", usecols=(0, 1, 2)).T.copy()
        seconds = len(signal) // _TELE_RATE_HZ
        masked = mask[: seconds * _TELE_RATE_HZ].reshape(seconds, _TELE_RATE_HZ).mean(axis=1)
        yield Record(
            name,
            person=name,
            signal=signal,
            rate_hz=_TELE_RATE_HZ,
            calibrated=True,
            beats_s=np.flatnonzero(qrs) / _TELE_RATE_HZ,
            unscored=mask > 0,
            segments=Segments(np.arange(seconds), 1, masked > 0.5),
        )


def ctu(folder: Path, names: Names = None) -> Iterator[Record]:
    """Gel, steel and textile electrodes (Kalousková 2024). Grades 3 and 4 are unusable."""
    for name, path in _find(folder / "ctu-electrodes", "*/*.csv*", names):
        # The labels count samples, so the jittering timestamps are of no use.
        signal = np.loadtxt(path, delimiter=";", usecols=1)
        with (path.parent / "labels" / f"{name}_2.csv").open(newline="") as file:
            rows = [r for r in csv.DictReader(file, delimiter=";") if int(r["end"]) <= len(signal)]
        start_s = np.array([int(row["start"]) // _CTU_RATE_HZ for row in rows])
        unusable = np.array([int(row["artifact"]) >= 3 for row in rows])
        yield Record(
            name,
            person=path.parent.name,
            signal=signal,
            rate_hz=_CTU_RATE_HZ,
            calibrated=False,
            segments=Segments(start_s, 2, unusable),
        )


Loader = Callable[[Path], Iterator[Record]]

BEAT_SETS: dict[str, Loader] = {"mitdb": mitdb, "nstdb": nstdb, "tele": tele}
GRADE_SETS: dict[str, Loader] = {"tele": tele, "ctu": ctu}


def _find(folder: Path, pattern: str, names: Names) -> list[tuple[str, Path]]:
    found = ((path.name.partition(".")[0], path) for path in folder.glob(pattern))
    return sorted((name, path) for name, path in found if names is None or name in names)


def _annotated(path: Path, *, person: str) -> Record:
    stem = str(path.with_suffix(""))
    samples, fields = wfdb.rdsamp(stem, channels=[0])
    signal, rate_hz = np.asarray(samples)[:, 0], fields["fs"]
    marks = wfdb.rdann(stem, "atr")
    beats, flutter = [], np.zeros(len(signal), bool)
    for sample, symbol in zip(marks.sample, marks.symbol or (), strict=True):
        if symbol in _BEAT_SYMBOLS:
            beats.append(sample)
        elif symbol in "[]":
            flutter[sample:] = symbol == "["
    return Record(path.stem, person, signal, rate_hz, True, np.array(beats) / rate_hz, flutter)
