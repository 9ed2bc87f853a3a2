"""PhysioNet's WFDB records: a header, and beside it the files of samples that it names."""

import re
from bisect import bisect_left
from datetime import UTC
from pathlib import Path
from typing import Any

import numpy as np

from ....quality.arrays import Floats
from ...errors import UserError
from ..base import BLOCK_VALUES, Hints
from ..contents import Channel, Contents, Track, cut_off, reading
from ..decoding import read_text
from ..spool import Run, blocks_of

_WHAT = "WFDB record"
_SUFFIXES = (".dat", ".mat", ".atr", ".qrs", ".evt", ".xws")


def header_of(path: Path) -> Path | None:
    """The header of the record that `path` names by one of its files, or with no suffix."""
    if not path.name:
        return None
    headers = [] if path.exists() else [path.with_name(f"{path.name}.hea")]
    if path.suffix == ".hea" or path.suffix in _SUFFIXES:
        headers.append(path.with_suffix(".hea"))
    return next((header for header in headers if header.is_file()), None)


def survey(path: Path, hints: Hints) -> Contents:
    import wfdb

    record = str(path.absolute().with_suffix(""))

    def read(start: int, stop: int | None, picked: list[int] | None = None) -> Any:
        with reading(path, _WHAT):
            return wfdb.rdrecord(record, start, stop, picked, smooth_frames=False)

    with reading(path, _WHAT):
        header: Any = wfdb.rdheader(record, rd_segments=True)
        # In a record of segments, the first that is no gap lists the signals.
        layout = next(filter(None, getattr(header, "segments", [header])))
        ours = any("written by wearwatch" in comment for comment in header.comments or ())
        units = _units(
            path.with_name(f"{layout.record_name}.hea") if layout is not header else path, layout
        )
        channels = [
            Channel(name=name or "", unit=unit, clock=each, rate_hz=header.fs * each, is_ecg=ours)
            for name, unit, each in zip(
                layout.sig_name or (), units, layout.samps_per_frame or (), strict=True
            )
        ]
    warnings: list[str] = []

    def load(picked: list[int]) -> Track:
        each: int = layout.samps_per_frame[picked[0]]
        # With no length in the header, the library reads a record only whole.
        whole = None if header.sig_len else read(0, None, picked)
        frames = whole.sig_len if whole else header.sig_len

        def fails(frame: int) -> bool:
            try:
                read(frame, frame + 1, picked)
            except UserError:
                return True
            return False

        if not whole and fails(frames - 1):
            read(0, 1, picked)  # If not even this can be read, its error says why.
            frames = bisect_left(range(frames), True, key=fails)
            warnings.append(cut_off(frames / header.fs, header.sig_len / header.fs))

        def samples(start: int, stop: int) -> Floats:
            first = 0 if whole else start // each
            part = whole or read(first, -(-stop // each), picked)
            absent = np.full(part.sig_len * each, np.nan)
            signals = [absent if x is None else x for x in part.e_p_signal]
            return np.column_stack([x[start - first * each :][: stop - start] for x in signals])

        step = BLOCK_VALUES // len(channels)
        started = header.base_datetime
        return Track(
            rate_hz=float(header.fs * each),
            length=frames * each,
            blocks=blocks_of([Run(0, 0, frames * each)], samples, step),
            started=started.replace(tzinfo=UTC) if started and ours else started,
        )

    return Contents(format="WFDB", channels=channels, load=load, warnings=warnings)


def _units(path: Path, header: Any) -> list[str]:
    """From the header's text, since the library drops a µ, and takes no gain for 200 per mV."""
    lines = [line.split() for line in read_text(path).splitlines()]
    signals = [cells for cells in lines if cells and not cells[0].startswith("#")][1:]
    gains = [cells[2] if len(cells) > 2 else "0" for cells in signals[: header.n_sig]]
    return [
        gain.partition("/")[2] or "mV" if float(re.split("[(/]", gain)[0] or 0) else ""
        for gain in gains
    ]
