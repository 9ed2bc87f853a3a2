"""Reports on the gel, steel and textile recordings of Kalousková 2024, beside that set's labels.

python -m benchmarks.report_ctu DATA_FOLDER [OUT_FOLDER]
"""

import csv
import sys
import tempfile
from collections.abc import Collection
from pathlib import Path
from statistics import mean

from scipy import stats

from wearwatch.cli.output import print_table
from wearwatch.monitor.report import files_folder, write_report
from wearwatch.streams.trial import Subject, Trial, load_trial, save_trial
from wearwatch.streams.trial.study import StudyRecording

from . import datasets

MATERIALS = {"01": "gel", "02": "steel", "03": "textile"}
ACTIVITIES = {"klud": "rest", "ruky": "arms", "chodza": "walk", "beh": "run", "drepy": "squats"}

Shares = dict[tuple[str, str, str], float]
"""By subject, material and activity: the percentage that is usable."""


def write_trial(data: Path, folder: Path, activities: Collection[str] = ACTIVITIES) -> Trial:
    subjects = []
    for person in sorted(path for path in (data / "ctu-electrodes").iterdir() if path.is_dir()):
        recordings = (
            StudyRecording(
                path=str(path.absolute()),
                rate=500,
                unit="counts",
                material=material,
                phase="rest" if name == "klud" else "movement",
                activity=ACTIVITIES[name],
            )
            for code, material in MATERIALS.items()
            for name in activities
            for path in person.glob(f"{person.name}_{code}_{name}.csv*")
        )
        subjects.append(Subject(id=f"p{person.name}", recordings=tuple(recordings)))
    folder.mkdir(parents=True, exist_ok=True)
    save_trial(Trial(name="ctu-electrodes", subjects=tuple(subjects)), folder / "trial.toml")
    return load_trial(folder / "trial.toml")


def labelled(data: Path) -> Shares:
    shares = {}
    for record in datasets.ctu(data):
        person, code, name = record.name.split("_")
        if record.segments:
            usable = 100 * (1 - float(record.segments.unusable.mean()))
            shares[f"p{person}", MATERIALS[code], ACTIVITIES[name]] = usable
    return shares


def reported(out: Path, column: str = "usable_percent") -> Shares:
    with (files_folder(out) / "methods-values.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row[column]]
    return {(row["subject"], row["material"], row["activity"]): float(row[column]) for row in rows}


def average(shares: Shares, *having: str) -> float:
    return mean(value for key, value in shares.items() if set(having) <= set(key))


def main(data: Path, folder: Path) -> None:
    write_report(write_trial(data, folder), out := folder / "report.html")
    ours, theirs, snr_db = reported(out), labelled(data), reported(out, "snr_db")
    parts = {activity: (activity,) for activity in ACTIVITIES.values()} | {"all": ()}
    rows = [
        [name]
        + [
            f"{average(ours, m, *part):.1f} / {average(theirs, m, *part):.1f}"
            for m in MATERIALS.values()
        ]
        for name, part in parts.items()
    ]
    print("Usable time in %, by the report / by the labels")
    print_table(("activity", *MATERIALS.values()), rows)
    print("Mean SNR in dB:", {m: round(average(snr_db, m), 1) for m in MATERIALS.values()})
    cells = [(m, activity) for m in MATERIALS.values() for activity in ACTIVITIES.values()]
    for name, keys in (("materials and activities", cells), ("recordings", list(ours))):
        rho = stats.spearmanr(
            *([average(shares, *key) for key in keys] for shares in (ours, theirs))
        )[0]
        print(f"Spearman's rho over {len(keys)} {name}: {rho:.2f}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1]), Path(sys.argv[2] if len(sys.argv) > 2 else scratch))
