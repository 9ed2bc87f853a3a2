"""A signal and tables in Arrow's types, and as Parquet files. What is unknown is null."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import islice
from pathlib import Path
from typing import Any

import pyarrow as pa
from pyarrow.parquet import ParquetWriter

from .signal import Signal
from .tables import COLUMNS

SUFFIX = ".parquet"

_TYPES = {str: pa.string(), int: pa.int64(), float: pa.float64(), bool: pa.bool_()}
_BATCH_CELLS = 1 << 19


def write_signal(signal: Signal, path: Path) -> list[str]:
    _write(signal_batches(signal), path)
    return []


def write_table(name: str, rows: Iterable[Sequence[Any]], folder: Path) -> None:
    _write(table_batches(name, rows), folder / f"{name}{SUFFIX}")


def signal_batches(signal: Signal) -> pa.RecordBatchReader:
    fields = [
        pa.field(name, pa.float64(), metadata={"unit": unit})
        for name, unit in signal.columns().items()
    ]
    about = {
        "subject": signal.subject,
        "rate_hz": signal.forms[0].rate_hz if signal.forms else None,
        "time_zero_unix": signal.origin,
    }
    schema = pa.schema(fields, {key: str(value) for key, value in about.items() if value})
    batches = (
        pa.record_batch([pa.array(column, from_pandas=True) for column in block.T], schema)
        for block in signal.blocks()
    )
    return pa.RecordBatchReader.from_batches(schema, batches)


def table_batches(name: str, rows: Iterable[Sequence[Any]]) -> pa.RecordBatchReader:
    schema = _schema(name)

    def batches(rows: Iterator[Sequence[Any]]) -> Iterator[pa.RecordBatch]:
        while batch := list(islice(rows, _BATCH_CELLS // len(schema))):
            yield pa.record_batch(list(zip(*batch, strict=True)), schema)

    return pa.RecordBatchReader.from_batches(schema, batches(iter(rows)))


@cache
def _schema(name: str) -> pa.Schema:
    return pa.schema([(column, _TYPES[kind]) for column, kind in COLUMNS[name].items()])


def _write(batches: pa.RecordBatchReader, path: Path) -> None:
    with ParquetWriter(path, batches.schema, compression="zstd") as writer:
        for batch in batches:
            writer.write_batch(batch)
