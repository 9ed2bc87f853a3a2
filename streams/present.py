"""The status of a trial at this moment, for those who ask only once."""

import time

from .status import Status, read_status
from .store import Store
from .trial import Trial


def present_status(trial: Trial) -> Status:
    store = Store.open(trial.store_path)
    try:
        return read_status(trial, store, time.time())
    finally:
        if store:
            store.close()
