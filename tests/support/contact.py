"""Drives the contact tracker, on simulated wearers and on the benchmark's real ones."""

import itertools

import numpy as np

from benchmarks.contact_wearer import Wearer, chunk, judge
from wearwatch.quality.inputs import Chunk
from wearwatch.quality.settings import Settings
from wearwatch.streams.simulator import LEADS, NOISE_LEAD, Scenario, Simulation

from .data import data_path

__all__ = ["chunk", "folder", "judge", "phases", "simulated", "standard", "states", "wearer"]

THREE = Settings(leads=LEADS, noise_leads=(NOISE_LEAD,))
HOUR_S = 3600
TWELVE = ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6")


def folder():
    """The folder of real recordings."""
    data_path("nstdb")
    return data_path("mitdb").parent


def wearer(seconds, record="122", build="white"):
    return Wearer(folder(), record, build, seconds)


def simulated(seconds, *events, observations=(), settings=THREE, **scenario):
    """The outcome for electrodes that have long been worn, without impedance unless asked for."""
    scenario = {"worn_s": 6 * HOUR_S, "impedance_every_s": None} | scenario
    pieces = Simulation(Scenario(duration_s=seconds, events=events, **scenario)).read()
    return judge([*observations, *pieces], settings)


def standard(seconds, channels=TWELVE, **added):
    """Standard leads of a simulated heart, with `added` voltages at electrodes, at 200 Hz."""
    scenario = Scenario(duration_s=seconds, worn_s=24 * HOUR_S)
    heart = np.concatenate(
        [p.samples[:, 0] for p in Simulation(scenario).read() if type(p) is Chunk]
    )
    montage = Settings().montage(channels)
    shares = {"RA": -0.4, "LA": 0.0, "LL": 0.7}
    rng = np.random.default_rng(0)
    potentials = [
        shares.get(name, 1.0) * heart + rng.normal(0, 0.008, len(heart)) + added.get(name, 0)
        for name in montage.electrodes
    ]
    return chunk((montage.weights @ potentials).T, 200, channels)


def phases(rows):
    """The states that an electrode goes through, each with the second in which it begins."""
    runs = itertools.groupby(rows, key=lambda row: row.state)
    return [(state, next(run).time_s) for state, run in runs]


def states(outcome, second):
    """Each electrode's state and cause in one second, such as `off/rail`."""
    rows = {name: rows[second] for name, rows in outcome.rows.items()}
    return {name: "/".join(filter(None, (r.state, r.cause))) for name, r in rows.items()}
