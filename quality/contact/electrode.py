"""What one electrode's noise over time says of its contact: settling, movement or decay."""

import math
from collections import deque

from .baseline import Baseline
from .bursts import Bursts
from .limits import ContactLimits
from .new_contact import NewContact
from .rows import Cause, State

_BLOCK_S = 5
_HYSTERESIS_DB = 3.0
_LENIENCE_DB = 6.0
"""A changing heart can pass for noise, or lower a grade. So where noise and grade disagree, this
much less SNR is ample."""
_QUIET_POOR_S = 5
_SOUND_BLOCKS = 2
"""So many blocks in a row must be acceptable for settling to end."""
_USUAL_SNR_DB = (33.0, 6.0)
"""The mean and deviation of settled contacts, after Table 2 of Joutsen et al. 2024."""
_REATTACHED_DB = 3.0
"""The deviation from its own baseline of an electrode that is put back."""
_HEARTLESS_S = 10
_EXERCISE_S = 420
"""Rhythmic noise says little of the contact at rest, so this much of it counts toward no decay."""


class Electrode:
    """Tells movement from decay by the floor: the noise of the quietest tenth of `lasting_s`.

    Movement is noise far above the floor. Decay is a floor far above the baseline.
    """

    def __init__(self, limits: ContactLimits) -> None:
        self._limits = limits
        self.restart(replaced=True)

    def restart(self, *, replaced: bool) -> None:
        """Begins to settle again, at the next second seen."""
        if replaced:
            self.baseline = Baseline()
        self.new: NewContact | None = NewContact()
        """None once it has settled."""
        self.moving = False
        self.noisy = False
        """Whether its noise is a fault, and so may hide its neighbours."""
        self._bursts = Bursts()
        self._rhythmic = False
        self._decay: Cause | None = None
        self._acceptable = True
        self._floor_db = math.inf
        self._heartless_s = self._poor_s = self._exercise_s = 0
        self._seconds: list[tuple[float, bool, bool, bool]] = []
        blocks = round(self._limits.lasting_s / _BLOCK_S)
        self._levels_db: deque[float] = deque(maxlen=blocks)
        self._accepted: deque[bool] = deque(maxlen=blocks)

    def trouble(self, time_s: int, *, heartless: bool) -> tuple[State, Cause]:
        """Why it is not stable, given whether one of its leads lacks a heartbeat just now."""
        if not self.new and self._heartless_s >= _HEARTLESS_S:
            return "degraded", "no_heartbeat"
        if self._decay:
            return "degraded", self._decay
        if self.moving:
            return "movement", "rhythmic" if self._rhythmic else "burst"
        if self._acceptable or (self.new and self.new.end_s > time_s and not heartless):
            return "settling", "new_contact"
        return "settling", "no_heartbeat" if heartless else "not_improving"

    def watch(
        self,
        noise_db: float | None,
        qrs_db: float | None,
        *,
        poor: bool,
        doubtful: bool,
        good: bool = False,
        heartless: bool = False,
    ) -> None:
        """Looks for movement. `noise_db` is None if its noise says nothing of this second.

        It is `doubtful` while a neighbour is blamed, whose noise may be spilling over.
        """
        lenient_db = None if qrs_db is None else qrs_db + _LENIENCE_DB
        limit_db = self._limit_db(self._floor_db, lenient_db if good else qrs_db)
        loud = noise_db is not None and noise_db > limit_db - _HYSTERESIS_DB * self.moving
        # Movement can drown a heartbeat, but cannot make it fade from a quiet lead.
        self._heartless_s = self._heartless_s + (heartless and not loud) if poor else 0
        self._poor_s = self._poor_s + 1 if poor else 0
        if poor and not self.new and not loud:
            quiet = noise_db is not None and noise_db < self._limit_db(-math.inf, lenient_db)
            loud = not quiet or self._poor_s > _QUIET_POOR_S
        self.moving = self._bursts.update(loud=loud, doubtful=doubtful)
        self._rhythmic &= self.moving
        self._sum_up()

    def hear(
        self,
        time_s: int,
        noise_db: float,
        qrs_db: float | None,
        *,
        poor: bool,
        good: bool,
        rhythmic: bool,
    ) -> None:
        """Takes a second in which this electrode's noise can be told from its neighbours'."""
        self._seconds.append((noise_db, poor, good, rhythmic))
        if len(self._seconds) == _BLOCK_S:
            self._close_block(time_s, qrs_db)
            self._sum_up()

    def _sum_up(self) -> None:
        self.noisy = self.moving or bool(self._decay or (self.new and not self._acceptable))

    def _limit_db(self, reference_db: float, qrs_db: float | None) -> float:
        """The noise that is both far above a reference and enough to matter."""
        limit_db = reference_db + self._limits.noise_rise_db
        return limit_db if qrs_db is None else max(limit_db, qrs_db - self._limits.ample_snr_db)

    def _close_block(self, time_s: int, qrs_db: float | None) -> None:
        seconds_db, poor, good, rhythmic = zip(*self._seconds, strict=True)
        self._seconds = []
        half = _BLOCK_S // 2
        self._rhythmic = self.moving and sum(rhythmic) > (0 if self._rhythmic else half)
        self._exercise_s = self._exercise_s + _BLOCK_S * self._rhythmic if self.moving else 0
        if self._rhythmic and self._exercise_s <= _EXERCISE_S:
            return
        level_db = sorted(seconds_db)[half]
        margin_db = _HYSTERESIS_DB if self._decay else 0.0
        least_db = level_db + self._limits.min_snr_db + margin_db
        self._acceptable = sum(poor) <= half and qrs_db is not None and qrs_db >= least_db
        self._levels_db.append(level_db)
        self._accepted.append(self._acceptable)
        levels_db = sorted(self._levels_db)
        tenth = len(levels_db) // 10
        self._floor_db = levels_db[tenth]

        if self.new:
            if not self.moving:
                span_s = range(time_s + 1 - _BLOCK_S, time_s + 1)
                self.new.hear(span_s, level_db, self._expected_db(qrs_db), good=sum(good) > half)
                self._settle(time_s, self.new.end_s)
            return
        self.baseline.add(time_s, levels_db[len(levels_db) // 2])
        if len(levels_db) != self._levels_db.maxlen:
            return
        if self._floor_db + margin_db > self._limit_db(self.baseline.level_db, qrs_db):
            self._decay = "noise"
        else:
            self._decay = "unusable" if sum(self._accepted) <= tenth else None

    def _expected_db(self, qrs_db: float | None) -> tuple[float, float] | None:
        """The mean and deviation of the level at which this contact should settle."""
        if self.baseline.level_db < math.inf:
            return self.baseline.level_db, _REATTACHED_DB
        return None if qrs_db is None else (qrs_db - _USUAL_SNR_DB[0], _USUAL_SNR_DB[1])

    def _settle(self, time_s: int, end_s: float) -> None:
        if end_s > time_s or sum(list(self._accepted)[-_SOUND_BLOCKS:]) < _SOUND_BLOCKS:
            return
        self.new = None
        for history in (self._levels_db, self._accepted):
            while len(history) > _SOUND_BLOCKS:
                history.popleft()
        self.baseline.add(time_s, sum(self._levels_db) / _SOUND_BLOCKS)
