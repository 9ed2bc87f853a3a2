"""The CPU time of `wearwatch analyze` beside the usual stack's, on the same real ECG.

python -m benchmarks.speed DATA_FOLDER [--hours 6] [--scaling]
"""

import argparse
import compileall
import os
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import wfdb
from scipy import signal, stats

from wearwatch.quality.arrays import Floats

RATE_HZ = 200
WINDOW = 15 * RATE_HZ
_TURNS = 5


def real_ecg(data: Path, hours: float) -> Floats:
    """The first leads of the MIT-BIH records at 200 Hz, one after another, as often as it takes."""
    needed, parts = round(hours * 3600 * RATE_HZ), []
    for header in sorted((data / "mitdb").glob("*.hea")):
        samples, _ = wfdb.rdsamp(str(header.with_suffix("")), channels=[0])
        parts.append(signal.resample_poly(samples[:, 0] - np.median(samples), RATE_HZ, 360))
        if sum(map(len, parts)) >= needed:
            break
    return np.resize(np.concatenate(parts), needed)


def usual_stack(window: Floats) -> None:
    """What a researcher would write: fewer measures than ours, and no states or alerts."""
    import antropy
    import neurokit2 as nk

    clean = np.ascontiguousarray(nk.ecg_clean(window, sampling_rate=RATE_HZ))
    peaks = nk.ecg_findpeaks(clean, sampling_rate=RATE_HZ)["ECG_R_Peaks"]
    nk.ecg_findpeaks(clean, sampling_rate=RATE_HZ, method="pantompkins1985")
    if len(peaks) > 3:
        nk.ecg_quality(clean, rpeaks=peaks, sampling_rate=RATE_HZ, method="templatematch")
    signal.welch(window, RATE_HZ, nperseg=4 * RATE_HZ)
    stats.skew(window)
    stats.kurtosis(window)
    antropy.hjorth_params(window)
    antropy.sample_entropy(window)


def usual_stack_cpu_s(windows: Floats) -> float:
    """Of the computing alone: its imports, compiling, reading and writing are left out."""
    with warnings.catch_warnings(action="ignore"):
        usual_stack(windows[0])
        began = time.process_time()
        for window in windows:
            usual_stack(window)
    return time.process_time() - began


def command_cost(*args: object) -> tuple[float, float, float]:
    """CPU seconds, wall seconds and peak memory in MB, of the whole command."""
    # A process starts with its parent's peak memory, so a small one is put between.
    probe = (
        "import resource, subprocess, sys, time; began = time.perf_counter(); "
        "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL); "
        "used = resource.getrusage(resource.RUSAGE_CHILDREN); "
        "print(used[0] + used[1], time.perf_counter() - began, used[2])"
    )
    command = [sys.executable, "-c", probe, Path(sys.executable).with_name("wearwatch"), *args]
    cpu_s, wall_s, peak_kb = map(float, subprocess.check_output(list(map(str, command))).split())
    return cpu_s, wall_s, peak_kb / 1000


def analyze_cost(ecg: Floats, folder: Path) -> tuple[float, float, float]:
    whole = np.rint(1000 * ecg[:, None]).astype(np.int16)
    scale = {"fmt": ["16"], "adc_gain": [1000], "baseline": [0]}
    wfdb.wrsamp("ecg", RATE_HZ, ["mV"], ["ECG"], d_signal=whole, write_dir=str(folder), **scale)
    return command_cost("analyze", folder / "ecg.hea", "--out", folder)


def _warm_up(ecg: Floats, folder: Path) -> None:
    """Leaves bytecode as pip does, even under PYTHONDONTWRITEBYTECODE, and the compiled kernels."""
    for package in ("cli", "quality", "streams"):
        compileall.compile_dir(Path(__file__).parents[1] / package, quiet=1)
    analyze_cost(ecg[: 4 * WINDOW], folder)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--hours", type=float, default=6)
    parser.add_argument("--scaling", action="store_true", help="also 4.8 h against 48 h")
    options = parser.parse_args()
    if os.environ.get("OMP_NUM_THREADS") != "1":
        parser.error("set OMP_NUM_THREADS=1, or idle threads count against the usual stack")
    ecg = real_ecg(options.data, options.hours)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        _warm_up(ecg, folder)
        # They take turns, since the speed of a shared machine drifts.
        ours_s = theirs_s = 0.0
        for part in np.array_split(ecg[: len(ecg) // WINDOW * WINDOW].reshape(-1, WINDOW), _TURNS):
            ours_s += analyze_cost(ecg, folder)[0] / _TURNS
            theirs_s += usual_stack_cpu_s(part)
        for who, cpu_s in (("wearwatch analyze", ours_s), ("the usual stack", theirs_s)):
            print(f"{who}: {cpu_s:.1f} s, {1000 * cpu_s * WINDOW / len(ecg):.1f} ms a window")
        print(f"ratio: {theirs_s / ours_s:.1f}")
        for hours in (4.8, 48) if options.scaling else ():
            cpu_s, _, peak_mb = analyze_cost(real_ecg(options.data, hours), folder)
            print(f"{hours} h: {cpu_s:.1f} s, {peak_mb:.0f} MB")
        command_cost("init", folder / "trial.toml")
        for args in (["--help"], ["status", folder / "trial.toml"]):
            print(f"{args[0]}: {np.median([command_cost(*args)[1] for _ in range(9)]):.2f} s")


if __name__ == "__main__":
    main()
