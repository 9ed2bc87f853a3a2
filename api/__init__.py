"""wearwatch for notebooks and custom devices. docs/python.md has examples.

The names in `__all__` are stable. All else under `wearwatch.` is private, and may change.
"""

from ._analysis import Pipeline, Results, analyze
from ._errors import InputError
from ._publisher import Publisher
from ._recording import Recording, read
from ._settings import Settings
from ._trial import Trial, open_trial

__all__ = [
    "InputError",
    "Pipeline",
    "Publisher",
    "Recording",
    "Results",
    "Settings",
    "Trial",
    "analyze",
    "open_trial",
    "read",
]
