"""Says each second whether each lead is usable, and why not."""

from typing import TYPE_CHECKING

from .rows import Grade, Judged, LeadSecond, Reason

if TYPE_CHECKING:
    from .judge import LeadJudge

__all__ = ["Grade", "Judged", "LeadJudge", "LeadSecond", "Reason"]


def __getattr__(name: str) -> object:
    # The store and the command line need only the rows, and should not wait for numba.
    if name == "LeadJudge":
        from .judge import LeadJudge

        return LeadJudge
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
