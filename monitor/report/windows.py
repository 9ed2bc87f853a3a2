"""What the stored 15 s windows of one lead say of a stretch."""

import numpy as np

from ...quality.arrays import Floats
from ...quality.windows import MEASURES, WINDOW_S
from ...streams.store.columns import window_columns
from .sessions import Session

SQIS = tuple(measure for measure in MEASURES if measure.name.endswith("sqi"))

_OF_THE_ECG = (*(sqi.name for sqi in SQIS), "snr_db", "psdr", "tp_snr_db", "kurtosis")
_MEANS = ("noise_score", "snr_two_lead")
_OF_THE_NOISE = ("noise_pp_uv", "noise_power_uv2", "artefact_pp_uv", "artefact_energy_uv2")
_MOST_MISSING = 0.5


class Windows:
    """Those of a lead, with the noise measures of its noise lead if it has one."""

    def __init__(self, session: Session, lead: int) -> None:
        def columns(lead: int, names: tuple[str, ...]) -> dict[str, Floats]:
            channel = session.montage.channels[lead]
            found = window_columns(
                session.store, session.stream, channel, (*names, "missing_share")
            )
            recorded = found.pop("missing_share") < _MOST_MISSING
            return {name: values[recorded] for name, values in found.items()}

        noise = session.montage.noise_lead_of(lead)
        self._ecg = columns(lead, (*_OF_THE_ECG, *_MEANS))
        for sqi in SQIS:
            if sqi.unsigned:  # Or else a lead that is the other way round would seem to differ.
                self._ecg[sqi.name] = np.abs(self._ecg[sqi.name])
        self._noise = columns(lead if noise is None else noise, _OF_THE_NOISE)

    def starts(self, start: float, end: float) -> Floats:
        return self._ecg["t"][_inside(self._ecg, start, end)]

    def snr(self, start: float, end: float) -> dict[str, float]:
        return _averages(self._ecg, ("snr_db",), start, end)

    def values(self, start: float, end: float) -> dict[str, float]:
        """Medians over the windows that lie wholly inside, and how many each index finds good."""
        values = _averages(self._ecg, (*_OF_THE_ECG, *_MEANS), start, end)
        values |= _averages(self._noise, _OF_THE_NOISE, start, end)
        if count := len(self.starts(start, end)):
            values["windows"] = count
            for sqi in SQIS:
                own = self._ecg[sqi.name][_inside(self._ecg, start, end)]
                good = sum(map(bool, map(sqi.is_good, own[~np.isnan(own)].tolist())))
                values[f"{sqi.name}_good"] = good
        return values


def _inside(columns: dict[str, Floats], start: float, end: float) -> slice:
    # A device's first sample comes a moment after a scheduled start, and so do all its windows.
    return slice(*columns["t"].searchsorted([start - 0.5, end - WINDOW_S + 0.5]))


def _averages(
    columns: dict[str, Floats], names: tuple[str, ...], start: float, end: float
) -> dict[str, float]:
    inside = _inside(columns, start, end)
    known = {name: (own := columns[name][inside])[~np.isnan(own)] for name in names}
    return {
        name: float(own.mean() if name in _MEANS else np.median(own))
        for name, own in known.items()
        if len(own)
    }
