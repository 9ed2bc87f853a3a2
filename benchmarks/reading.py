"""The peak memory and the CPU time of reading a long recording, in each format that streams.

    python -m benchmarks.reading DATA_FOLDER [--hours 48] [--formats edf,csv]

The file holds two leads at 250 Hz: the values of MIT-BIH record 101, over and over. Each is
written to the temporary folder, read to its end by a fresh process, and removed.
"""

import argparse
import multiprocessing
import resource
import struct
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

from wearwatch.quality.arrays import Floats
from wearwatch.quality.inputs import Chunk
from wearwatch.streams.files import Hints, open_recording

RATE_HZ = 250
LAP_S = 600


def _laps(lap: Floats, laps: int) -> Iterator[tuple[Floats, Floats]]:
    for n in range(laps):
        yield (n * len(lap) + np.arange(len(lap))) / RATE_HZ, lap


def _wfdb(path: Path, lap: Floats, laps: int) -> Path:
    with path.with_suffix(".dat").open("wb") as file:
        for _ in range(laps):
            file.write((lap * 200).round().astype("<i2").tobytes())
    signals = "".join(f"{path.stem}.dat 16 200/mV 16 0 0 0 0 ECG{n}\n" for n in (1, 2))
    path.with_suffix(".hea").write_text(f"{path.stem} 2 {RATE_HZ} {laps * len(lap)}\n{signals}")
    return path.with_suffix(".hea")


def _edf(path: Path, lap: Floats, laps: int) -> Path:
    import edfio

    kind, signal = (
        (edfio.Edf, edfio.EdfSignal) if path.suffix == ".edf" else (edfio.Bdf, edfio.BdfSignal)
    )
    signals: Any = [
        signal(x, RATE_HZ, label=f"ECG{n}", physical_dimension="mV") for n, x in enumerate(lap.T)
    ]
    data = kind(signals).to_bytes()
    with path.open("wb") as file:
        file.write(data[:236] + f"{laps * LAP_S:<8}".encode() + data[244:768])
        for _ in range(laps):
            file.write(data[768:])
    return path


def _xdf(path: Path, lap: Floats, laps: int) -> Path:
    def chunk(tag: int, content: bytes) -> bytes:
        return struct.pack("<BIHI", 4, len(content) + 6, tag, 1) + content

    info = (
        "<info><name>ecg</name><channel_count>2</channel_count><channel_format>float32"
        f"</channel_format><nominal_srate>{RATE_HZ}</nominal_srate></info>"
    )
    rows = np.empty(len(lap), [("n", "u1"), ("t", "<f8"), ("x", "<f4", (2,))])
    with path.open("wb") as file:
        file.write(b"XDF:" + chunk(2, info.encode()))
        for times_s, samples in _laps(lap, laps):
            rows["n"], rows["t"], rows["x"] = 8, times_s, samples
            # As LabRecorder: a chunk every half second, and a clock offset every five.
            for n, part in enumerate(rows.reshape(-1, RATE_HZ // 2)):
                file.write(chunk(3, struct.pack("<BI", 4, len(part)) + part.tobytes()))
                if n % 10 == 0:
                    file.write(chunk(4, struct.pack("<dd", part["t"][0], 0)))
    return path


def _table(path: Path, lap: Floats, laps: int) -> Path:
    import pyarrow as pa
    from pyarrow import csv, parquet

    schema = pa.schema([(name, pa.float64()) for name in ("time_s", "ECG1", "ECG2")])
    opener: Any = csv.CSVWriter if path.suffix == ".csv" else parquet.ParquetWriter
    with opener(str(path), schema) as writer:
        for times_s, samples in _laps(lap, laps):
            writer.write_table(pa.table([times_s, *samples.T], schema=schema))
    return path


def _npy(path: Path, lap: Floats, laps: int) -> Path:
    header = {"descr": "<f4", "fortran_order": False, "shape": (laps * len(lap), 2)}
    with path.open("wb") as file:
        np.lib.format.write_array_header_1_0(file, header)
        for _ in range(laps):
            file.write(lap.astype("<f4").tobytes())
    return path


WRITERS: dict[str, Callable[[Path, Floats, int], Path]] = {
    "wfdb": _wfdb,
    "edf": _edf,
    "bdf": _edf,
    "npy": _npy,
    "parquet": _table,
    "csv": _table,
    "xdf": _xdf,
}


def _write(data: Path, path: Path, laps: int) -> Path:
    lap = next(open_recording(data / "mitdb" / "101").blocks(0))[1]
    return WRITERS[path.suffix[1:]](path, np.resize(lap, (LAP_S * RATE_HZ, 2)), laps)


def _read(path: Path) -> tuple[int, float, float]:
    """The samples that came, the peak of resident memory in MB, and the CPU time."""
    began = time.process_time()
    rate_hz = RATE_HZ if path.suffix == ".npy" else None
    recording = open_recording(path, Hints(rate_hz=rate_hz, unit="mV"))
    count = sum(len(item.samples) for item in recording.read() if isinstance(item, Chunk))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return count, peak / (1e6 if sys.platform == "darwin" else 1e3), time.process_time() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--hours", type=float, default=48)
    parser.add_argument("--formats", default=",".join(WRITERS))
    args = parser.parse_args()
    laps = round(args.hours * 3600 / LAP_S)
    print("| format | file, MB | peak memory, MB | CPU, s |\n|---|---|---|---|")
    with ProcessPoolExecutor(
        1, multiprocessing.get_context("spawn"), max_tasks_per_child=1
    ) as pool:
        for name in args.formats.split(","):
            with tempfile.TemporaryDirectory() as folder:
                path = pool.submit(_write, args.data, Path(folder, f"long.{name}"), laps).result()
                size_mb = sum(file.stat().st_size for file in Path(folder).iterdir()) / 1e6
                count, peak_mb, cpu_s = pool.submit(_read, path).result()
            if count != laps * LAP_S * RATE_HZ:
                sys.exit(f"{name}: {count} samples came, of {laps * LAP_S * RATE_HZ}")
            print(f"| {name} | {size_mb:.0f} | {peak_mb:.0f} | {cpu_s:.0f} |", flush=True)


if __name__ == "__main__":
    main()
