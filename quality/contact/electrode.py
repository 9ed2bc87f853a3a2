"""What one electrode's noise over time says of its contact: settling, movement or decay."""

import math
from collections import deque

from .baseline import Baseline
from .bursts import Bursts
from .limits import ContactLimits
from .rows import Cause, State
from .settling import Settling

_BLOCK_S = 5
_HYSTERESIS_DB = 3.0
_LEAST_SETTLING_BLOCKS = 2
_MOST_SETTLING_S = 600
"""An acceptable contact is called stable after this long, even if it is still improving."""
_USUAL_SNR_DB = (33.0, 6.0)
"""The mean and deviation of settled contacts."""
_REATTACHED_DB = 3.0
"""The deviation from its own baseline of an electrode that is put back."""
_HEARTLESS_S = 10
_EXERCISE_S = 420
"""Rhythmic noise says little of the contact at rest, so this much of it counts toward no decay."""
_STEP_DB = 9.0
"""A fall this sudden is no settling: someone has refitted the electrode, or come to rest."""


class Electrode:
    """Two comparisons tell movement from decay, both with the *floor*: the level under which the
    noise has been for only a tenth of the last `lasting_s`. Movement is noise far above the floor.
    Decay is a floor far above the baseline.
    """

    def __init__(self, limits: ContactLimits) -> None:
        self._limits = limits
        self.restart(replaced=True)

    def restart(self, *, replaced: bool) -> None:
        """Begins to settle again, at the next second seen."""
        if replaced:
            self.baseline = Baseline()
        self.settled = False
        self.moving = False
        self.rhythmic = False
        self.decay: Cause | None = None
        self.acceptable = True
        """Whether the last few seconds were good enough to be stable."""
        self.settles_s: float | None = None
        """When settling is expected to end."""
        self._contact_s: int | None = None
        self._noise_trend: Settling | None = None
        self._impedance_trend: Settling | None = None
        self._impedance_s = self._impedance_hz = -math.inf
        self._floor_db = math.inf
        self._seconds: list[float] = []
        self._poor_s = self._rhythmic_s = 0
        blocks = round(self._limits.lasting_s / _BLOCK_S)
        self._levels_db: deque[float] = deque(maxlen=blocks)
        self._poor: deque[bool] = deque(maxlen=blocks)
        self._heartless_s = self._exercise_s = 0
        self._bursts = Bursts()

    @property
    def noisy(self) -> bool:
        """Whether its noise is a fault, and so may hide its neighbours."""
        return self.moving or self.decay is not None or not (self.settled or self.acceptable)

    def trouble(self, *, heartless: bool) -> tuple[State, Cause]:
        """Why it is not stable, given whether one of its leads lacks a heartbeat just now."""
        if self.settled and self._heartless_s >= _HEARTLESS_S:
            return "degraded", "no_heartbeat"
        if self.decay:
            return "degraded", self.decay
        if self.moving:
            return "movement", "rhythmic" if self.rhythmic else "burst"
        if self.acceptable or (self.settles_s and not heartless):
            return "settling", "new_contact"
        return "settling", "no_heartbeat" if heartless else "not_improving"

    def hear(
        self, time_s: int, noise_db: float, qrs_db: float | None, *, poor: bool, rhythmic: bool
    ) -> None:
        """Takes a second in which this electrode's noise can be told from its neighbours'."""
        self._seconds.append(noise_db)
        self._poor_s += poor
        self._rhythmic_s += rhythmic
        if len(self._seconds) == _BLOCK_S:
            self._close_block(time_s, qrs_db)

    def watch(
        self, noise_db: float | None, qrs_db: float | None, *, poor: bool, doubtful: bool
    ) -> None:
        """Looks for movement. `noise_db` is None if the noise of its leads is not its own.

        It is `doubtful` while a neighbour is blamed, whose noise may be spilling over.
        """
        loud = poor and self.settled
        if noise_db is not None and not loud:
            margin_db = _HYSTERESIS_DB if self.moving else 0.0
            loud = noise_db + margin_db > self._limit_db(self._floor_db, qrs_db)
        self.moving = self._bursts.update(loud=loud, doubtful=doubtful)
        self.rhythmic &= self.moving

    def listen_for_heart(self, noise_db: float, qrs_db: float | None, *, missing: bool) -> None:
        """Counts the seconds in which the heartbeat is gone though no noise drowns it."""
        if not missing:
            self._heartless_s = 0
        elif self._heartless_s >= _HEARTLESS_S or noise_db < self._limit_db(self._floor_db, qrs_db):
            self._heartless_s += 1

    def measure(self, time_s: int, impedance_ohm: float, freq_hz: float) -> None:
        """Takes an impedance, which shows settling sooner and more exactly than noise does."""
        if self.settled or time_s - self._impedance_s < _BLOCK_S:
            return
        if self._impedance_trend is None or freq_hz != self._impedance_hz:
            self._impedance_trend = Settling(time_s, scatter_db=0.5)
        self._impedance_trend.add(time_s, 20 * math.log10(impedance_ohm))
        self._impedance_s, self._impedance_hz = time_s, freq_hz

    def _limit_db(self, reference_db: float, qrs_db: float | None) -> float:
        """The noise that is both far above a reference and enough to matter."""
        limit_db = reference_db + self._limits.noise_rise_db
        return limit_db if qrs_db is None else max(limit_db, qrs_db - self._limits.ample_snr_db)

    def _close_block(self, time_s: int, qrs_db: float | None) -> None:
        level_db = sorted(self._seconds)[_BLOCK_S // 2]
        poor = 2 * self._poor_s > _BLOCK_S
        self.rhythmic = self.moving and self._rhythmic_s > (0 if self.rhythmic else _BLOCK_S // 2)
        self._seconds, self._poor_s, self._rhythmic_s = [], 0, 0
        self._exercise_s = self._exercise_s + _BLOCK_S * self.rhythmic if self.moving else 0
        if self.rhythmic and self._exercise_s <= _EXERCISE_S:
            return
        margin_db = _HYSTERESIS_DB if self.decay else 0.0
        self.acceptable = not (
            poor or qrs_db is None or qrs_db - level_db < self._limits.min_snr_db + margin_db
        )
        self._levels_db.append(level_db)
        self._poor.append(not self.acceptable)
        levels_db = sorted(self._levels_db)
        tenth = len(levels_db) // 10
        self._floor_db = levels_db[tenth]
        if not self.settled:
            self._settle(time_s, level_db, qrs_db)
            return
        self.baseline.add(time_s, levels_db[len(levels_db) // 2])
        if len(levels_db) != self._levels_db.maxlen:
            return
        if self._floor_db + margin_db > self._limit_db(self.baseline.level_db, qrs_db):
            self.decay = "noise"
        elif self._poor.count(False) <= tenth:
            self.decay = "unusable"
        else:
            self.decay = None

    def _expected_db(self, qrs_db: float | None) -> tuple[float, float] | None:
        """The mean and deviation of the level at which this contact should settle."""
        if self.baseline.level_db < math.inf:
            return self.baseline.level_db, _REATTACHED_DB
        return None if qrs_db is None else (qrs_db - _USUAL_SNR_DB[0], _USUAL_SNR_DB[1])

    def _settle(self, time_s: int, level_db: float, qrs_db: float | None) -> None:
        if self._contact_s is None:
            self._contact_s = time_s - _BLOCK_S
        before_db = min(list(self._levels_db)[-4:-1], default=level_db)
        if self._noise_trend is None or level_db < before_db - _STEP_DB:
            self._noise_trend = Settling(time_s + 1 - _BLOCK_S, scatter_db=1.5)
        end_s = 0.0
        if time_s < self._contact_s + _MOST_SETTLING_S:
            if not self.moving:
                self._noise_trend.add(time_s - _BLOCK_S // 2, level_db, self._expected_db(qrs_db))
            end_s = self._noise_trend.end_s
            trend = self._impedance_trend
            if trend and trend.readings > 1 and trend.end_s > trend.start_s:
                end_s = trend.end_s
            end_s = min(end_s, self._contact_s + _MOST_SETTLING_S)
        recent = list(self._poor)[-_LEAST_SETTLING_BLOCKS:]
        self.settles_s = end_s if end_s > time_s else None
        if end_s <= time_s and recent.count(False) == _LEAST_SETTLING_BLOCKS and not self.moving:
            self.settled = True
            self._noise_trend = self._impedance_trend = None
            for history in (self._levels_db, self._poor):
                while len(history) > _LEAST_SETTLING_BLOCKS:
                    history.popleft()
            self.baseline.add(time_s, max(self._levels_db))
