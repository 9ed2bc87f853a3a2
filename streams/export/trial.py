"""Exports a trial store: a folder for each subject, all from one moment."""

import json
import math
import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

from ..errors import UserError
from ..moments import Stretch
from ..store import Store
from ..topics import is_name
from ..trial import Trial, load_trial
from . import formats
from .annotations import signal_of
from .excerpt import Excerpt, utc
from .formats import Format
from .stored import StoredRecording, devices, is_store, snapshot
from .tables import COLUMNS

ABOUT = "about.json"


class Exported(NamedTuple):
    folder: Path
    excerpt: Excerpt
    notes: list[str]
    """What a reader of these files should know."""


def export_trial(
    store_path: Path,
    out: Path,
    *,
    format_: Format = "csv",
    subjects: Sequence[str] = (),
    stretch: Stretch | None = None,
) -> Iterator[Exported]:
    """Yields each device's folder once it is whole. No `subjects` means all."""
    with snapshot(store_path) as store:
        taken: Counter[str] = Counter()
        for id_ in chosen_ids(store_path, store, subjects):
            # Some file systems would take S01 and s01 for one folder.
            taken[id_.casefold()] += 1
            name = id_ if taken[id_.casefold()] == 1 else f"{id_}~{taken[id_.casefold()]}"
            for n, excerpt in enumerate(excerpts(store_path, store, id_, stretch or Stretch()), 1):
                folder = device_folder(out, name, n)
                yield Exported(folder, excerpt, _write(excerpt, folder, format_))


def locate(path: Path) -> tuple[Path, Trial | None]:
    """The store of a trial file, and the trial; or a store that is named itself, like a backup."""
    if is_store(path):
        return path, None
    trial = load_trial(path)
    return trial.store_path, trial


def subject_ids(store: Store) -> list[str]:
    """Of all who have samples or observations."""
    query = "SELECT subject FROM streams WHERE first_t UNION SELECT subject FROM observations"
    return sorted(id_ for (id_,) in store.db.execute(query) if is_name(id_))


def chosen_ids(path: Path, store: Store, subjects: Sequence[str]) -> list[str]:
    """These if they are all stored; or all, if none is named."""
    ids = subject_ids(store)
    if not ids:
        raise UserError(f"{path} holds no data yet; wait until a device has sent some")
    if absent := [id_ for id_ in subjects if id_ not in ids]:
        raise UserError(f"nothing is stored of {absent[0]!r}; choose from {', '.join(ids)}")
    return list(dict.fromkeys(subjects or ids))


def device_folder(out: Path, subject: str, device: int) -> Path:
    return out / subject if device == 1 else out / subject / f"device-{device}"


def excerpts(path: Path, store: Store, subject: str, stretch: Stretch) -> list[Excerpt]:
    """One for each device. Lengths of time in `stretch` count from the first one's first sample."""
    recordings = [StoredRecording(path, store, stream) for stream in devices(store, subject)]
    query = "SELECT min(t) FROM observations WHERE subject = ?"
    zero = recordings[0].origin if recordings else store.db.execute(query, [subject]).fetchone()[0]
    start_s, end_s = stretch.seconds(zero)
    found = []
    for recording in recordings or [None]:
        origin = recording.origin if recording else zero
        lag_s = origin - zero
        found.append(Excerpt(store, subject, origin, recording, start_s - lag_s, end_s - lag_s))
    return found


def _write(excerpt: Excerpt, folder: Path, format_: Format) -> list[str]:
    """Files appear only when all are whole, and leave none of an earlier export beside them."""
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".unfinished-", dir=folder) as name:
        draft = Path(name)
        writer = formats.writer(format_)
        notes = _notes(excerpt)
        notes += writer.write_signal(signal_of(excerpt), draft / f"ecg{writer.SUFFIX}")
        for table in COLUMNS:
            formats.write_table(format_, table, excerpt.table(table), draft)
        files = sorted(path.name for path in draft.iterdir())
        about = _about(excerpt) | {"files": files, "notes": notes}
        text = json.dumps(about, indent=2, ensure_ascii=False)
        (draft / ABOUT).write_text(f"{text}\n", encoding="utf-8")
        for path in _earlier_files(folder):
            path.unlink()
        for path in list(draft.iterdir()):
            path.replace(folder / path.name)
    return notes


def _earlier_files(folder: Path) -> list[Path]:
    try:
        names = json.loads((folder / ABOUT).read_bytes())["files"]
        return [path for path in folder.iterdir() if path.name in names and path.is_file()]
    except (OSError, ValueError, LookupError, TypeError):
        return []


def _notes(excerpt: Excerpt) -> list[str]:
    recording = excerpt.recording
    if recording is None:
        return ["there is no ECG, so times count from the first observation"]
    notes = list(recording.warnings)
    if excerpt.start_s >= recording.duration_s or excerpt.end_s <= 0:
        notes.append(f"the time range misses the {recording.duration_s:.0f} s that were recorded")
    if any(form.unit == "counts" for form in recording.forms):
        notes.append("the device sent uncalibrated counts, so these samples are not in mV")
    if (judged_s := excerpt.unjudged_from_s()) is not None:
        notes.append(
            f"the samples from {judged_s} s on have no results yet; they get them as the trial runs"
        )
    return notes


def _about(excerpt: Excerpt) -> dict[str, object]:
    recording = excerpt.recording
    return {
        "subject": excerpt.subject,
        "exported_by": f"wearwatch {version('wearwatch')}",
        "time_zero": utc(excerpt.origin),
        "time_zero_unix": excerpt.origin,
        "from_s": excerpt.start_s if math.isfinite(excerpt.start_s) else None,
        "to_s": excerpt.end_s if math.isfinite(excerpt.end_s) else None,
        "channels": excerpt.channels,
        "sampling": [form._asdict() for form in recording.forms] if recording else [],
        "results": excerpt.bases(),
    }
