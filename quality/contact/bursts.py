"""Turns loud and calm seconds into bursts that begin and end promptly, yet do not flicker."""

_HOLD_S, _LONGEST_HOLD_S = 4, 16
_RELAPSE_S = 30


class Bursts:
    """A burst that comes back soon after it ended is held twice as long the next time."""

    def __init__(self) -> None:
        self._on = False
        self._loud = 0
        """The last eight seconds, one bit each, the newest lowest."""
        self._calm_s = _RELAPSE_S + _LONGEST_HOLD_S
        self._hold_s = _HOLD_S

    def update(self, *, loud: bool, doubtful: bool) -> bool:
        """Whether a burst is going on. One that is `doubtful` needs longer to begin."""
        self._loud = bits = (self._loud << 1 | loud) & 0xFF
        # A loud second on its own is as likely an ectopic beat.
        if self._on and loud and (bits & 0b111).bit_count() >= 2:
            self._calm_s = 0
        elif self._on:
            self._calm_s += 1
            self._on = self._calm_s < self._hold_s
        elif loud and (bits.bit_count() >= 7 if doubtful else (bits & 0b1111).bit_count() >= 3):
            relapse = self._calm_s < self._hold_s + _RELAPSE_S
            self._hold_s = min(2 * self._hold_s, _LONGEST_HOLD_S) if relapse else _HOLD_S
            self._on, self._calm_s = True, 0
        else:
            self._calm_s += 1
        return self._on
