"""Seeded dry-electrode recordings with known truth, calibrated to Joutsen et al. 2024."""

from .scenario import LEADS, NOISE_LEAD, Event, Material, Scenario
from .scripts import DEMO, protocol, tour
from .simulation import Simulation, TrueBeat, TrueElectrode

__all__ = [
    "DEMO",
    "LEADS",
    "NOISE_LEAD",
    "Event",
    "Material",
    "Scenario",
    "Simulation",
    "TrueBeat",
    "TrueElectrode",
    "protocol",
    "tour",
]
