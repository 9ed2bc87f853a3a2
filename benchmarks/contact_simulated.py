"""Settling, slow decay and false alerts over 48 h. Every figure here rests on simulation.

python -m benchmarks.contact_simulated [settling] [decay] [--materials M ...]
"""

import argparse
from collections.abc import Iterator
from typing import NamedTuple, get_args

import numpy as np

from wearwatch.quality.alerts.rows import Episode, episodes
from wearwatch.quality.inputs import Chunk, Input
from wearwatch.quality.pipeline import analyze
from wearwatch.quality.settings import Settings
from wearwatch.streams.simulator import (
    LEADS,
    NOISE_LEAD,
    Event,
    Material,
    Scenario,
    Simulation,
    protocol,
)

from .contact_wearer import ELECTRODES, judge

SETTINGS = Settings(leads=LEADS, noise_leads=(NOISE_LEAD,))
_HOUR_S = 3600
_ASKED_S = (30, 90)
_SEEDS = 10


class Settled(NamedTuple):
    """Errors against the moment at which an electrode had 3 dB left to gain; late is positive."""

    foretold_s: tuple[float, ...]
    """Of the estimate given at each of `_ASKED_S`."""
    declared_s: float
    """Of the first `stable`."""


class Decay(NamedTuple):
    caught_s: float | None
    """From the start of drying to the alert."""
    true_s: float
    """From the start of drying to twice the settled noise."""
    false_alerts: list[Episode]


def inputs(simulation: Simulation, *, impedance: bool) -> Iterator[Input]:
    return (piece for piece in simulation.read() if impedance or isinstance(piece, Chunk))


def settle(material: Material, seed: int, *, impedance: bool) -> Iterator[Settled]:
    """Puts three electrodes on and waits."""
    simulation = Simulation(Scenario(material=material, seed=seed, duration_s=660))
    outcome = judge(list(inputs(simulation, impedance=impedance)), SETTINGS)
    truth = list(simulation.truth().electrodes)
    for name, rows in outcome.rows.items():
        true_s = next(r.time_s for r in truth if r.electrode == name and r.state == "stable")
        stable_s = next((r.time_s for r in rows if r.state == "stable"), len(rows))
        foretold_s = (min(t, stable_s) + (rows[t].settle_left_s or 0) for t in _ASKED_S)
        yield Settled(tuple(end_s - true_s for end_s in foretold_s), stable_s - true_s)


def decay(scenario: Scenario, *, impedance: bool) -> Decay:
    """Runs a scenario whose last event is the drying of an electrode."""
    simulation, drying = Simulation(scenario), scenario.events[-1]
    results = analyze(inputs(simulation, impedance=impedance), SETTINGS)
    alerts = episodes(turn for part in results for turn in part.turns)
    right = [
        alert
        for alert in alerts
        if (alert.kind, alert.electrode) == ("degraded", drying.electrode)
        and alert.raised_s > drying.start_s
    ]
    true_s = next(
        row.time_s
        for row in simulation.truth().electrodes
        if row.time_s > drying.start_s and row.electrode == drying.electrode
        if row.state == "degraded"
    )
    # One episode is one alert, so a second for the same drying counts as false too.
    false_alerts = [alert for alert in alerts if alert not in right[:1]]
    caught_s = right[0].raised_s - drying.start_s if right else None
    return Decay(caught_s, true_s - drying.start_s, false_alerts)


def _settling(materials: list[Material]) -> None:
    print("Median error (90th percentile of its size), s")
    print("| material | impedance |", *(f"estimate at {t} s |" for t in _ASKED_S), "stable |")
    for material in materials:
        for impedance in (True, False):
            runs = [
                s for seed in range(_SEEDS) for s in settle(material, seed, impedance=impedance)
            ]
            errors_s = np.array([(*run.foretold_s, run.declared_s) for run in runs]).T
            cells = (f"{np.median(e):+.0f} ({np.percentile(abs(e), 90):.0f}) |" for e in errors_s)
            print(f"| {material} | {'yes' if impedance else 'no'} |", *cells, flush=True)


def _decay(materials: list[Material]) -> None:
    print("48 h of Joutsen's protocol. From 36 h one electrode dries, to tenfold impedance in 6 h.")
    print("| material | electrode | impedance | noise doubled, h | alert, h | false alerts |")
    for material in materials:
        seed = get_args(Material).index(material)
        drying = Event(kind="drying", electrode=ELECTRODES[seed % 3], start_s=36 * _HOUR_S)
        events = (*protocol(), drying)
        scenario = Scenario(material=material, seed=seed, duration_s=48 * _HOUR_S, events=events)
        for impedance in (True, False):
            caught_s, true_s, alerts = decay(scenario, impedance=impedance)
            caught = "missed" if caught_s is None else f"{caught_s / _HOUR_S:.1f}"
            listed = [f"{a.kind} {a.electrode} at {a.raised_s / _HOUR_S:.1f} h" for a in alerts]
            print(
                f"| {material} | {drying.electrode} | {'yes' if impedance else 'no'} "
                f"| {true_s / _HOUR_S:.1f} | {caught} | {len(alerts)} {', '.join(listed)} |",
                flush=True,
            )


def main() -> None:
    parts = {"settling": _settling, "decay": _decay}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", choices=[*parts, "all"], default="all")
    parser.add_argument("--materials", nargs="+", choices=get_args(Material))
    arguments = parser.parse_args()
    for name, part in parts.items():
        if name in arguments.parts or "all" in arguments.parts:
            part(arguments.materials or list(get_args(Material)))


if __name__ == "__main__":
    main()
