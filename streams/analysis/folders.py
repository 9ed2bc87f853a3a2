"""Gives each recording a folder of its own, and fills it only with whole results."""

import json
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import count
from pathlib import Path

from ..files import recording_name
from ..files.formats.wfdb import header_of

ABOUT = "recording.json"


def folders(files: Sequence[Path], out: Path, subject: str | None) -> dict[Path, Path]:
    """Each recording once, with its folder: its name, or name_2 and so on if another has that."""
    distinct: dict[Path, Path] = {}
    for file in files:
        distinct.setdefault(source_of(file), file)
    own = {recording_name(file).casefold() for file in distinct.values()}
    taken: set[str] = set()
    found: dict[Path, Path] = {}
    for source, file in distinct.items():
        name = next(
            name
            for name in _names(recording_name(header_of(file) or file), own)
            if name.casefold() not in taken and not _is_anothers(out / name, source, subject)
        )
        taken.add(name.casefold())
        found[file] = out / name
    return found


def source_of(file: Path) -> Path:
    """The same for every way to name one recording."""
    return (header_of(file) or file).resolve()


@contextmanager
def drafting(folder: Path) -> Iterator[Path]:
    """A folder to write in. Its files move to `folder` if all goes well, and else are removed."""
    folder.parent.mkdir(parents=True, exist_ok=True)
    scratch = Path(tempfile.mkdtemp(prefix=".unfinished-", dir=folder.parent))
    draft = scratch / "results"  # The scratch folder itself is closed to other users.
    try:
        draft.mkdir()
        yield draft
        if folder.exists():
            for path in list(draft.iterdir()):
                path.replace(folder / path.name)
        else:
            draft.rename(folder)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _names(name: str, reserved: set[str]) -> Iterator[str]:
    yield name
    yield from (f"{name}_{n}" for n in count(2) if f"{name}_{n}".casefold() not in reserved)


def _is_anothers(folder: Path, source: Path, subject: str | None) -> bool:
    """Whether it holds earlier results for another file, or another subject of a store."""
    try:
        about = json.loads((folder / ABOUT).read_bytes())
        earlier, whose = Path(about["file"]), about["subject"]
    except (OSError, ValueError, LookupError, TypeError):
        return False
    return earlier.exists() if earlier != source else whose not in (None, subject)
