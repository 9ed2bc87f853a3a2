"""How long `wearwatch report` takes for 20 subjects who wore their electrodes for 48 h.

The store is as full as the wear would leave it, about 16 GB. It is built once and kept in FOLDER.

python -m benchmarks.report_speed FOLDER [SUBJECTS]
"""

import os
import subprocess
import sys
import time
from pathlib import Path

from msgspec.structs import replace

from wearwatch.streams.simulator.materials import MATERIALS
from wearwatch.streams.trial import load_trial, save_trial

from . import monitor_store
from .report_recovery import PHASES

HOURS = 49
"""The last visit follows the 48th hour."""


def main(folder: Path, subjects: int) -> None:
    if not (folder / "trial.toml").exists():
        monitor_store.build(folder, monitor_store.eventful_hour(), subjects, HOURS, 8501)
    trial = load_trial(folder / "trial.toml")
    wearers = tuple(
        replace(subject, material=list(MATERIALS)[n % 4], area_cm2=3.1)
        for n, subject in enumerate(trial.subjects)
    )
    print(f"{len(wearers)} subjects, {trial.store_path.stat().st_size / 1e9:.1f} GB")
    for name, phases in (("with-phases", PHASES), ("without", ())):
        described = replace(trial, subjects=wearers, phases=phases, simulated=True)
        save_trial(described, folder / f"{name}.toml")
        command = ["report", folder / f"{name}.toml", "--out", folder / name / "report.html"]
        began, before = time.perf_counter(), os.times()
        subprocess.run([sys.executable, "-m", "wearwatch.cli", *command], check=True)
        cpu_s = sum(os.times()[2:4]) - sum(before[2:4])
        print(f"{name}: {time.perf_counter() - began:.0f} s, of which {cpu_s:.0f} s of CPU")


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]) if len(sys.argv) > 2 else 20)
