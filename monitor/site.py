"""What all visitors of this process share."""

import os
import threading
from functools import cache
from pathlib import Path

from ..streams.trial import Trial, TrialFile
from .access.tickets import Tickets

TRIAL_VARIABLE = "WEARWATCH_TRIAL"
"""Streamlit runs a script, and cannot hand it an object."""


class Site:
    def __init__(self, path: Path) -> None:
        self._file = TrialFile(path)
        self._lock = threading.Lock()
        monitor = self._file.trial.monitor
        self.tickets = Tickets(self._file.trial) if monitor.users and not monitor.oidc else None

    def trial(self) -> Trial:
        """As its file now stands."""
        with self._lock:
            self._file.refresh()
            return self._file.trial


@cache
def site() -> Site:
    return Site(Path(os.environ[TRIAL_VARIABLE]))
