"""Kills a node of a three-node NATS cluster and a processing worker, under load, on loopback.

python -m benchmarks.cluster [--subjects 30]

Each worker has a folder of its own without the store, as it would on another host.
"""

import argparse
import os
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from wearwatch.agents.broker import reserve_sessions
from wearwatch.agents.lifetime import free_port
from wearwatch.agents.nats import find_binary
from wearwatch.quality.inputs import Chunk
from wearwatch.streams import mqtt
from wearwatch.streams.simulator import LEADS, NOISE_LEAD, Scenario, Simulation
from wearwatch.streams.store import Store
from wearwatch.streams.store.tables import ELECTRODES
from wearwatch.streams.trial import Subject, Trial

from . import trials
from .wearers import Wearers

NODE_SETTINGS = Path(__file__).parents[1] / "docker" / "nats-cluster.conf"


@dataclass
class Outcome:
    acknowledged: int
    lost: int
    doubled: int
    worker_recovery_s: float
    node_recovery_s: float
    owners: dict[str, int]
    """How many subjects each agent had before the kills."""
    resettled: int
    """Seconds in which a settled electrode was taken for a new one."""


def fail_over(folder: Path, subjects: int) -> Outcome:
    ports = [free_port() for _ in range(3)]
    urls = tuple(f"mqtt://127.0.0.1:{port}" for port in ports)
    wearers = [Subject(id=f"s{n}", leads=LEADS, noise_lead=NOISE_LEAD) for n in range(subjects)]
    trial, *hosts = (trials.write_trial(folder / name, wearers, url=urls) for name in "hxy")
    simulated = Simulation(Scenario(worn_s=7200, duration_s=600, material="platinum")).read()
    samples = np.concatenate([chunk.samples for chunk in simulated if isinstance(chunk, Chunk)])
    running = _start_nodes(trial, folder, ports)
    with trials.stopping(running):
        trials.until(lambda: _accepts_sessions(trial))
        running.append(trials.start(trial, "run"))
        for host in hosts:
            running.append(trials.start(host, "agent", "--worker", host.folder.name, "process"))
        with trials.open_store(trial) as store:
            trials.until(lambda: len(_owners(store)) == 3)
            devices = Wearers(trial, samples)
            with devices.sending():
                _judged_past(store, subjects, devices.start + 40)
                owners, killed = _owners(store), time.time()
                running[-1].kill()
                worker_recovery_s = _judged_past(store, subjects, killed + 1) - killed
                running[0].kill()  # Every client tries this node first, and so is on it.
                node_killed = time.time()
                node_recovery_s = _judged_past(store, subjects, node_killed + 1) - node_killed
            due = [devices.acknowledged(n) for n in range(subjects)]
            stored = _stored_seconds(store, trial, due)
            rows = [r for s in store.streams() for r in store.rows(ELECTRODES, s, killed)]
    return Outcome(
        acknowledged=sum(due),
        lost=sum(len(set(range(count)) - set(own)) for count, own in zip(due, stored, strict=True)),
        doubled=sum(len(own) - len(set(own)) for own in stored),
        worker_recovery_s=worker_recovery_s,
        node_recovery_s=node_recovery_s,
        owners=owners,
        resettled=sum(row.state == "settling" for row in rows),
    )


def _start_nodes(trial: Trial, folder: Path, ports: list[int]) -> "list[subprocess.Popen[bytes]]":
    routes = [f"127.0.0.1:{free_port()}" for _ in ports]
    shared = {f"ROUTE_{n + 1}": f'"nats://{route}"' for n, route in enumerate(routes)}
    nodes = []
    for n, (port, route) in enumerate(zip(ports, routes, strict=True)):
        own = {
            "NODE": f"n{n}",
            "MQTT": f"127.0.0.1:{port}",
            "CLUSTER": route,
            "QUEUE": folder / f"n{n}",
        }
        env = os.environ | shared | {key: f'"{value}"' for key, value in own.items()}
        with (folder / f"n{n}.log").open("w") as log:
            command = [find_binary(trial), "--config", NODE_SETTINGS]
            nodes.append(subprocess.Popen(command, env=env, stderr=log))
    return nodes


def _accepts_sessions(trial: Trial) -> bool:
    try:
        mqtt.run(reserve_sessions(trial, trial.endpoint()))
    except mqtt.MqttError:
        return False
    return True


def _owners(store: Store) -> dict[str, int]:
    beats = (beat for _, beat in store.heartbeats() if beat.agent.startswith("process"))
    return {beat.agent: len(beat.heard) for beat in beats}


def _judged_past(store: Store, subjects: int, t: float) -> float:
    """When every subject had a verdict for a time after `t`."""
    trials.until(lambda: sum((s.judged_end or 0) > t for s in store.streams()) == subjects, 200)
    return time.time()


def _stored_seconds(store: Store, trial: Trial, due: list[int]) -> list[list[int]]:
    """For each subject, the number of each stored chunk, once all are in or patience ends."""
    deadline = time.monotonic() + 60
    while True:
        stored = [
            [(c.index or 0) // len(c.samples) for c in store.chunks(store.streams(subject.id)[0])]
            for subject in trial.subjects
        ]
        whole = all(set(range(n)) <= set(own) for n, own in zip(due, stored, strict=True))
        if whole or time.monotonic() > deadline:
            return stored
        time.sleep(1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--subjects", type=int, default=30)
    with tempfile.TemporaryDirectory() as folder:
        print(fail_over(Path(folder), parser.parse_args().subjects))


if __name__ == "__main__":
    main()
