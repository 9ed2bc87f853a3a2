"""Puts real ECG on the three-electrode montage, and real noise or a detachment at one electrode.

No public recording has this montage, so the noise lead must be built. It is built in several ways,
so that no result hangs on one of them.
"""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import wfdb

from wearwatch.quality.alerts.rows import Episode, episodes
from wearwatch.quality.arrays import Floats
from wearwatch.quality.contact import ElectrodeSecond
from wearwatch.quality.inputs import Chunk, Input, Unit
from wearwatch.quality.pipeline import analyze
from wearwatch.quality.settings import Settings
from wearwatch.streams.simulator import LEADS, NOISE_LEAD

from . import datasets

RATE_HZ = 360
ELECTRODES = ("C", "AH", "AL")
BLAMED = ("off", "movement", "degraded")
BUILDS = {
    "bare": "2 µV of white noise at each electrode, and no more",
    "white": "15 µV of white noise at each electrode",
    "muscle": "real muscle noise and wander at each electrode, 36 dB below the QRS",
    "leak": "5 µV of white noise, and 5 % of the record's second lead at AL",
    "second": "the record's whole second lead at AL, so that there is no noise lead",
}
LOOKS = ("rail", "drift", "swing", "flat", "mains")
"""A detached lead: at once on a rail, drifting to one, swinging between both, zero, or hum."""

_STEP_MV, _RAIL_MV = 0.005, 10.0


@dataclass(frozen=True)
class Outcome:
    """What the pipeline made of a recording."""

    rows: dict[str, list[ElectrodeSecond]]
    alerts: list[Episode]

    def blamed(self, second: int) -> set[str]:
        return {name for name, rows in self.rows.items() if rows[second].state in BLAMED}


def judge(inputs: list[Input], settings: Settings) -> Outcome:
    """Runs the whole pipeline."""
    rows: dict[str, list[ElectrodeSecond]] = {}
    turns = []
    for results in analyze(inputs, settings):
        turns += results.turns
        for row in results.electrodes:
            rows.setdefault(row.electrode, []).append(row)
    return Outcome(rows, episodes(turns))


def chunk(samples: Floats, rate_hz: float, channels: tuple[str, ...], unit: Unit = "mV") -> Chunk:
    """A whole recording of (sample, lead) values."""
    return Chunk(t=0.0, rate_hz=rate_hz, unit=unit, channels=channels, samples=samples)


class Wearer:
    """A stretch of an MIT-BIH record, worn as ch1 = C − AH and ch2 = AL − AH."""

    def __init__(
        self,
        folder: Path,
        record: str,
        build: str,
        seconds: int,
        *,
        start_s: int = 0,
        seed: int = 0,
    ) -> None:
        self._folder = folder
        self._rng = rng = np.random.default_rng(seed)
        path, span = (
            str(folder / "mitdb" / record),
            (start_s * RATE_HZ, (start_s + seconds) * RATE_HZ),
        )
        ecg = np.asarray(wfdb.rdsamp(path, *span)[0])
        self._qrs_mv = float(np.median(np.ptp(ecg[:, 0].reshape(seconds, -1), axis=1)))
        self.settings = Settings(
            leads=LEADS, noise_leads=() if build == "second" else (NOISE_LEAD,)
        )
        white_mv = {"bare": 0.002, "white": 0.015}.get(build, 0.005)
        self._potentials = {name: rng.normal(0, white_mv, len(ecg)) for name in ELECTRODES}
        self._potentials["C"] += ecg[:, 0]
        self._potentials["AL"] += ecg[:, 1] * {"leak": 0.05, "second": 1.0}.get(build, 0.0)
        for name in ELECTRODES if build == "muscle" else ():
            for kind in ("ma", "bw"):
                self.disturb(name, 0, seconds, 33, kind)
        self._detached: list[tuple[str, slice, str]] = []

    def disturb(
        self, electrode: str, start_s: int, end_s: int, snr_db: float, kind: str = "em"
    ) -> None:
        """Adds a random stretch of NSTDB noise, at an SNR as that database defines it.

        That is the squared QRS range over 8, against the variance within a typical second. It lies
        9 dB below the SNR of Joutsen et al.
        """
        noise = _noise(self._folder, kind)[:, self._rng.integers(2)]
        count = (end_s - start_s) * RATE_HZ
        stretch = noise[self._rng.integers(len(noise) - count) :][:count]
        gain = self._qrs_mv / 8**0.5 / 10 ** (snr_db / 20)
        gain /= np.mean(stretch.reshape(-1, RATE_HZ).std(axis=1))
        level = np.linspace(stretch[0], stretch[-1], count)
        self._potentials[electrode][start_s * RATE_HZ :][:count] += gain * (stretch - level)

    def detach(self, electrode: str, start_s: float, end_s: float, looks: str = "rail") -> None:
        span = slice(round(start_s * RATE_HZ), round(end_s * RATE_HZ))
        self._detached.append((electrode, span, looks))

    def chunk(self) -> Chunk:
        """The leads, with a converter's steps and rails."""
        leads = [self._potentials[plus] - self._potentials[minus] for plus, minus in LEADS.values()]
        for electrode, span, looks in self._detached:
            for lead, pair in zip(leads, LEADS.values(), strict=True):
                if electrode in pair:
                    sign = 1 if electrode == pair[0] else -1
                    lead[span] = sign * self._floating(len(lead[span]), looks)
        samples = np.clip(np.rint(np.array(leads).T / _STEP_MV) * _STEP_MV, -_RAIL_MV, _RAIL_MV)
        return chunk(samples, RATE_HZ, tuple(LEADS))

    def judge(self) -> Outcome:
        return judge([self.chunk()], self.settings)

    def _floating(self, count: int, looks: str) -> Floats:
        time_s = np.arange(count) / RATE_HZ
        match looks:
            case "rail":
                return np.full(count, _RAIL_MV)
            case "drift":
                return 2 * _RAIL_MV * (1 - np.exp(-time_s / 0.5))
            case "swing":
                return 40 * _RAIL_MV * np.sin(2 * np.pi * time_s / 7)
            case "flat":
                return np.zeros(count)
            case _:
                return 5 * np.sin(2 * np.pi * 50.02 * time_s) + self._rng.normal(0, 0.05, count)


@cache
def _noise(folder: Path, kind: str) -> Floats:
    return datasets.noise(folder, kind)[0]
