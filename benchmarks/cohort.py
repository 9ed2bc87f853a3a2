"""How many live subjects one machine holds, with the default settings and one open page.

python -m benchmarks.cohort DATA_FOLDER [--subjects 100] [--seconds 120] [--workers 0]
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
import wfdb
from scipy.signal import resample_poly

from wearwatch.streams.present import present_status
from wearwatch.streams.store import Store
from wearwatch.streams.trial import Subject

from . import trials
from .wearers import RATE_HZ, Wearers

_WARM_S = 30


def delays_s(store: Store, from_t: float, to_t: float) -> list[float]:
    """For each second of each subject, how long after its last sample its verdict was stored."""
    delays: list[float] = []
    seen: dict[int, float] = {}
    while time.time() < to_t:
        for stream in store.streams():
            now, end = time.time(), stream.judged_end or 0
            count = round(end - seen.get(stream.id, end)) if stream.id in seen and end else 0
            delays += [now - (end - n) for n in range(min(count, 600)) if now > from_t]
            seen[stream.id] = end
        time.sleep(0.1)
    return delays


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    for name, default in {"subjects": 100, "seconds": 120, "workers": 0}.items():
        parser.add_argument(f"--{name}", type=int, default=default)
    options = parser.parse_args()
    sys.path.append(str(Path(__file__).parents[1] / "tests"))
    from support.browser import open_page

    record, _ = wfdb.rdsamp(str(options.data / "mitdb" / "209"))
    leads = {"ch1": ("C", "AH"), "ch2": ("AL", "AH")}
    subjects = [Subject(id=f"s{n:03}", leads=leads) for n in range(options.subjects)]
    with tempfile.TemporaryDirectory() as folder:
        trial = trials.write_trial(Path(folder), subjects)
        running = [trials.start(trial, "run")]
        with trials.stopping(running), trials.open_store(trial) as store:
            for n in range(options.workers):
                running.append(trials.start(trial, "agent", "--worker", f"w{n}", "process"))
            trials.until(lambda: not present_status(trial).problems)
            with open_page(trial.monitor_url) as page:
                wearers = Wearers(trial, resample_poly(record, RATE_HZ, 360))
                with wearers.sending():
                    time.sleep(_WARM_S)
                    parts = trials.parts(running[0])
                    parts |= {f"w{n}": psutil.Process(p.pid) for n, p in enumerate(running[1:])}
                    before = {name: sum(p.cpu_times()[:2]) for name, p in parts.items()}
                    delays = delays_s(store, time.time(), time.time() + options.seconds)
                    cpu = {name: sum(p.cpu_times()[:2]) - before[name] for name, p in parts.items()}
                    memory, status = trials.memory_mb(parts), present_status(trial)
                    says_lag = "lag" in page.inner_text("body")
            due = options.subjects * options.seconds
            _print(
                delays, due, {name: used / options.seconds for name, used in cpu.items()}, memory
            )
    stale = sum(subject.stale is not None for subject in status.subjects)
    oldest_s = max(subject.age_s or 0 for subject in status.subjects)
    print(f"at the end: {stale} subjects stale, stored ECG at most {oldest_s:.1f} s old")
    print(f"the page says that verdicts lag: {says_lag}")


def _print(delays: list[float], due: int, cpu: dict[str, float], memory: dict[str, float]) -> None:
    median, worst = np.percentile(delays, [50, 99])
    timely = np.mean(np.array(delays) <= 4)
    print(f"{len(delays)} verdicts of about {due} due; {timely:.2%} within 4 s")
    print(f"delay: median {median:.2f} s, 99th percentile {worst:.2f} s")
    print(f"CPU {sum(cpu.values()):.0%} of a core:", *(f"{n} {c:.0%}" for n, c in cpu.items()))
    print(f"memory {sum(memory.values()):.0f} MB:", *(f"{n} {m:.0f}" for n, m in memory.items()))


if __name__ == "__main__":
    main()
