"""The six electrode types of Joutsen et al. 2024."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...quality.arrays import Floats
from .scenario import Material

WORN_S = (600.0, 24 * 3600.0, 48 * 3600.0)
"""When the paper measured: after settling, and after one and two days."""


class Properties(NamedTuple):
    """Each triple holds the values at `WORN_S`."""

    solid: bool
    rest_snr_db: tuple[float, float, float]
    movement_snr_db: tuple[float, float, float]
    rs_ohm: float
    rd_ohm: float
    cd_farad: float
    impedance_trend: tuple[float, float, float]
    """The paper gives only the mean of each group: a fifth if solid, four thirds if porous."""

    @property
    def settling_fall(self) -> float:
        """The share of the first minute's impedance that is gone in the tenth."""
        return 0.88 if self.solid else 0.77

    @property
    def movement_rise(self) -> float:
        """Impedance in movement over impedance at rest."""
        return 1 / 0.96 if self.solid else 1 / 0.86

    def ohm(self, freq_hz: Floats) -> NDArray[np.complexfloating]:
        """One settled electrode: Rs + (Rd ∥ Cd)."""
        return self.rs_ohm + self.rd_ohm / (1 + 2j * np.pi * freq_hz * self.rd_ohm * self.cd_farad)


_SOLID = (1.0, 0.4, 0.2)

# The SNRs are the paper's Table 2, and the circuit values its Table 3.
MATERIALS: dict[Material, Properties] = {
    "polymer": Properties(
        False, (28.7, 33.2, 36.5), (10.7, 16.0, 18.2), 220, 2.02e6, 4.64e-9, (1.0, 0.8, 0.7)
    ),
    "fabric": Properties(
        False, (24.3, 24.4, 17.4), (8.2, 4.4, -1.9), 249, 8.94e6, 0.440e-9, (1.0, 1.1, 2.2)
    ),
    "fabric_membrane": Properties(
        False, (25.3, 28.5, 27.2), (7.8, -0.3, 0.3), 226, 7.38e6, 0.675e-9, (1.0, 1.0, 1.1)
    ),
    "steel": Properties(
        True, (36.2, 43.8, 40.9), (29.4, 27.7, 26.5), 102, 0.122e6, 60.5e-9, _SOLID
    ),
    "silver": Properties(
        True, (36.2, 38.5, 36.5), (30.0, 20.4, 24.2), 167, 0.593e6, 59.3e-9, _SOLID
    ),
    "platinum": Properties(
        True, (34.3, 40.5, 39.0), (29.7, 31.0, 31.6), 48, 0.418e6, 5440e-9, _SOLID
    ),
}
