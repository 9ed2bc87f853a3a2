"""NumPy's .npy and .npz files. Pickled objects are never loaded, as they can run code."""

import math
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ..base import Hints
from ..contents import Contents, Probe, reading
from ..variables import array_contents

_WHAT = "NumPy file"
_MARK = b"\x93NUMPY"


def recognises(probe: Probe) -> bool:
    head = probe.head
    first_name = head[30:][: int.from_bytes(head[26:28], "little")]
    return head.startswith(_MARK) or (head.startswith(b"PK\3\4") and first_name.endswith(b".npy"))


def survey(path: Path, hints: Hints) -> Contents:
    with reading(path, _WHAT), path.open("rb") as file:
        if file.read(len(_MARK)) != _MARK:
            file.seek(0)
            variables = _unzipped(file)
            return array_contents(path, "NumPy", lambda: variables, hints)
        file.seek(0)
        formats = np.lib.format
        old = formats.read_magic(file) == (1, 0)
        read = formats.read_array_header_1_0 if old else formats.read_array_header_2_0
        shape, fortran, dtype = read(file)
        offset = file.tell()
        if dtype.hasobject:
            raise ValueError("it holds pickled objects, not plain numbers")
        rows = (path.stat().st_size - offset) // (dtype.itemsize * math.prod(shape[1:]))
        # Only an array that was written sample by sample has a start that is whole.
        cut = rows < shape[0] and not fortran and shape[0] == max(shape)
        kept = (rows, *shape[1:]) if cut else shape

        def load() -> Mapping[str, Any]:
            return _fields("", np.memmap(path, dtype, "r", offset, kept, "F" if fortran else "C"))

        contents = array_contents(path, "NumPy", load, hints)
    if cut:
        contents.warnings.append(f"the file is cut off; {rows} of {shape[0]} rows could be read")
    return contents


def _unzipped(file: Any) -> dict[str, Any]:
    variables: dict[str, Any] = {}
    with np.load(file, allow_pickle=False) as archive:
        for name in archive:
            with suppress(ValueError):  # A pickled object.
                variables |= _fields("" if name == "arr_0" else name, archive[name])
    return variables


def _fields(name: str, array: Any) -> dict[str, Any]:
    return (
        {field: array[field] for field in array.dtype.names} if array.dtype.names else {name: array}
    )
