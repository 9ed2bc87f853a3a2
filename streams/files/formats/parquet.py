"""Parquet tables, our own export among them."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ....quality.arrays import Floats
from ..base import BLOCK_VALUES, Hints
from ..clocks import Column
from ..columns import HEAD_ROWS, Columns
from ..contents import Contents, Probe, reading

_WHAT = "Parquet file"
_RATES = (b"rate_hz", b"fs", b"sampling_rate", b"sample_rate")
_TICK_S = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}


def recognises(probe: Probe) -> bool:
    return probe.head.startswith(b"PAR1")


def survey(path: Path, hints: Hints) -> Contents:
    import pyarrow as pa
    from pyarrow.parquet import ParquetFile

    def batches(names: list[str] | None, rows: int) -> Iterator[Any]:
        with ParquetFile(path, buffer_size=1 << 20, pre_buffer=False) as file:
            yield from file.iter_batches(rows, columns=names, use_threads=False)

    def numbers(array: Any) -> Floats:
        if pa.types.is_timestamp(array.type) or pa.types.is_duration(array.type):
            return numbers(array.cast(pa.int64())) * _TICK_S[array.type.unit]
        return array.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)

    def column(field: Any, array: Any, ours: bool) -> Column:
        dated = pa.types.is_timestamp(field.type)
        timed = dated or pa.types.is_duration(field.type)
        kinds = (pa.types.is_floating, pa.types.is_integer, pa.types.is_decimal)
        valued = timed or any(test(field.type) for test in kinds)
        return Column(
            name=field.name,
            unit=(field.metadata or {}).get(b"unit", b"").decode(),
            head=numbers(array) if valued else np.full(len(array), np.nan),
            is_text=not valued,
            is_date=timed,
            started=array.cast(pa.timestamp("us", field.type.tz), safe=False)[0].as_py()
            if dated
            else None,
            is_ecg=ours and field.name != "time_s",
        )

    def read(positions: list[int]) -> Iterator[Floats]:
        names = [columns[n].name for n in positions]
        with reading(path, _WHAT):
            for batch in batches(names, BLOCK_VALUES // len(names)):
                yield np.column_stack([numbers(batch[name]) for name in names])

    with reading(path, _WHAT):
        if (head := next(batches(None, HEAD_ROWS), None)) is None:
            raise ValueError("it has no rows")
        about = head.schema.metadata or {}
        zero = float(about[b"time_zero_unix"]) if b"time_zero_unix" in about else 0.0
        ours = b"subject" in about and b"rate_hz" in about
        columns = [column(*pair, ours) for pair in zip(head.schema, head.columns, strict=True)]
        rate_hz = next((float(about[key]) for key in _RATES if key in about), None)
    found = Columns(
        path=path,
        format="Parquet",
        columns=columns,
        read=read,
        rate_hz=rate_hz,
        time_zero_unix=zero,
        warnings=[],
    )
    return found.contents(hints)
