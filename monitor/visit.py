"""One look at a page: who is looking, at what, and how the trial stands at that moment."""

import math
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from datetime import datetime
from urllib.parse import urlencode

from ..streams.status import Status, SubjectStatus, read_status
from ..streams.store import Store, Stream
from ..streams.trial import Trial

_LAST_TIME = 2**33


@dataclass(frozen=True)
class Visitor:
    name: str | None = None
    """None where there is no login."""
    may_act: bool = True
    """Whether they may acknowledge, snooze, mark and write notes."""


@dataclass(frozen=True)
class Visit:
    """Everything that a page is drawn from. All that a visitor has chosen is in `query`."""

    trial: Trial
    store: Store | None
    status: Status
    path: str
    query: Mapping[str, str]
    visitor: Visitor

    @property
    def now(self) -> float:
        return self.status.t

    def streams(self, subject: SubjectStatus) -> list[Stream]:
        """Those that have samples."""
        streams = self.store.streams(subject.id) if self.store else []
        return [stream for stream in streams if stream.last_end is not None]

    def present(self, subject: SubjectStatus) -> float:
        """Now, on the samples' clock, which runs ahead in a fast replay."""
        return max(self.now, subject.last_t or self.now)

    def number(self, key: str) -> float | None:
        """A time or a length of time from the address. None if it is absent or makes no sense."""
        try:
            value = float(self.query.get(key, math.nan))
        except ValueError:
            return None
        return value if 0 < value < _LAST_TIME else None

    def link(self, path: str | None = None, **changes: str | float | None) -> str:
        """Another page; or, with no `path`, this one with some choices changed or dropped."""
        query = {**(self.query if path is None else {}), **changes}
        text = urlencode(
            {
                key: value if isinstance(value, str) else f"{value:.0f}"
                for key, value in query.items()
                if value is not None
            }
        )
        return f"/{self.path if path is None else path}{'?' if text else ''}{text}"

    def local(self, t: float) -> datetime:
        """In the trial's time zone."""
        return datetime.fromtimestamp(min(max(t, 86400), _LAST_TIME)).astimezone(self.trial.zone)

    def when(self, t: float, *, seconds: bool = False, day: bool = False) -> str:
        """The time of day, after the day if that is asked for or is not today."""
        moment, today = self.local(t), self.local(self.now)
        days = abs((moment.date() - today.date()).days)
        date = "%d %b " if days >= 6 else "%a " if days or day else ""
        return moment.strftime(f"{date}%H:%M{':%S' if seconds else ''}")


@contextmanager
def open_visit(
    trial: Trial,
    path: str,
    query: Mapping[str, str],
    visitor: Visitor,
    *,
    only: str | None = None,
    now: float | None = None,
) -> Iterator[Visit]:
    """The store stands still meanwhile, so that the parts of a page agree with each other."""
    with Store.open(trial.store_path) or nullcontext() as store:
        if store:
            store.db.execute("BEGIN")
        status = read_status(trial, store, now or time.time(), only)
        yield Visit(trial, store, status, path, query, visitor)


def subject_ids(trial: Trial) -> list[str]:
    """Those in the trial file, and then any others that have sent ECG."""
    with Store.open(trial.store_path) or nullcontext() as store:
        heard = [s.subject for s in store.streams() if s.last_end is not None] if store else []
        erased = store.erased() if store else set()
    listed = [subject.id for subject in trial.subjects if subject.id not in erased]
    return list(dict.fromkeys(listed + heard))
