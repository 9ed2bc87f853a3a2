"""How long a new contact will go on improving.

Impedance and noise fall as 1 + excess · exp(−t/τ) and level out after some minutes (Joutsen et al.
2024). Early on the data say little about either number, so a grid of such curves is weighed by
how well each fits and how usual it is.
"""

import math

import numpy as np

_SETTLED_DB = 3.0
"""A contact has settled when it has less than this to gain."""
_USUAL_TAU_S = 60.0
_MEMORY_S = 240.0

_TAU_S, _START_DB = (
    grid.ravel() for grid in np.meshgrid(np.geomspace(4, 500, 27), np.arange(0, 33, 1.5))
)
_EXCESS = 10 ** (_START_DB / 20) - 1
_SETTLES_S = _TAU_S * np.log(np.maximum(1, _EXCESS / (10 ** (_SETTLED_DB / 20) - 1)))
_ORDER = np.argsort(_SETTLES_S, kind="stable")
_PRIOR = np.log(
    (np.exp(-0.5 * (np.log(_TAU_S / _USUAL_TAU_S) / 0.4) ** 2) + 0.02)
    # A recording often begins on electrodes that have long been worn.
    * np.where(_START_DB == 0, 8, np.exp(-0.5 * ((_START_DB - 14) / 7) ** 2) + 0.05)
)


class Settling:
    """Estimates, from one series of levels in dB, when it will have levelled out."""

    def __init__(self, start_s: int, *, scatter_db: float) -> None:
        self.start_s = self._last_s = start_s
        self._scatter_db = scatter_db
        self._count = 0.0
        self._mean, self._squares = np.zeros((2, len(_PRIOR)))
        """Of each curve's estimates of the final level, with old ones fading."""
        self.readings = 0
        self.end_s = math.inf
        """The median estimate."""

    def add(
        self, time_s: int, level_db: float, usual_db: tuple[float, float] | None = None
    ) -> None:
        """Takes a level and, if known, the mean and deviation of the final levels of contacts."""
        left = _EXCESS * np.exp(-np.minimum(max(0, time_s - self.start_s) / _TAU_S, 40))
        final_db = level_db - 20 * np.log10(1 + left)
        kept = math.exp(-abs(time_s - self._last_s) / _MEMORY_S)
        self._last_s, self._count = time_s, kept * self._count + 1
        error = final_db - self._mean
        self._mean += error / self._count
        self._squares = kept * self._squares + error * (final_db - self._mean)
        self.readings += 1

        # Levels that no curve fits are given less weight.
        variance = max(self._scatter_db**2, 2 * self._squares.min() / self._count)
        log_weight = _PRIOR - 0.5 * self._squares / variance
        if usual_db is not None:
            log_weight -= 0.5 * ((self._mean - usual_db[0]) / usual_db[1]) ** 2
        total = np.exp(np.maximum(log_weight - log_weight.max(), -40))[_ORDER].cumsum()
        self.end_s = self.start_s + float(_SETTLES_S[_ORDER[total.searchsorted(total[-1] / 2)]])
