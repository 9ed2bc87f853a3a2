"""Whether a report gives back what was put into a simulated 48 h study of six materials.

The simulator is calibrated to Joutsen et al. 2024, so this checks the pipeline from samples to
tables. It is no replication of that paper.

python -m benchmarks.report_recovery [OUT_FOLDER]
"""

import csv
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path

from wearwatch.cli.output import print_table
from wearwatch.monitor.report import files_folder, write_report
from wearwatch.streams.simulator import Event, Material
from wearwatch.streams.simulator.materials import MATERIALS
from wearwatch.streams.sources import SimulatorSource
from wearwatch.streams.trial import Subject, Trial, load_trial, save_trial
from wearwatch.streams.trial.study import Amplifier, Phase

SNR_TOLERANCE_DB = 1.0
CIRCUIT_TOLERANCE = 0.05

DAY_S = 86_400
PHASES = (
    Phase(kind="settling", minutes=10),
    Phase(kind="movement", at_min=10, minutes=1, every_h=24),
    Phase(kind="rest", at_min=11, minutes=1, every_h=24),
)
# As in the paper, the electrodes stay on, and are recorded only at the three visits.
_EVENTS = (
    Event(kind="movement", start_s=600, duration_s=60, every_s=DAY_S),
    Event(kind="dropout", start_s=720, duration_s=DAY_S - 150, every_s=DAY_S),
)


def write_trial(folder: Path, materials: Iterable[Material] = MATERIALS, wearers: int = 6) -> Trial:
    wearing = [material for material in materials for _ in range(wearers)]
    subjects = tuple(
        Subject(
            id=f"s{n:02}",
            area_cm2=3.1,
            source=SimulatorSource(
                material=material,
                seed=n,
                duration_s=2 * DAY_S + 720,
                events=_EVENTS,
                heart_rate_bpm=58 + 7 * n % 25,
            ),
        )
        for n, material in enumerate(wearing, 1)
    )
    trial = Trial(
        name="six-materials", subjects=subjects, phases=PHASES, amplifier=Amplifier(input_ohm=2e6)
    )
    folder.mkdir(parents=True, exist_ok=True)
    save_trial(trial, folder / "trial.toml")
    return load_trial(folder / "trial.toml")


def snr_errors_db(out: Path) -> dict[Material, list[float]]:
    """At rest and then in movement, at 0, 24 and 48 h."""
    columns = [f"{phase}_{h}_h_db_median" for phase in ("rest", "movement") for h in (0, 24, 48)]
    return {
        name: [
            float(row[column]) - put_in
            for column, put_in in zip(
                columns, MATERIALS[name].rest_snr_db + MATERIALS[name].movement_snr_db, strict=True
            )
        ]
        for name, row in _rows(out, "joutsen-snr").items()
    }


def circuit_errors(out: Path) -> dict[Material, list[float]]:
    """Of Rs, Rd and Cd, as shares."""
    units = {"rs_ohm": 1, "rd_megohm": 1e6, "cd_nf": 1e-9}
    return {
        name: [
            float(row[f"{key}_median"]) * unit / put_in - 1
            for (key, unit), put_in in zip(units.items(), _circuit(name), strict=True)
        ]
        for name, row in _rows(out, "joutsen-circuit").items()
    }


def _circuit(name: Material) -> tuple[float, float, float]:
    return MATERIALS[name].rs_ohm, MATERIALS[name].rd_ohm, MATERIALS[name].cd_farad


def _rows(out: Path, table: str) -> dict[Material, dict[str, str]]:
    with (files_folder(out) / f"{table}.csv").open(encoding="utf-8") as file:
        rows = {row["electrode_type"].replace(" ", "_"): row for row in csv.DictReader(file)}
    return {name: rows[name] for name in MATERIALS if name in rows}


def main(folder: Path) -> None:
    write_report(write_trial(folder), out := folder / "report.html")
    snr, circuit = snr_errors_db(out), circuit_errors(out)
    times = [f"{phase} {h} h" for phase in ("rest", "moving") for h in (0, 24, 48)]
    print("Reported less put in: the SNR in dB, and the circuit in %")
    print_table(
        ("material", *times, "Rs", "Rd", "Cd"),
        (
            [name, *(f"{e:+.1f}" for e in snr[name]), *(f"{100 * e:+.0f}" for e in circuit[name])]
            for name in snr
        ),
    )
    for what, errors, tolerance in (
        ("SNR", snr, SNR_TOLERANCE_DB),
        ("circuit", circuit, CIRCUIT_TOLERANCE),
    ):
        sizes = [abs(error) for own in errors.values() for error in own]
        inside = sum(size <= tolerance for size in sizes)
        print(f"{what}: {inside} of {len(sizes)} within {tolerance:g}; at most {max(sizes):.2f}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1] if len(sys.argv) > 1 else scratch))
