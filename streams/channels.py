"""Which channels of a file or stream are the ECG."""

import re
from collections.abc import Sequence

from ..quality.montage import is_standard_lead
from .errors import UserError

MAX_CHANNELS = 32

_ECG = re.compile(r"e[ck]g|^(ml|lead[ _]?)i{1,3}$|^(mcl|lead[ _]?v)\d$", re.IGNORECASE)


def pick_channels(names: Sequence[str], wanted: Sequence[str] | None, where: str) -> list[int]:
    """The positions of the `wanted` channels; else of those named as ECG; else of all."""
    if wanted:
        picked = [_find(name, names, where) for name in dict.fromkeys(wanted)]
    else:
        picked = [n for n, name in enumerate(names) if _ECG.search(name) or is_standard_lead(name)]
        picked = picked or list(range(len(names)))
    if not picked:
        raise UserError(f"{where} has no signal channel; check that it is a recording")
    if len(picked) > MAX_CHANNELS:
        raise UserError(f"{where} has {len(picked)} channels; name the ECG ones with --channels")
    return picked


def distinct_names(labels: Sequence[str | None]) -> list[str]:
    """Names channels without a label ch1, ch2 and so on, and numbers those that repeat."""
    names: list[str] = []
    for position, label in enumerate(labels, 1):
        name = (label or "").strip() or f"ch{position}"
        names.append(f"{name}_{position}" if name in names else name)
    return names


def _find(name: str, names: Sequence[str], where: str) -> int:
    if name in names:
        return names.index(name)
    folded = [other.casefold() for other in names]
    if name.casefold() in folded:
        return folded.index(name.casefold())
    raise UserError(f"{where} has no channel {name!r}; choose from {', '.join(names)}")
