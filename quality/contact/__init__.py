"""The state of each electrode's contact, second by second.

The trial file and the monitor need only the limits, rows and words, so the tracker, whose compiled
kernels are slow to import, is loaded on first use.
"""

from typing import TYPE_CHECKING, Any

from .limits import ContactLimits
from .rows import ElectrodeSecond, State
from .words import explain

if TYPE_CHECKING:
    from .tracker import ContactTracker

__all__ = ["ContactLimits", "ContactTracker", "ElectrodeSecond", "State", "explain"]


def __getattr__(name: str) -> Any:
    if name != "ContactTracker":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from .tracker import ContactTracker

    return ContactTracker
