"""Writes a simulation as files that `analyze` and `replay` read."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..quality.inputs import Chunk, Impedance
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


def write_simulation(simulation: Simulation, path: Path) -> Written:
    """The other files lie beside `path`, and start with its name."""
    endings = ("impedance.csv", "truth-beats.csv", "truth-electrodes.csv", "trial.toml")
    written = Written(path, *(path.with_suffix(f".{ending}") for ending in endings))
    path.parent.mkdir(parents=True, exist_ok=True)
    header = ["time_s", *(f"{channel} [{simulation.unit}]" for channel in simulation.channels)]
    with open_sheet(path, header) as ecg, open_sheet(written.impedance, impedance.COLUMNS) as ohms:
        for item in simulation.read():
            if isinstance(item, Chunk):
                times_s = item.t + np.arange(len(item.samples)) / item.rate_hz
                ecg.write_numbers(np.column_stack([times_s, item.samples]).round(6))
            elif isinstance(item, Impedance):
                ohms.write(impedance.to_rows(item))
    truth = simulation.truth()
    with open_sheet(written.true_beats, TrueBeat._fields) as sheet:
        sheet.write(beat._replace(time_s=round(beat.time_s, 4)) for beat in truth.beats)
    with open_sheet(written.true_electrodes, TrueElectrode._fields) as sheet:
        sheet.write(truth.electrodes)
    source = FileSource(path=path.name, impedance=written.impedance.name)
    subject = Subject(id="s01", name="simulated", source=source, leads=LEADS, noise_lead=NOISE_LEAD)
    save_trial(Trial(name="simulated", subjects=(subject,)), written.trial)
    return written
