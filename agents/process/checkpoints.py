"""Saved runs to go back to: many of the recent past, few of the distant one.

They are only a cache. Without them the same results come from the store, more slowly.
"""

import io
import logging
import math
import pickle
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from ...streams.store.arrivals import Watermark
from .run import Run

log = logging.getLogger(__name__)
_OWN_CLASSES = (
    "wearwatch.quality.",
    "wearwatch.agents.process.run",
    "wearwatch.streams.store.arrivals",
)
_FOREIGN = {
    ("builtins", "complex"),
    ("collections", "deque"),
    ("msgspec._core", "_rebuild"),
    ("msgspec._utils", "rebuild"),
    ("numpy", "dtype"),
    ("numpy", "ndarray"),
    ("numpy._core.multiarray", "_reconstruct"),
    ("numpy._core.multiarray", "scalar"),
    ("numpy._core.numeric", "_frombuffer"),
}


class Checkpoint(NamedTuple):
    run: Run
    mark: Watermark
    """The run has had all that the store held up to here, as far as the run has come."""
    ahead: set[tuple[int, float]]
    """The digest and time of what the run has had that was not yet in the store."""


class Checkpoints:
    """Those of one device under one version and one set of settings."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        for other in folder.parent.glob("*"):
            if other != folder:
                shutil.rmtree(other, ignore_errors=True)

    def save(self, checkpoint: Checkpoint) -> None:
        """Keeps one checkpoint for each doubling of age."""
        now_s = checkpoint.run.pipeline.judged_s
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            draft = self._folder / "draft"
            draft.write_bytes(pickle.dumps(tuple(checkpoint), protocol=5))
            draft.replace(self._folder / f"{now_s}.run")
        except OSError as error:
            log.debug("no checkpoint: %s", error)
        ages: set[int] = set()
        for second, path in self._saved():
            if second < now_s:
                age = int(math.log2(now_s - second))
                if age in ages:
                    path.unlink(missing_ok=True)
                ages.add(age)

    def newest_first(self) -> Iterator[Checkpoint]:
        """Asking for the next one discards the one before it."""
        for _, path in reversed(self._saved()):
            try:
                checkpoint = Checkpoint(*load_safely(path.read_bytes()))
            except Exception as error:  # A damaged pickle can raise anything.
                log.warning("ignored the checkpoint %s: %s", path, error)
            else:
                yield checkpoint
            path.unlink(missing_ok=True)

    def _saved(self) -> list[tuple[int, Path]]:
        return sorted((int(path.stem), path) for path in self._folder.glob("[0-9]*.run"))


def load_safely(pickled: bytes) -> Any:
    return _Unpickler(io.BytesIO(pickled)).load()


class _Unpickler(pickle.Unpickler):
    """Labs pass data folders around, so a checkpoint must not be able to run code."""

    def find_class(self, module: str, name: str) -> Any:
        if (module, name) in _FOREIGN:
            return super().find_class(module, name)
        if module.startswith(_OWN_CLASSES) and "." not in name:
            found = super().find_class(module, name)
            if isinstance(found, type) and found.__module__ == module:
                return found
        raise pickle.UnpicklingError(f"{module}.{name} has no place in a checkpoint")
