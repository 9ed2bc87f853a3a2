"""Fits the beat detector's network: python -m benchmarks.beats_fit DATA_FOLDER

Needs torch. With no option it rewrites the weights that ship. `--validate` instead fits on part of
the data, and scores the rest.
"""

import argparse
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import wfdb

from wearwatch.quality.arrays import Floats
from wearwatch.quality.beats import network
from wearwatch.quality.grid import RATE_HZ, to_grid

from . import beats, datasets
from .beats_clips import Clips
from .beats_hearts import Clip
from .beats_torch import fit
from .datasets import Record

_SEED = 1
_STEPS = 12_000
_STRESSED = "118"
"""The ECG under nstdb's noise. No fit sees it, so nstdb is always a test."""

_ALL, _NONE, _EVEN, _ODD = slice(None), slice(0), slice(0, None, 2), slice(1, None, 2)
_PARTS = {
    "even": (_EVEN, _EVEN),
    "odd": (_ODD, _ODD),
    "mitdb": (_ALL, _NONE),
    "tele": (_NONE, _ALL),
}
"""The records of mitdb and of tele that each validation fits on."""


def clips(folder: Path, mitdb: Sequence[Record], tele: Sequence[Record]) -> Clips:
    """Clips made from the given records, invented hearts and recorded noise."""
    holters = [
        _source(record, np.asarray(wfdb.rdsamp(str(folder / "mitdb" / record.name))[0]))
        for record in mitdb
        if record.name != _STRESSED
    ]
    handheld = [_source(r, r.signal[:, None]) for r in tele if len(r.scored(r.beats_s))]
    hearts = [(share, group) for share, group in ((0.5, holters), (0.2, handheld)) if group]
    # NSTDB's third noise, `bw`, is left out: it holds a faint ECG.
    return Clips(_SEED, hearts, _noise(folder, "em"), _noise(folder, "ma"))


def _source(record: Record, samples: Floats) -> Clip:
    assert record.beats_s is not None and record.unscored is not None
    signal = to_grid(samples, record.rate_hz).signal
    sample = (np.arange(signal.shape[1]) * record.rate_hz / RATE_HZ).astype(int)
    return Clip(signal, record.beats_s * RATE_HZ, record.unscored[sample])


def _noise(folder: Path, name: str) -> Floats:
    """Both channels end to end at an RMS of 1, less the minutes that nstdb adds to its ECG."""
    channels = to_grid(*datasets.noise(folder, name)).signal
    steps = np.diff(channels) / channels.std(axis=1, keepdims=True)
    minute = np.arange(steps.shape[1]) / (60 * RATE_HZ)
    stressed = (name == "em") & (minute >= 5) & ((minute - 5) % 4 < 2)
    return np.cumsum(steps[:, ~stressed])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--steps", type=int, default=_STEPS)
    parser.add_argument("--validate", choices=_PARTS, metavar="|".join(_PARTS), help="fit on this")
    arguments = parser.parse_args()
    sets = {name: list(load(arguments.folder)) for name, load in datasets.BEAT_SETS.items()}
    mitdb, tele = _PARTS[arguments.validate] if arguments.validate else (_ALL, _ALL)
    seen = {"mitdb": sets["mitdb"][mitdb], "tele": sets["tele"][tele]}
    weights = fit(clips(arguments.folder, **seen), arguments.steps, _SEED)
    if not arguments.validate:
        np.savez(network.WEIGHTS_PATH, allow_pickle=False, **weights)
        return
    network.weights().update(weights)
    for name, records in sets.items():
        persons = {record.person for record in seen.get(name, ())}
        if unseen := [record for record in records if record.person not in persons]:
            result = beats.score(beats.wearwatch, unseen)
            print(f"{name:6} {len(unseen):3} unseen records  {result}  matched {result.matched}")


if __name__ == "__main__":
    main()
