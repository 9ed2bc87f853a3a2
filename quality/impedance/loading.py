"""How an amplifier's input resistance distorts the ECG behind two dry electrodes."""

import math
from typing import NamedTuple

from .circuits import RcFit

UNDERSHOOT_LIMIT_UV = 100.0
SLOPE_LIMIT_UV_PER_S = 300.0
"""The limits of IEC 60601-2-25, as Joutsen et al. 2024 give them."""

_PULSE_UV, _PULSE_S = 3000.0, 0.1


class Loading(NamedTuple):
    """The response to a pulse of 3 mV and 100 ms, just after its end."""

    undershoot_uv: float
    recovery_uv_per_s: float
    passes: bool
    needed_input_ohm: float
    """The input resistance from which on it passes, to 1 %."""


def loading(electrode: RcFit, input_ohm: float) -> Loading:
    """For a lead of two electrodes like this one, into a differential input."""
    rs_ohm, rd_ohm, cd_farad = (estimate.value for estimate in electrode[:3])

    def response(input_ohm: float) -> tuple[float, float, bool]:
        # The gain jumps to `fast` at each edge, and relaxes to `slow` as Cd charges.
        outer_ohm = input_ohm + 2 * rs_ohm
        fast, slow = input_ohm / outer_ohm, input_ohm / (outer_ohm + 2 * rd_ohm)
        tau_s = cd_farad / (1 / rd_ohm + 2 / outer_ohm)
        undershoot_uv = _PULSE_UV * (fast - slow) * -math.expm1(-_PULSE_S / tau_s)
        slope = undershoot_uv / tau_s
        passes = undershoot_uv <= UNDERSHOOT_LIMIT_UV and slope <= SLOPE_LIMIT_UV_PER_S
        return undershoot_uv, slope, passes

    # Sought from above, since an input that shorts the whole signal has no undershoot either.
    needed_ohm = 1e15
    for step in (2.0, 1.01):
        while needed_ohm > rs_ohm and response(needed_ohm / step)[2]:
            needed_ohm /= step
    undershoot_uv, slope, passes = response(input_ohm)
    return Loading(undershoot_uv, slope, passes and input_ohm > rs_ohm, needed_ohm)
