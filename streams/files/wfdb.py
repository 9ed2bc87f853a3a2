"""PhysioNet's WFDB records."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ...quality.arrays import Floats
from ..channels import distinct_names, pick_channels
from ..errors import UserError
from ..units import parse_unit
from .base import BLOCK_VALUES, FileRecording, Hints, checked_rate, common_unit


def header_of(path: Path) -> Path | None:
    """The header of the record that `path` names by its header, its samples or no suffix."""
    headers = [path.with_name(f"{path.name}.hea")] if not path.exists() else []
    if path.suffix in (".hea", ".dat", ".atr"):
        headers.append(path.with_suffix(".hea"))
    return next((header for header in headers if header.is_file()), None)


def open_wfdb(header_path: Path, hints: Hints) -> FileRecording:
    import wfdb

    record = str(header_path.resolve().with_suffix(""))

    def call(reader: Any, **options: Any) -> Any:
        try:
            return reader(record, **options)
        except FileNotFoundError as error:
            raise UserError(f"{error.filename} does not exist; put it beside its header") from None
        except Exception as error:  # wfdb raises bare Exception, among others, for a bad record
            raise UserError(
                f"{header_path} is no sound WFDB record ({error}); copy it again"
            ) from None

    header = call(wfdb.rdheader)
    whole = None if header.sig_len else call(wfdb.rdrecord)
    first = whole or call(wfdb.rdrecord, sampto=1)
    length = header.sig_len or first.sig_len
    names = distinct_names(first.sig_name)
    picked = pick_channels(names, hints.channels, str(header_path))
    warnings: list[str] = []
    unit, scale = common_unit([parse_unit(first.units[n]) for n in picked], hints, warnings)

    def blocks(start: int) -> Iterator[tuple[int, Floats]]:
        step = BLOCK_VALUES // len(picked)
        for index in range(start, length, step):
            stop = min(index + step, length)
            if whole:
                yield index, whole.p_signal[index:stop, picked] * scale
            else:
                part = call(wfdb.rdrecord, sampfrom=index, sampto=stop, channels=picked)
                yield index, part.p_signal * scale

    return FileRecording(
        channels=tuple(names[n] for n in picked),
        rate_hz=checked_rate(hints.rate_hz or header.fs, header_path),
        unit=unit,
        length=length,
        blocks=blocks,
        warnings=warnings,
    )
