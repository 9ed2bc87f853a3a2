"""A stretch of a recording, as a person names it: by lengths of time, or by dates."""

import math
import re
from dataclasses import dataclass
from datetime import datetime, tzinfo

from .errors import UserError

Moment = float | datetime
"""Seconds from the first sample, or a date and time."""

_NUMBER = r"(\d+\.?\d*|\.\d+)"
_LENGTH = re.compile(rf"(?:{_NUMBER}d)?(?:{_NUMBER}h)?(?:{_NUMBER}m(?:in)?)?(?:{_NUMBER}s?)?")


@dataclass(frozen=True)
class Stretch:
    """From `start` up to `end`. None is an open end."""

    start: Moment | None = None
    end: Moment | None = None
    zone: tzinfo | None = None
    """Of dates that name none. None stands for this machine's."""

    @classmethod
    def parse(cls, start: str | None, end: str | None, zone: tzinfo | None = None) -> "Stretch":
        """Reads what was given to --start and --end."""
        return cls(_moment(start, "--start"), _moment(end, "--end"), zone)

    def seconds(self, origin: float | None) -> tuple[float, float]:
        """Both ends, counted from the first sample, whose Unix time is `origin` if it is known."""
        start_s = -math.inf if self.start is None else self._seconds(self.start, origin)
        end_s = math.inf if self.end is None else self._seconds(self.end, origin)
        if not start_s < end_s:
            raise UserError("the time range ends before it starts; give a later end")
        return start_s, end_s

    def unix(self, moment: datetime) -> float:
        return (moment if moment.tzinfo else moment.replace(tzinfo=self.zone)).timestamp()

    def _seconds(self, moment: Moment, origin: float | None) -> float:
        if not isinstance(moment, datetime):
            return float(moment)
        if origin is None:
            raise UserError("this recording has no dates; give a length of time, such as 90s or 2h")
        return round(self.unix(moment) - origin, 5)


def parse_length(text: str) -> float | None:
    """The seconds in `90`, `90s`, `5m`, `2h30m` or `1d`. None if it is no length of time."""
    match = _LENGTH.fullmatch("".join(text.lower().split()))
    if not match or not any(match.groups()):
        return None
    parts = zip(match.groups("0"), (86400, 3600, 60, 1), strict=True)
    return sum(float(number) * unit_s for number, unit_s in parts)


def _moment(text: str | None, flag: str) -> Moment | None:
    if text is None:
        return None
    if (length_s := parse_length(text)) is not None:
        return length_s
    try:
        return datetime.fromisoformat(text.strip())
    except ValueError:
        raise UserError(
            f"{flag} cannot be {text!r}; give the time since the first sample, such as 90s or "
            "2h30m, or a date and time, such as 2026-03-01T22:00"
        ) from None
