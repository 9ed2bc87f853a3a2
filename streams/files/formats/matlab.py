"""MATLAB's .mat files, up to version 7."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import UserError
from ..base import Hints
from ..contents import Contents, Probe, reading
from ..decoding import read_head
from ..variables import array_contents


def recognises(probe: Probe) -> bool:
    """Version 4 has no mark."""
    marked = probe.head.startswith(b"MATLAB ") and b"MAT-file" in probe.head[:24]
    return marked or (probe.path.suffix.lower() == ".mat" and not probe.text)


def survey(path: Path, hints: Hints) -> Contents:
    from scipy.io import loadmat

    if read_head(path).startswith(b"MATLAB 7.3"):
        raise UserError(f"{path} is a MATLAB 7.3 file; save it again with save(..., '-v7')")
    with reading(path, "MATLAB file"), path.open("rb") as file:
        variables = dict(_flattened(loadmat(file, simplify_cells=True), ""))
    if {"datastart", "dataend"} <= variables.keys():
        raise UserError(f"{path} has LabChart's channels end to end; export them as LabChart text")
    return array_contents(path, "MATLAB", lambda: variables, hints)


def _flattened(struct: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for name, value in struct.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{name}.")
        elif isinstance(value, np.ndarray | str | float | int) and not name.startswith("__"):
            yield f"{prefix}{name}", value
