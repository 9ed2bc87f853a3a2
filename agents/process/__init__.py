"""Runs the pipeline on each device's samples as they come, and again when some come late."""

from .agent import Process

__all__ = ["Process"]
