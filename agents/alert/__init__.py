"""Keeps the alerts that people see, watches for silence, and tells those on call."""

from .agent import Alerter

__all__ = ["Alerter"]
