"""The commands that run a trial, or one part of it."""

import math
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..streams.errors import UserError
from .options import Port, Speed, TrialPath, parse_speed
from .output import say

if TYPE_CHECKING:
    from ..streams.trial import Subject, Trial

_USUAL_PORT = 8501


def demo(speed: Speed = "1", port: Port = None) -> None:
    """Run a simulated trial with its monitor."""
    from msgspec.structs import asdict

    from ..streams.simulator import DEMO
    from ..streams.sources import SimulatorSource
    from ..streams.trial import Subject

    if math.isinf(pace := parse_speed(speed)):
        raise UserError("the demo never ends, so --speed max would fill the disk; give a number")
    subjects = [
        Subject(
            id=id_,
            name=scenario.material.replace("_", " with "),
            source=SimulatorSource(**asdict(scenario), speed=pace),
        )
        for id_, scenario in DEMO.items()
    ]
    say(f"Starting a trial with {len(subjects)} simulated subjects.")
    run_passing_trial("demo", subjects, port)


def run(trial: TrialPath) -> None:
    """Run the broker, the agents and the monitor. Run again, it resumes the trial."""
    _run(trial)


def _run(trial: Path, then: "Callable[[Trial], None] | None" = None) -> None:
    from ..agents.launch import agents_of
    from ..agents.supervisor import supervise
    from ..monitor.server import check_access
    from ..streams.trial import load_trial

    loaded = load_trial(trial)
    check_access(loaded)
    own = [sys.executable, "-P", "-m", "wearwatch.cli"]
    commands = {name: [*own, "agent", name, loaded.file] for name in agents_of(loaded)}

    def ready() -> None:
        say(f"Monitor: {loaded.monitor_url}")
        say(f"Broker:  {loaded.endpoint()}, topics {loaded.topics.of('<subject>', 'ecg')}")
        say(f"Store:   {loaded.store_path}\nCtrl-C stops it.")
        if then:
            then(loaded)

    supervise(loaded, commands | {"monitor": [*own, "monitor", loaded.file]}, ready)


def agent(
    name: Annotated[
        str, typer.Argument(help="broker, record, alert, process, acquire, metrics or outlet.")
    ],
    trial: TrialPath,
    worker: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Run a further process agent, under this name."),
    ] = None,
) -> None:
    """Run one agent alone, as in a container or on another host."""
    from ..agents.launch import run_agent

    run_agent(name, trial, worker)


def monitor(trial: TrialPath) -> None:
    """Run the monitor alone. It reads the trial's store."""
    from ..agents import lifetime
    from ..monitor.server import check_access, serve
    from ..streams.trial import load_trial

    lifetime.end_with_supervisor()
    loaded = load_trial(trial)
    check_access(loaded)
    with lifetime.exclusive(loaded, "monitor", wait_s=6):
        lifetime.require_free(loaded.monitor.address, loaded.monitor.port, "monitor.port")
        if not lifetime.is_supervised():
            say(f"Monitor: {loaded.monitor_url}")
        serve(loaded)


def run_passing_trial(
    name: str,
    subjects: "list[Subject]",
    port: int | None,
    *,
    then: "Callable[[Trial], None] | None" = None,
) -> None:
    """Runs a trial that notifies nobody and is removed at its end. `then` hears when it is up."""
    from ..agents.lifetime import free_port, is_listening, require_free
    from ..streams.trial import Trial, save_trial
    from ..streams.trial.broker import Broker
    from ..streams.trial.monitor import Monitor

    port = port or (free_port() if is_listening("127.0.0.1", _USUAL_PORT) else _USUAL_PORT)
    require_free("127.0.0.1", port, "--port")
    broker = Broker(port=free_port(), sync=False)
    trial = Trial(name=name, subjects=tuple(subjects), broker=broker, monitor=Monitor(port=port))
    with tempfile.TemporaryDirectory(prefix="wearwatch-") as folder:
        save_trial(trial, Path(folder) / "trial.toml")
        _run(Path(folder) / "trial.toml", then)
