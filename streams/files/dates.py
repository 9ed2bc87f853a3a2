"""Dates and times of day in a table's cells, however a country writes them."""

import math
import re
import warnings
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, timezone
from functools import lru_cache

import numpy as np

from ...quality.arrays import Floats

_TIME = re.compile(
    r"(?<![\d:])(?:(\d+):)?(\d{1,2}):(\d\d)(?:[.,:](\d+))?\s*([ap])?(?:\.?m\.?)?"
    r"\s*(z|utc|[-+]\d\d:?\d\d)?",
    re.IGNORECASE,
)
_DAY = re.compile(
    r"\d{1,4}([-/.]) ?\d{1,2}\1 ?\d{1,4}(?![\d.])|\d{1,2}[-. ]+[a-z]{3,9}[-. ]+\d{2,4}"
    r"|[a-z]{3,9} \d{1,2},? \d{4}",
    re.IGNORECASE,
)
_EPOCH = datetime(1970, 1, 1)
_FILLER = " T,[]'"


def is_date(cell: str) -> bool:
    """Whether a cell is a date, a time of day, or both."""
    rest = _DAY.sub("", _TIME.sub("", cell, 1), 1)
    return rest != cell and not rest.strip(_FILLER)


def wall_time(cell: str) -> datetime | None:
    """The moment that a cell names; None if it lacks the day, or if day and month could swap."""
    if not (time := _TIME.search(cell)) or len(days := _days(_day_of(cell, time))) != 1:
        return None
    moment = _EPOCH + timedelta(seconds=days[0] + _time_of_day(time, dated=True))
    return moment.replace(tzinfo=timezone(timedelta(seconds=_zone_s(time)))) if time[6] else moment


def unix_time(seconds: float) -> datetime | None:
    """The moment, if the number is a Unix time of this century and not the age of some clock."""
    return datetime.fromtimestamp(seconds, UTC) if 1e9 < seconds < 4e9 else None


class DateColumn:
    """Turns a column's cells, piece by piece, into seconds from about the first.

    Only differences matter, so 01/02 is whichever day lies nearer the row before, and a time of
    day with no date goes on past midnight.
    """

    def __init__(self) -> None:
        self._origin_s: int | None = None
        self._last: tuple[int, ...] = ()
        self._day_s = 0
        self._last_s = 0.0

    def seconds(self, cells: Sequence[str]) -> Floats:
        """NaN for a cell that is no time."""
        if len(cells) and re.match(r"\s*\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d", cells[0]):
            try:
                return self._iso(cells)
            except (ValueError, Warning):
                pass
        return np.array([self._one(cell) for cell in cells], float)

    def _iso(self, cells: Sequence[str]) -> Floats:
        with warnings.catch_warnings(action="error"):  # numpy only warns of a time zone.
            moments = np.strings.strip(np.asarray(cells, str)).astype("datetime64[us]")
        if self._origin_s is None:
            self._origin_s = int(moments[0].astype("datetime64[D]").astype(int)) * 86400
        return (moments - np.datetime64(self._origin_s, "s")) / np.timedelta64(1, "s")

    def _one(self, cell: str) -> float:
        if not (time := _TIME.search(cell)):
            return math.nan
        day = _day_of(cell, time)
        seconds = _time_of_day(time, dated=bool(day)) - _zone_s(time)
        if not day:
            turn_s = 86400 if time[1] else 3600
            self._day_s += turn_s * (seconds < self._last_s - turn_s / 2)
            self._last_s = seconds
        elif not (days := _days(day)):
            return math.nan
        elif days != self._last:
            if self._origin_s is None:
                self._origin_s = days[0]
            if self._last:
                steps = (new - old for new in days for old in self._last)
                self._day_s += min(steps, key=abs)
            else:
                self._day_s = days[0] - self._origin_s
            self._last = days
        return self._day_s + seconds


def _day_of(cell: str, time: re.Match[str]) -> str:
    return (cell[: time.start()] + cell[time.end() :]).strip(_FILLER)


@lru_cache(maxsize=64)
def _days(text: str) -> tuple[int, ...]:
    """The Unix time of each day that the text can mean."""
    from dateutil import parser

    if not _DAY.fullmatch(text):
        return ()
    orders = [False] if text[:4].isdigit() else [True] if "." in text else [True, False]
    try:
        days = {parser.parse(text, dayfirst=dayfirst) for dayfirst in orders}
    except (ValueError, OverflowError):
        return ()
    return tuple(sorted(round((day - _EPOCH).total_seconds()) for day in days))


def _time_of_day(time: re.Match[str], *, dated: bool) -> float:
    hours, minutes, seconds = int(time[1] or 0), int(time[2]), int(time[3])
    if dated and not time[1]:  # After a date, 15:04 is not minutes and seconds.
        hours, minutes, seconds = minutes, seconds, 0
    if time[5]:
        hours = hours % 12 + 12 * (time[5] in "pP")
    return hours * 3600 + minutes * 60 + seconds + float(f"0.{time[4] or 0}")


def _zone_s(time: re.Match[str]) -> int:
    zone = time[6] or "z"
    if zone[0] not in "+-":
        return 0
    return int(f"{zone[0]}1") * (int(zone[1:3]) * 3600 + int(zone[-2:]) * 60)
