"""Which channels of a file or stream are the ECG."""

import re
from collections.abc import Sequence

from ..quality.montage import is_standard_lead
from .errors import UserError

MAX_CHANNELS = 32

_ECG = re.compile(
    r"e[ck]g|^(ml|lead[ _]?)(i{1,3}|av[rlf])$|^(mcl|mv|cm|cc|lead[ _]?v)\d$", re.IGNORECASE
)
_NOT_ECG = {
    "a time": r"time(stamp)?s?|date(time)?",
    "a counter": r"index|idx|counter|n?seq(uence)?|packet",
    "a marker": r"mark(er)?s?|events?|trig(ger)?s?|status|flags?|mask|annotations?|labels?"
    r"|quality|peaks?|onsets?|offsets|leadoff|loff",
    "another measure": r"hr|bpm|rate|rr|ibi|phase|acc[xyz]?|accel(erometer)?|gyro(scope)?"
    r"|magnetometer|temp(erature)?|batt(ery)?|rssi|resp(iration)?|impedance",
}


def names_ecg(name: str) -> bool:
    """Whether a channel's name says that it is an ECG."""
    return bool(_ECG.search(name) or is_standard_lead(name)) and not names_other(name)


def names_other(name: str) -> str | None:
    """What a channel is, if its name says that it is no ECG, as `ECG_status` does."""
    words = re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name).lower())
    words += ["leadoff"] if re.search(r"leads?[ _-]?off|^lo[-+]$", name.lower()) else []
    found = (what for what, known in _NOT_ECG.items() for w in words if re.fullmatch(known, w))
    return next(found, None)


def pick_channels(
    names: Sequence[str], wanted: Sequence[str] | None, leads: Sequence[str], where: str
) -> list[int]:
    """The positions of the `wanted` channels. Else of `leads`, and the ECG or else all signals."""
    if wanted:
        picked = list(dict.fromkeys(_find(name, names, where) for name in wanted))
    else:
        picked = [n for n, name in enumerate(names) if names_ecg(name)]
        picked = picked or [n for n, name in enumerate(names) if not names_other(name)]
        picked = sorted({*picked, *(n for n, name in enumerate(names) if name in leads)})
    return checked_count(picked, where)


def checked_count(picked: list[int], where: str) -> list[int]:
    """`picked`, if the pipeline can take that many channels."""
    if not picked:
        raise UserError(f"{where} has no signal channel; name the ECG ones with --channels")
    if len(picked) > MAX_CHANNELS:
        raise UserError(f"{where} has {len(picked)} channels; name the ECG ones with --channels")
    return picked


def distinct_names(labels: Sequence[str | None]) -> list[str]:
    """Names channels without a label ch1, ch2 and so on, and numbers those that repeat."""
    names: dict[str, None] = {}
    for position, label in enumerate(labels, 1):
        name = " ".join((label or "").split()) or f"ch{position}"
        while name in names:
            name = f"{name}_{position}"
        names[name] = None
    return list(names)


def _find(name: str, names: Sequence[str], where: str) -> int:
    if name in names:
        return names.index(name)
    folded = [other.casefold() for other in names]
    if name.casefold() in folded:
        return folded.index(name.casefold())
    raise UserError(f"{where} has no channel {name!r}; choose from {', '.join(names)}")
