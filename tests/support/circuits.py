"""Impedances worked out from known circuits."""

import numpy as np

from wearwatch.quality.inputs import Impedance

DECADES_HZ = 10.0 ** np.arange(7)

TABLE_3 = {
    "polymer": (220, 2.02e6, 4.64e-9),
    "fabric": (249, 8.94e6, 0.440e-9),
    "fabric with membrane": (226, 7.38e6, 0.675e-9),
    "steel": (102, 0.122e6, 60.5e-9),
    "silver": (167, 0.593e6, 59.3e-9),
    "platinum": (48, 0.418e6, 5440e-9),
}
"""Rs, Rd and Cd in Joutsen et al. 2024."""


def rc_ohm(hz, rs, rd, cd):
    """In the form of that paper's equation 3."""
    w = 2 * np.pi * hz
    return rs + (rd - 1j * w * cd * rd**2) / (1 + (w * cd * rd) ** 2)


def cpe_ohm(hz, rd, rsc, cpe_sc, alpha, cpe_c, beta):
    jw = 2j * np.pi * hz
    return rd + rsc / (1 + rsc * cpe_sc * jw**alpha) + 1 / (cpe_c * jw**beta)


def sweep(hz, z, phase=False):
    phase_deg = tuple(np.degrees(np.angle(z)).tolist()) if phase else None
    hz, ohm = tuple(np.asarray(hz, float).tolist()), tuple(np.abs(z).tolist())
    return Impedance(t=0, electrodes=("AH",), freq_hz=hz, ohm=ohm, phase_deg=phase_deg)


def multisine(ohm_at, resistor_ohm, rate_hz=2000, seconds=12, touch_s=1.3):
    """Times, drive and response of the inverting amplifier, which saturates until the touch."""
    times_s = np.arange(round(seconds * rate_hz)) / rate_hz
    hz = np.arange(1, 23.0)[:, None] ** 2
    hz = hz[hz[:, 0] < rate_hz / 2]
    tones = 0.5 * np.exp(2j * np.pi * hz * times_s)
    drive = tones.imag.sum(axis=0)
    response = -(tones * ohm_at(hz) / resistor_ohm).imag.sum(axis=0)
    return times_s, drive, np.where(times_s < touch_s, np.where(drive > 0, -10.0, 10.0), response)
