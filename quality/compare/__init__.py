"""Sets a lead against a reference lead that was worn with it, on the same device or another."""

from .agreement import Agreement, Comparison, compare
from .lead import Lead

__all__ = ["Agreement", "Comparison", "Lead", "compare"]
