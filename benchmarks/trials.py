"""A trial in real processes, for the benchmarks that load or break one."""

import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

import psutil
from msgspec.structs import replace

from wearwatch.agents.lifetime import free_port
from wearwatch.streams.store import Store
from wearwatch.streams.trial import Subject, Trial, load_trial, save_trial
from wearwatch.streams.trial.broker import Broker
from wearwatch.streams.trial.monitor import Monitor

_T = TypeVar("_T")


def write_trial(folder: Path, subjects: list[Subject], **broker: Any) -> Trial:
    """One with free ports, and otherwise the default settings."""
    folder.mkdir(parents=True, exist_ok=True)
    trial = Trial(name="bench", subjects=tuple(subjects), monitor=Monitor(port=free_port()))
    save_trial(replace(trial, broker=Broker(port=free_port(), **broker)), folder / "trial.toml")
    return load_trial(folder / "trial.toml")


def start(trial: Trial, *args: str) -> "subprocess.Popen[bytes]":
    """Starts `wearwatch ARGS TRIAL`, with its output in a log beside the trial file."""
    with (trial.folder / "output.log").open("a") as log:
        command = [sys.executable, "-P", "-m", "wearwatch.cli", *args, trial.file]
        return subprocess.Popen(command, stdout=log, stderr=log)


@contextmanager
def stopping(processes: "list[subprocess.Popen[bytes]]") -> Iterator[None]:
    """Stops whatever is in the list at the end, the last first."""
    try:
        yield
    finally:
        for process in reversed(processes):
            process.send_signal(signal.SIGTERM)
            with suppress(subprocess.TimeoutExpired):
                process.wait(30)
            process.kill()
            process.wait()


def parts(supervisor: "subprocess.Popen[bytes]") -> dict[str, psutil.Process]:
    """The supervisor and its living descendants, by name."""
    found = {"run": psutil.Process(supervisor.pid)}
    for child in found["run"].children(recursive=True):
        with suppress(psutil.Error, IndexError):
            words = child.cmdline()
            found["nats" if "nats-server" in words[0] else words[-2]] = child
    return found


def memory_mb(processes: dict[str, psutil.Process]) -> dict[str, float]:
    """Resident memory. Pages that processes share count in each."""
    sizes = {}
    for name, process in processes.items():
        with suppress(psutil.Error):
            sizes[name] = process.memory_info().rss / 1e6
    return sizes


def until(condition: Callable[[], _T | None], patience_s: float = 600) -> _T:
    """The first true value of `condition`."""
    deadline = time.monotonic() + patience_s
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {patience_s:.0f} s in vain")
        time.sleep(0.1)
    return value


def open_store(trial: Trial) -> Store:
    return until(lambda: Store.open(trial.store_path))
