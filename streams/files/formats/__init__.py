"""The formats. Each module has `recognises(probe)` and `survey(path, hints)`."""

from pathlib import Path

from ...errors import UserError
from ..base import Hints
from ..contents import Contents, Probe
from ..decoding import decoded, is_gzipped, read_head
from . import (
    acq,
    acq_text,
    edf,
    export,
    labchart,
    matlab,
    movesense,
    npy,
    openbci,
    opensignals,
    parquet,
    polar,
    shimmer,
    store,
    table,
    wfdb,
    xdf,
)

_BINARY = (store, edf, xdf, parquet, npy, matlab, acq)
"""Known by their first bytes. They are read by seeking, so only XDF may be gzipped."""
_TEXT = (export, opensignals, openbci, labchart, acq_text, shimmer, polar, movesense, table)
"""The first that recognises a file reads it, and the last recognises any."""


def survey(path: Path, hints: Hints) -> Contents:
    """What a file holds, whatever its format."""
    if header := wfdb.header_of(path):  # Its samples have no mark to be known by.
        return wfdb.survey(header, hints)
    if not (head := read_head(path)):
        raise UserError(f"{path} is empty; check that it is the right file, and copied whole")
    probe = Probe(path, head, decoded(head))
    reader = next(reader for reader in (*_BINARY, *_TEXT) if reader.recognises(probe))
    if reader in _BINARY and reader is not xdf and is_gzipped(path):
        raise UserError(f"{path} is gzipped, and is not text; unpack it first")
    return reader.survey(path, hints)
