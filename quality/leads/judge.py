"""The lead stage: all leads of one device, a whole second at a time."""

import numpy as np

from ..grid import AHEAD, RATE_HZ, Frames
from ..montage import Montage
from .faults import FLAT, RAIL
from .lead import Lead
from .rows import Judged
from .verdict import Verdicts

_LARGEST = 1e30


class LeadJudge:
    """Judges each second of each lead."""

    def __init__(self, montage: Montage, *, calibrated: bool) -> None:
        count = len(montage.channels)
        self._quiet = [n in montage.noise_leads for n in range(count)]
        self._noise_leads = [montage.noise_lead_of(n) for n in range(count)]
        self._leads = [Lead(calibrated=calibrated, quiet=quiet) for quiet in self._quiet]
        self._verdicts = [Verdicts(name, calibrated=calibrated) for name in montage.channels]
        self._signal = np.empty((count, 0))
        self._held = np.empty((count, 0), np.bool_)
        self._next_s = 0

    def push(self, frames: Frames) -> Judged:
        """Returns the seconds that now have AHEAD ticks after them. Push NaN to end a recording."""
        sane = np.where(np.abs(frames.signal) < _LARGEST, frames.signal, np.nan)
        signal = np.concatenate([self._signal, sane], axis=1)
        held = np.concatenate([self._held, frames.held], axis=1)
        first_s, seconds = self._next_s, max(0, (signal.shape[1] - AHEAD) // RATE_HZ)
        ticks = seconds * RATE_HZ
        self._signal, self._held = signal[:, ticks:].copy(), held[:, ticks:].copy()
        self._next_s += seconds
        if not seconds:
            none, flags = signal[:, :0], held[:, :0]
            return Judged(first_s, [], list(none), none, none, none, flags, flags)
        fresh = slice(AHEAD if first_s else 0, ticks + AHEAD)
        parts = [
            lead.push(first_s, signal[n], signal[n, fresh], held[n, fresh])
            for n, lead in enumerate(self._leads)
        ]
        rows = [
            verdicts.push(first_s, own, None if n is None else parts[n], 1.0 if quiet else None)
            for verdicts, own, n, quiet in zip(
                self._verdicts, parts, self._noise_leads, self._quiet, strict=True
            )
        ]
        kinds = np.array([p.kinds for p in parts]).reshape(-1, ticks)
        return Judged(
            first_s,
            [list(second) for second in zip(*rows, strict=True)],
            [p.peaks_s for p in parts],
            signal[:, :ticks],
            np.array([p.band for p in parts]).reshape(-1, ticks),
            np.array([p.residual for p in parts]).reshape(-1, ticks),
            kinds == RAIL,
            kinds == FLAT,
        )
