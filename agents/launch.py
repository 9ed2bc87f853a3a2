"""Runs one agent in this process."""

import logging
import os
import sys
from importlib import import_module
from pathlib import Path

from ..streams.errors import UserError
from ..streams.trial import TrialFile
from .lifetime import end_with_supervisor, exclusive, run_until_stopped, start_log

log = logging.getLogger(__name__)

AGENTS = {
    "broker": "Broker",
    "record": "Record",
    "alert": "Alerter",
    "process": "Process",
    "acquire": "Acquire",
}
"""Each agent's module and class, in the order of starting. Only the one that runs is imported."""


def run_agent(name: str, trial_path: Path) -> None:
    """Does not return."""
    if name not in AGENTS:
        raise UserError(f"there is no agent {name!r}; use one of {', '.join(AGENTS)}")
    end_with_supervisor()
    file = TrialFile(trial_path)
    # A predecessor may take a moment to let go of the lock.
    with exclusive(file.trial, name, wait_s=6):
        start_log(file.trial, name)
        agent = getattr(import_module(f"..{name}", __name__), AGENTS[name])
        try:
            run_until_stopped(lambda: agent(file).run())
        except UserError:
            raise
        except Exception:
            log.exception("stopped by a fault")
            os._exit(1)
    # All that matters is on disk, and a worker thread in mid-compilation is not worth waiting for.
    sys.stderr.flush()
    os._exit(0)
