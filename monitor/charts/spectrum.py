"""The newest sweeps of impedance, each with the circuit that fits it."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...quality.impedance import Fault, RcFit, fault, fit_rc
from ...quality.inputs import Impedance
from ...streams.phrases import ohm_text, scaled_text
from ...streams.store import Store
from .axes import Scale, line_path
from .trends import Line, Plot

_LOOKED_BACK = 60
"""Readings; enough to find each electrode's sweep among readings at one frequency."""
_MOST_SWEEPS = 12
_fit = lru_cache(maxsize=512)(fit_rc)


class Sweep(NamedTuple):
    reading: Impedance
    fault: Fault | None
    fit: RcFit | None

    @property
    def label(self) -> str:
        return " + ".join(self.reading.electrodes)


def newest_sweeps(store: Store, subject: str, electrodes: list[str]) -> list[Sweep]:
    """One for each electrode or pair that has lately been swept, in the order of `electrodes`."""
    newest = {
        seen.electrodes: seen
        for seen in store.observations(subject, kinds=["impedance"], newest=_LOOKED_BACK)
        if isinstance(seen, Impedance) and len(seen.freq_hz) >= 3
    }
    places = {name: n for n, name in enumerate(electrodes)}
    order = sorted(newest, key=lambda names: ([places.get(n, len(places)) for n in names], names))
    return [
        Sweep(newest[key], fault(newest[key]), _fit(newest[key])) for key in order[:_MOST_SWEEPS]
    ]


def spectrum_plot(sweeps: list[Sweep]) -> Plot:
    """Dots are measured, and lines are fitted. A sweep that saw no skin is left out."""
    on_skin = [(n, sweep) for n, sweep in enumerate(sweeps) if not sweep.fault]
    if not on_skin:
        return Plot([], [], [])
    axis = Scale.around((hz for _, s in on_skin for hz in s.reading.freq_hz), 1, log=True)
    scale = Scale.around((ohm for _, s in on_skin for ohm in s.reading.ohm), 1, log=True)
    lines = []
    for n, (reading, _, fit) in on_skin:
        step = 1 + len(reading.ohm) // 100
        places = np.array([axis.places(reading.freq_hz), scale.places(reading.ohm)])[:, ::step]
        apart = np.insert(places, np.arange(places.shape[1]), np.nan, axis=1)
        lines.append(Line(sweeps[n].label, n, line_path(*apart), dots=True))
        if fit:
            hz = np.geomspace(min(reading.freq_hz), max(reading.freq_hz), 60)
            skin = 1 / (1 / fit.rd_ohm.value + 2j * np.pi * hz * fit.cd_farad.value)
            fitted = scale.places(np.abs(fit.rs_ohm.value + skin))
            lines.append(Line("", n, line_path(axis.places(hz), fitted)))
    return Plot(lines, axis.ticks(lambda hz: scaled_text(hz, "Hz")), scale.ticks(ohm_text))
