"""The time and memory that it takes to export, and to judge anew, a simulated 48 h of wear.

    python -m benchmarks.export FOLDER

FOLDER keeps the store between runs, and needs about 2 GB.
"""

import multiprocessing
import os
import shutil
import sys
import time
from collections.abc import Iterator
from pathlib import Path

_HOURS = 48
_ORIGIN = 1_766_200_000.0


def fill(path: Path) -> None:
    """Two leads at 200 Hz in chunks of a second, with impedance every 10 s, and their results."""
    import msgspec

    from wearwatch.quality.inputs import Chunk, Input
    from wearwatch.quality.pipeline import analyze
    from wearwatch.quality.settings import Settings
    from wearwatch.streams.reports import Verdicts
    from wearwatch.streams.simulator import LEADS, NOISE_LEAD, Scenario, Simulation, tour
    from wearwatch.streams.store import Writer

    duration_s = 3600 * _HOURS
    simulation = Simulation(Scenario(duration_s=duration_s, events=tour(duration_s)))
    settings = Settings(leads=LEADS, noise_leads=(NOISE_LEAD,))
    basis, now = msgspec.json.encode({"settings": settings}).decode(), _ORIGIN + duration_s

    def stored(writer: Writer) -> Iterator[Input]:
        for item in simulation.read():
            item = msgspec.structs.replace(item, t=_ORIGIN + item.t)
            parts: list[Input] = [item]
            if isinstance(item, Chunk):
                rounded = msgspec.structs.replace(item, samples=item.samples.round(3))
                parts = [rounded.part(n, n + 200) for n in range(0, len(item.samples), 200)]
            for part in parts:
                writer.add_input("s01", part, now)
                yield part

    with Writer(path, sync=False) as writer, writer.transaction():
        for stamp, results in enumerate(analyze(stored(writer), settings), 1):
            verdicts = Verdicts(
                channels=simulation.channels,
                origin=_ORIGIN,
                stamp=stamp,
                basis=basis,
                results=results,
            )
            writer.add_verdicts("s01", verdicts, now)


def measure(name: str, out: Path, *args: object) -> None:
    began = time.monotonic()
    command = [sys.executable, "-m", "wearwatch.cli", *map(str, args)]
    quiet = [(os.POSIX_SPAWN_OPEN, 1, os.devnull, os.O_WRONLY, 0)]
    child = os.posix_spawn(command[0], command, os.environ, file_actions=quiet)
    _, status, used = os.wait4(child, 0)
    if status:
        sys.exit(f"{name} failed")
    size = sum(path.stat().st_size for path in out.rglob("*"))
    peak = used.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    cpu_s, wall_s = used.ru_utime + used.ru_stime, time.monotonic() - began
    print(
        f"{name:8} CPU {cpu_s:4.0f} s, wall {wall_s:4.0f} s, "
        f"memory {peak / 1e6:4.0f} MB, files {size / 1e6:5.0f} MB",
        flush=True,
    )
    shutil.rmtree(out, ignore_errors=True)


def main(folder: Path) -> None:
    store, out = folder / "trial.sqlite", folder / "out"
    if not store.exists():  # In a process of its own, as a child inherits our peak of memory.
        filler = multiprocessing.Process(target=fill, args=[store])
        filler.start()
        filler.join()
    for format_ in ("csv", "edf", "wfdb", "parquet"):
        measure(format_, out, "export", store, "--out", out, "--format", format_)
    measure("--alerts", out, "replay", store, "--alerts")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
