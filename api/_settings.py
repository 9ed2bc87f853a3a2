"""Electrodes and limits, under the keys of a trial file."""

import re
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path

import msgspec
import numpy as np

from ..quality import settings
from ..quality.alerts.limits import Schedule
from ..streams.trial import Trial, load_trial
from ._errors import InputError, as_input_error


class Settings:
    """All that results depend on besides the samples.

    The keywords are those of a subject in a trial file.

    Args:
        leads: For a channel, its positive and its negative electrode. Without it, standard names
            such as II or V1 imply their electrodes, and any other channel is a pair of its own.
        noise_lead: The channel or channels that carry next to no ECG.
        ground: An electrode that belongs to no lead.
        contact: Limits of the contact states, by their keys in the trial file.
        alerts: Delays of the alerts, likewise, such as `{"degraded_s": 60}`.
    """

    def __init__(
        self,
        *,
        leads: Mapping[str, Sequence[str]] | None = None,
        noise_lead: str | Sequence[str] = (),
        ground: str | None = None,
        contact: Mapping[str, object] | None = None,
        alerts: Mapping[str, object] | None = None,
    ) -> None:
        subject = {"id": "s", "noise_lead": noise_lead, "ground": ground}
        subject |= {"leads": leads or {}, "contact": contact or {}, "alerts": alerts or {}}
        try:
            plain = msgspec.to_builtins(subject, enc_hook=_plain)
            trial = msgspec.convert({"name": "t", "subjects": [plain]}, Trial)
        except (msgspec.ValidationError, TypeError) as error:
            cause = re.sub(
                r"(?: - at `\$\.subjects\[0\]`|(?<=`)\$\.subjects\[0\]\.)", "", str(error)
            )
            raise InputError(f"{cause}; see the trial file's keys for a subject") from None
        self._settings = trial.settings("s")

    @classmethod
    def from_trial(cls, path: str | PathLike[str], *, subject: str | None = None) -> "Settings":
        """Those of a subject in a trial file; of its first, if none is named.

        The planned times of wear are left out, as samples here carry no dates.
        """
        with as_input_error():
            trial = load_trial(Path(path))
        ids = [listed.id for listed in trial.subjects]
        if subject is not None and subject not in ids:
            raise InputError(f"{path} has no subject {subject!r}; choose from {', '.join(ids)}")
        found = cls()
        own = trial.settings(subject or next(iter(ids), "s"))
        found._settings = msgspec.structs.replace(own, schedule=Schedule())
        return found

    def __repr__(self) -> str:
        return f"<Settings for leads {self._settings.leads or 'as their names imply'}>"


def unwrap(given: Settings | None, channels: Sequence[str]) -> settings.Settings:
    """Leads that name none of the channels would be passed over without a word."""
    if given is None:
        return settings.Settings()
    if not isinstance(given, Settings):
        raise InputError(f"settings is a {type(given).__name__}; give Settings(...)")
    own = given._settings
    if own.leads and not own.leads.keys() & set(channels):
        raise InputError(
            f"the leads {', '.join(own.leads)} are not among the channels {', '.join(channels)}; "
            "give both the same names"
        )
    return own


def _plain(value: object) -> object:
    """Of NumPy's numbers, and of mappings that are no dicts."""
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, Mapping):
        return dict(value)
    raise TypeError(f"a {type(value).__name__} is no setting")
