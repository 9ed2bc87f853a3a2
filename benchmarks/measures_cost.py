"""Times the window measures on real ECG, and the fits of impedance.

python -m benchmarks.measures_cost DATA_FOLDER
"""

import argparse
import time
import timeit
from collections.abc import Callable
from pathlib import Path

from wearwatch.quality.grid import RATE_HZ
from wearwatch.quality.impedance import fit_cpe, fit_rc
from wearwatch.quality.windows import WINDOW_S, WindowMeter, qin
from wearwatch.streams.files.spectra import read_spectra

from .datasets import mitdb
from .sqi_limits import LEAD, judge


def cost_ms(work: Callable[[], object], items: int) -> float:
    """CPU time for each item, in the best of several runs. The first also compiles."""
    return 1000 * min(timeit.repeat(work, timer=time.process_time, number=1, repeat=9)) / items


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    judged = judge(next(mitdb(folder)))
    count = len(judged.rows) // WINDOW_S
    windows = judged.signal[0, : count * WINDOW_S * RATE_HZ].reshape(count, -1)
    sweeps, _ = read_spectra(folder / "impedance" / "skin-textile-lcr6300" / "LIST0423.CSV")
    costs = {
        "a window": cost_ms(lambda: WindowMeter(LEAD, calibrated=True).push(judged), count),
        "its sample entropy": cost_ms(lambda: list(map(qin.ensqi, windows)), count),
        "an rc fit": cost_ms(lambda: list(map(fit_rc, sweeps)), len(sweeps)),
        "a cpe fit": cost_ms(lambda: list(map(fit_cpe, sweeps[:2])), 2),
    }
    for name, ms in costs.items():
        print(f"{name:20} {ms:7.2f} ms of CPU")


if __name__ == "__main__":
    main()
