"""Plays simulated wear through a real trial while its parts are killed, and audits the store.

python -m benchmarks.soak [--hours 48] [--subjects 3] [--speed 400] [--seed 0] [--no-faults]
"""

import argparse
import itertools
import random
import statistics
import subprocess
import tempfile
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import psutil

from wearwatch.quality.inputs import Chunk
from wearwatch.quality.pipeline import analyze
from wearwatch.streams.simulator import Simulation, tour
from wearwatch.streams.sources import SimulatorSource
from wearwatch.streams.store import Store, Stream
from wearwatch.streams.store.tables import ELECTRODES, LEADS
from wearwatch.streams.store.upkeep import faults as damage
from wearwatch.streams.trial import Subject, Trial

from . import trials

FAULTS = ("everything", "nats", "record", "acquire", "process", "outage", "alert", "broker")
_MATERIALS = ("steel", "polymer", "platinum", "fabric", "silver", "fabric_membrane")
_OUTAGE_S = 5


@dataclass
class Outcome:
    samples: int = 0
    lost: int = 0
    doubled: int = 0
    changed: int = 0
    unlike_rows: int = 0
    """Rows of the first subject's results that an undisturbed run does not give."""
    damage: list[str] = field(default_factory=list)
    recovery_s: list[tuple[str, float]] = field(default_factory=list)
    memory_mb: dict[float, dict[str, float]] = field(default_factory=dict)
    """By the hours that had been judged."""
    store_bytes: int = 0


def soak(
    folder: Path, *, hours: float, subjects: int, speed: float, seed: int, calm_s: float | None
) -> Outcome:
    """`calm_s` is the mean time between one recovery and the next fault; None for no faults."""
    duration_s, rng, outcome = round(3600 * hours), random.Random(seed), Outcome()
    sources = [
        SimulatorSource(
            material=material,
            seed=seed + n,
            duration_s=duration_s,
            events=tour(duration_s),
            speed=speed,
        )
        for n, material in zip(range(subjects), itertools.cycle(_MATERIALS))
    ]
    trial = trials.write_trial(
        folder, [Subject(id=f"s{n}", source=s) for n, s in enumerate(sources)]
    )
    running = [trials.start(trial, "run")]
    with trials.stopping(running), trials.open_store(trial) as store:

        def judged_h() -> float:
            spans = [(s.judged_end or 0) - (s.origin or 0) for s in store.streams()]
            return min(spans) / 3600 if len(spans) == subjects else 0

        trials.until(judged_h)
        kinds = itertools.chain.from_iterable(
            rng.sample(FAULTS, len(FAULTS)) for _ in itertools.count()
        )
        due = time.monotonic()
        while (done_h := judged_h()) < (duration_s - 0.5) / 3600:
            outcome.memory_mb[done_h] = trials.memory_mb(trials.parts(running[-1]))
            if calm_s is not None and time.monotonic() > due and done_h < 0.95 * hours:
                fault = next(kinds)
                _strike(fault, trial, running)
                outcome.recovery_s.append((fault, _recovery_s(store, duration_s)))
                due = time.monotonic() + rng.uniform(0, 2 * calm_s)
            time.sleep(0.5)
        _wait_for_quiet(store)
        for subject, source in zip(trial.subjects, sources, strict=True):
            _audit(store.chunks(store.streams(subject.id)[0]), Simulation(source), outcome)
        outcome.unlike_rows = _unlike_rows(store, store.streams("s0")[0], trial, sources[0])
        outcome.damage = list(damage(store))
    outcome.store_bytes = trial.store_path.stat().st_size
    return outcome


def _strike(fault: str, trial: Trial, running: "list[subprocess.Popen[bytes]]") -> None:
    wanted = {"outage": "nats", "everything": "nats"}.get(fault, fault)
    parts = trials.until(lambda: (wanted in (found := trials.parts(running[-1])) and found) or None)
    with suppress(psutil.NoSuchProcess):
        if fault == "outage":
            parts["nats"].suspend()
            time.sleep(_OUTAGE_S)
            parts["nats"].resume()
        elif fault != "everything":
            parts[fault].kill()
    if fault == "everything":
        for process in parts.values():
            with suppress(psutil.NoSuchProcess):
                process.kill()
        running.pop().wait()
        running.append(trials.start(trial, "run"))


def _recovery_s(store: Store, duration_s: float) -> float:
    """Until all agents answer, and each subject has had a newer verdict stored."""
    began = time.time()
    settled = began + 1  # What was under way at the fault does not count.

    def recovered() -> bool:
        beats = {beat.agent for received, beat in store.heartbeats() if received > settled}
        fresh = [
            (s.judged_at or 0) > settled or (s.judged_end or 0) >= (s.origin or 0) + duration_s - 1
            for s in store.streams()
        ]
        return all(fresh) and beats >= {"acquire", "process", "alert", "record"}

    trials.until(recovered)
    return time.time() - began


def _wait_for_quiet(store: Store) -> None:
    """Until redeliveries and the corrections after them have stopped changing the store."""
    changed, version = time.monotonic(), None
    while time.monotonic() - changed < 12:
        now = [(s.stamp, s.last_end) for s in store.streams()]
        now += store.db.execute("SELECT max(id), 0 FROM chunks").fetchall()
        if now != version:
            changed, version = time.monotonic(), now
        time.sleep(0.5)


def _audit(stored: Iterable[Chunk], source: Simulation, outcome: Outcome) -> None:
    """Compares sample by sample, by each one's index."""
    length = round((source.duration_s or 0) * source.rate_hz)
    truth = np.full((length, len(source.channels)), np.nan)
    for chunk in source.read():
        if isinstance(chunk, Chunk):
            truth[chunk.index or 0 :][: len(chunk.samples)] = chunk.samples
    copies = np.zeros(length, np.int8)
    for chunk in stored:
        span = slice(chunk.index or 0, (chunk.index or 0) + len(chunk.samples))
        copies[span] += 1
        outcome.changed += int(np.any(truth[span] != chunk.samples, axis=1).sum())
    sent = ~np.isnan(truth[:, 0])
    outcome.samples += int(sent.sum())
    outcome.lost += int((sent & (copies == 0)).sum())
    outcome.doubled += int((copies > 1).sum())


def _unlike_rows(store: Store, stream: Stream, trial: Trial, source: SimulatorSource) -> int:
    def in_order(rows: Iterable[tuple]) -> Iterator[tuple]:
        return iter(sorted(rows, key=lambda row: (row[1], row[0])))

    unlike, origin = 0, stream.origin or 0
    for results in analyze(Simulation(source).read(), trial.settings(stream.subject)):
        for table in (LEADS, ELECTRODES):
            stored = store.rows(table, stream, origin + results.start_s, origin + results.end_s)
            pairs = itertools.zip_longest(in_order(stored), in_order(getattr(results, table.name)))
            unlike += sum(ours != theirs for ours, theirs in pairs)
    return unlike


def _memory_near(outcome: Outcome, hours: float) -> float:
    nearest = sorted(outcome.memory_mb, key=lambda done_h: abs(done_h - hours))[:9]
    return statistics.median(sum(outcome.memory_mb[done_h].values()) for done_h in nearest)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in {"hours": 48.0, "subjects": 3, "speed": 400.0, "seed": 0}.items():
        parser.add_argument(f"--{name}", type=type(default), default=default)
    parser.add_argument("--no-faults", action="store_true", help="for memory, which a kill resets")
    options = vars(parser.parse_args())
    calm_s = None if options.pop("no_faults") else 6
    with tempfile.TemporaryDirectory() as folder:
        found = soak(Path(folder), calm_s=calm_s, **options)
    print(
        f"{found.samples} samples:",
        f"{found.lost} lost, {found.doubled} doubled, {found.changed} changed",
    )
    print(
        f"rows unlike an undisturbed run's: {found.unlike_rows}; damage: {found.damage or 'none'}"
    )
    for fault in FAULTS:
        if times := [seconds for kind, seconds in found.recovery_s if kind == fault]:
            print(
                f"{fault}: {len(times)} times, recovered in {min(times):.1f} to {max(times):.1f} s"
            )
    days = options["hours"] * options["subjects"] / 24
    print(f"{found.store_bytes / days / 1e6:.0f} MB a subject-day")
    for hours in (options["hours"] / 12, options["hours"]):
        print(f"memory after {hours:g} h: {_memory_near(found, hours):.0f} MB")


if __name__ == "__main__":
    main()
