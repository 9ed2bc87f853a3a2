"""Packs samples small, and gives back the very same numbers.

A blob is two bytes and then zlib data. The first byte is the form: `i` for 32-bit differences
between whole numbers, which are then divided by ten to the power of the second byte; `f` or `d`
for 32-bit or 64-bit floats. Values are little-endian, channel after channel, and their bytes are
regrouped by significance, which compresses far better.
"""

import zlib

import numpy as np

from ...quality.arrays import Floats

_TYPES = {b"i": "<i4", b"f": "<f4", b"d": "<f8"}
_DECIMALS = (0, 3, 4, 6, 9)


def pack(samples: Floats) -> bytes:
    """Takes the narrowest form that loses nothing."""
    form, decimals, values = _narrowest(samples.T.ravel())
    planes = values.astype(_TYPES[form]).view(np.uint8).reshape(len(values), -1).T
    return form + bytes([decimals]) + zlib.compress(planes.tobytes())


def unpack(blob: bytes, count: int) -> Floats:
    """The (sample, channel) values."""
    form, decimals = blob[:1], blob[1]
    kind = np.dtype(_TYPES[form])
    planes = np.frombuffer(zlib.decompress(blob[2:]), np.uint8).reshape(kind.itemsize, -1)
    values = planes.T.copy().view(kind).ravel()
    values = np.cumsum(values, dtype=np.int64) / 10**decimals if form == b"i" else values
    return np.ascontiguousarray(values.reshape(-1, count).T, float)


def _narrowest(values: Floats) -> tuple[bytes, int, Floats]:
    largest = np.abs(values).max()
    for decimals in _DECIMALS:
        if not largest * 10**decimals < 2**30:
            break
        whole = np.rint(values * 10**decimals)
        if np.array_equal(whole / 10**decimals, values):
            return b"i", decimals, np.diff(whole, prepend=0)
    single = np.array_equal(values.astype(np.float32), values, equal_nan=True)
    return b"f" if single else b"d", 0, values
