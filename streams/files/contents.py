"""What the module of a format says of a file. Choosing channels and units is not its job."""

import logging
import math
import warnings
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from ...quality.inputs import Input
from ..errors import UserError
from .base import Blocks


class Probe(NamedTuple):
    """What a format is recognised by."""

    path: Path
    head: bytes
    """The first bytes, unzipped."""
    text: str
    """The same decoded; empty if they are no text."""


@dataclass(frozen=True, kw_only=True)
class Channel:
    name: str
    """Empty if the file gives none."""
    unit: str = ""
    """As the file spells it."""
    clock: Hashable = None
    """The same for channels that were sampled together."""
    rate_hz: float | None = None
    """If it is known before the samples are read."""
    is_ecg: bool = False
    """Whether the file says so, other than by the name."""
    aliases: tuple[str, ...] = ()
    """What else it may be asked for by. Several channels may share one."""
    doubt: str | None = None
    """Why it is left out unless it is asked for."""
    fault: str | None = None
    """Why it cannot be read."""


@dataclass(frozen=True, kw_only=True)
class Track:
    """The samples of channels that share a clock."""

    rate_hz: float | None
    length: int
    blocks: Blocks
    start_s: float = 0.0
    """When its first sample was taken, on a clock that all tracks of the file share."""
    started: datetime | None = None
    """The same on the wall clock."""
    inputs: Callable[[float], Iterator[Input]] | None = None
    """See `FileRecording.inputs`."""


@dataclass(frozen=True, kw_only=True)
class Contents:
    format: str
    channels: Sequence[Channel]
    load: Callable[[list[int]], Track]
    """Takes the positions of channels that share a clock."""
    warnings: list[str] = field(default_factory=list)
    """`load` may add to them."""
    zero_s: Callable[[], float] = lambda: math.inf
    """Time zero, if a track that is not loaded may have begun before those that are."""


@contextmanager
def reading(path: Path, what: str, logger: str | None = None) -> Iterator[list[str]]:
    """Around a library's reader: what it raises becomes one line, and what it logs is collected.

    The libraries raise anything from `struct.error` to a bare `Exception` for a damaged file.
    """
    errors: list[str] = []
    log = logging.getLogger(logger or __name__)

    def collect(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.ERROR:
            errors.append(record.getMessage())
        return False

    log.addFilter(collect)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield errors
    except (UserError, PermissionError, MemoryError):
        raise
    except FileNotFoundError as error:
        raise UserError(f"{error.filename} does not exist; put it beside {path}") from None
    except Exception as error:
        cause = str(error)[:120] or type(error).__name__
        raise UserError(f"{path} is no sound {what} ({cause}); copy it again") from error
    finally:
        log.removeFilter(collect)


def cut_off(kept_s: float, stated_s: float | None = None) -> str:
    """The warning for a file that ends early."""
    whole = f" of {stated_s:.1f} s" if stated_s else ""
    return f"the file is cut off; the first {kept_s:.1f} s{whole} could be read"
