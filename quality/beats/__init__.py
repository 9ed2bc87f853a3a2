"""Finds the R peaks of one lead as its samples arrive."""

from .detector import DELAY, BeatDetector

__all__ = ["DELAY", "BeatDetector"]
