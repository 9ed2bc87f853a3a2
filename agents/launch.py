"""Runs one agent in this process."""

import logging
import os
import sys
from importlib import import_module
from pathlib import Path

from ..streams.errors import UserError
from ..streams.topics import NAME_RULE, PROCESS, is_name
from ..streams.trial import Trial, TrialFile
from .lifetime import end_with_supervisor, exclusive, run_until_stopped, start_log

log = logging.getLogger(__name__)

AGENTS = {
    "broker": "Broker",
    "record": "Record",
    "alert": "Alerter",
    "process": "Process",
    "acquire": "Acquire",
    "metrics": "Metrics",
    "outlet": "Outlets",
}
"""Each agent's module and class, in the order of starting. Only the one that runs is imported."""


def agents_of(trial: Trial) -> list[str]:
    """Those that this trial needs."""
    wanted = {"broker": not trial.broker.url, "metrics": trial.metrics, "outlet": trial.lsl.outlets}
    return [name for name in AGENTS if wanted.get(name, True)]


def run_agent(name: str, trial_path: Path, worker: str | None = None) -> None:
    """Does not return."""
    if name not in AGENTS:
        raise UserError(f"there is no agent {name!r}; use one of {', '.join(AGENTS)}")
    if worker is not None and (name != PROCESS or not is_name(worker)):
        raise UserError(f"--worker is for the process agent, and takes {NAME_RULE}")
    own_name, options = (f"{name}-{worker}", [worker]) if worker else (name, [])
    end_with_supervisor()
    file = TrialFile(trial_path)
    # A predecessor may take a moment to let go of the lock.
    with exclusive(file.trial, own_name, wait_s=6):
        start_log(file.trial, own_name)
        agent = getattr(import_module(f"..{name}", __name__), AGENTS[name])
        try:
            run_until_stopped(lambda: agent(file, *options).run())
        except UserError:
            raise
        except ChildProcessError as error:
            log.error("%s", error)
            os._exit(1)
        except Exception:
            log.exception("stopped by a fault")
            os._exit(1)
    # All that matters is on disk, and a worker thread in mid-compilation is not worth waiting for.
    sys.stderr.flush()
    os._exit(0)
