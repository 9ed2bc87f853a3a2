"""Which alerts would have fired: a track judged anew, beside what the trial itself raised."""

import math
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Literal, NamedTuple

from msgspec.structs import replace

from ...quality.alerts.rows import Episode
from ...quality.pipeline import analyze
from ...quality.results import Results
from ..export.excerpt import Excerpt, was_open
from ..export.stored import StoredRecording, snapshot
from ..sheets import alert_rows, write_results
from .programme import Track


class Compared(NamedTuple):
    """An episode in the replay, in the trial, or in both."""

    replayed: Episode | None
    recorded: Episode | None

    @property
    def episode(self) -> Episode:
        return next(episode for episode in self if episode)

    @property
    def change(self) -> Literal["same", "moved", "new", "gone"]:
        if not self.replayed or not self.recorded:
            return "new" if self.replayed else "gone"
        times = {(episode.raised_s, episode.resolved_s) for episode in self if episode}
        return "same" if len(times) == 1 else "moved"


def rehearse(track: Track, folder: Path | None, judged: Callable[[float], None]) -> list[Episode]:
    """The alerts of the track's stretch. With a `folder`, all results are written there.

    It starts at the first sample, wherever the stretch does, as contact is judged by its history.
    """

    def batches() -> Iterator[Results]:
        settings = replace(track.settings, schedule=track.schedule(0))
        for results in analyze(track.as_recorded(), settings):
            judged(results.end_s)
            yield results
            if results.end_s > track.end_s + 1:
                return

    if folder:
        alerts = write_results(folder, batches())
    else:
        alerts = alert_rows(turn for results in batches() for turn in results.turns)
    return [
        alert
        for alert in alerts
        if was_open(alert.raised_s, alert.resolved_s, track.start_s, track.end_s)
    ]


def recorded_alerts(track: Track) -> list[Episode] | None:
    """Of the track's stretch. None if it is not of a stored trial."""
    stored = track.recording
    if not isinstance(stored, StoredRecording):
        return None
    with snapshot(stored.path) as store:
        stretch = (track.start_s, track.end_s)
        return Excerpt(store, stored.subject, stored.origin, stored, *stretch).alerts()


def compare(replayed: Sequence[Episode], recorded: Sequence[Episode]) -> list[Compared]:
    """Pairs episodes of one kind and electrode whose troubles overlap, in the order of time."""
    unpaired, rows = list(recorded), []
    for episode in replayed:
        twin = next((other for other in unpaired if _same_trouble(episode, other)), None)
        if twin:
            unpaired.remove(twin)
        rows.append(Compared(episode, twin))
    rows += [Compared(None, episode) for episode in unpaired]
    return sorted(rows, key=lambda row: row.episode.raised_s)


def _same_trouble(one: Episode, other: Episode) -> bool:
    end_s = min(one.resolved_s or math.inf, other.resolved_s or math.inf)
    same = (one.kind, one.electrode) == (other.kind, other.electrode)
    return same and max(one.since_s, other.since_s) < end_s
