"""Writes a simulation as files that `analyze` and `replay` read."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from msgspec import structs

from ..quality.inputs import Chunk, Impedance
from .export.formats import Format, writer
from .export.signal import Signal
from .export.stored import Form, Piece
from .files import impedance
from .sheets import open_sheet
from .simulator import LEADS, NOISE_LEAD, Simulation, TrueBeat, TrueElectrode
from .sources import FileSource
from .trial import Subject, Trial, save_trial


class Written(NamedTuple):
    ecg: Path
    impedance: Path
    true_beats: Path
    true_electrodes: Path
    trial: Path


def write_simulation(simulation: Simulation, path: Path, format_: Format) -> Written:
    """The other files lie beside `path`, and start with its name."""
    endings = ("impedance.csv", "truth-beats.csv", "truth-electrodes.csv", "trial.toml")
    written = Written(path, *(path.with_suffix(f".{ending}") for ending in endings))
    path.parent.mkdir(parents=True, exist_ok=True)
    signal = Signal(
        subject="simulated",
        origin=None,
        channels=simulation.channels,
        forms=[Form(simulation.rate_hz, simulation.unit)],
        pieces=lambda: (_piece(item) for item in simulation.read() if isinstance(item, Chunk)),
    )
    if format_ == "csv":  # It has nothing beside it to say its unit, as an export has.
        signal = replace(signal, channels=tuple(f"{name} [mV]" for name in signal.channels))
    writer(format_).write_signal(signal, path)
    with open_sheet(written.impedance, impedance.COLUMNS) as sheet:
        readings = (item for item in simulation.read() if isinstance(item, Impedance))
        sheet.write(row for reading in readings for row in impedance.to_rows(reading))
    truth = simulation.truth()
    with open_sheet(written.true_beats, TrueBeat._fields) as sheet:
        sheet.write(beat._replace(time_s=round(beat.time_s, 4)) for beat in truth.beats)
    with open_sheet(written.true_electrodes, TrueElectrode._fields) as sheet:
        sheet.write(truth.electrodes)
    source = FileSource(path=path.name, impedance=written.impedance.name)
    subject = Subject(
        id="s01",
        name="simulated",
        source=source,
        leads=LEADS,
        noise_lead=NOISE_LEAD,
        material=simulation.scenario.material,
    )
    save_trial(Trial(name="simulated", simulated=True, subjects=(subject,)), written.trial)
    return written


def _piece(chunk: Chunk) -> Piece:
    times_s = chunk.t + np.arange(len(chunk.samples)) / chunk.rate_hz
    return Piece(times_s, structs.replace(chunk, samples=chunk.samples.round(6)), "lost")
