"""One electrode's impedance over a stretch, from all the readings that were taken in it."""

from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from ..impedance import fault, halved, mean_1_100_ohm, ohm_at
from ..impedance.motion import motion
from ..inputs import Impedance
from .stretch import Values, known

_MOST_READINGS = 120
_FEWEST_SAMPLES = 6


def mean_sweep(readings: Sequence[Impedance]) -> Impedance | None:
    """The mean at each frequency, with pairs halved, and open or shorted readings left out."""
    points: dict[float, list[tuple[float, float]]] = defaultdict(list)
    for own in _by_kind(readings).values():
        for reading in own[:: 1 + len(own) // _MOST_READINGS]:
            if not fault(reading):
                single = halved(reading) if len(reading.electrodes) == 2 else reading
                phases = single.phase_deg or [np.nan] * len(single.ohm)
                for hz, ohm, phase in zip(single.freq_hz, single.ohm, phases, strict=True):
                    # A meter's frequencies differ a little from one sweep to the next.
                    points[float(f"{hz:.4g}")].append((ohm, phase))
    if not points:
        return None
    freq_hz = tuple(sorted(points))
    ohm, phase_deg = np.array([np.mean(points[hz], axis=0) for hz in freq_hz]).T
    phases = None if np.isnan(phase_deg).any() else tuple(phase_deg.tolist())
    return Impedance(t=0, electrodes=(), freq_hz=freq_hz, ohm=tuple(ohm.tolist()), phase_deg=phases)


def summary(sweep: Impedance | None) -> Values:
    """Joutsen's mean from 1 to 100 Hz, and Goyal's value at 10 Hz."""
    return known({"band_ohm": mean_1_100_ohm(sweep), "ohm_10hz": ohm_at(sweep)}) if sweep else {}


def changes(readings: Sequence[Impedance]) -> Values:
    """Cömert's measures, of the electrodes and the one frequency that were read most often."""
    series = _by_kind([reading for reading in readings if len(reading.freq_hz) == 1])
    counts = Counter({kind: len(own) for kind, own in series.items()})
    if not counts or counts.most_common(1)[0][1] < _FEWEST_SAMPLES:
        return {}
    own = series[counts.most_common(1)[0][0]]
    found = motion(*np.array([(reading.t, reading.ohm[0]) for reading in own]).T)
    return known(found._asdict()) if found else {}


def _by_kind(readings: Sequence[Impedance]) -> dict[object, list[Impedance]]:
    kinds: dict[object, list[Impedance]] = defaultdict(list)
    for reading in readings:
        kinds[reading.electrodes, reading.freq_hz].append(reading)
    return kinds
