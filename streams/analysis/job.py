"""The analysis of one recording."""

import json
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from ...quality.settings import Settings
from ..files import FileRecording, Hints, open_recording
from ..files.about import about
from ..phrases import span_text
from .folders import ABOUT, drafting, source_of

if TYPE_CHECKING:
    from ...quality.results import Results


class Outcome(NamedTuple):
    summary: str
    warnings: list[str]


class Job(NamedTuple):
    file: Path
    folder: Path
    hints: Hints
    settings: Settings

    def run(self, progress: Callable[[float], object]) -> Outcome:
        """Calls `progress` with the share that is done."""
        recording = open_recording(self.file, self.hints)
        # Only now, so that a file that is no recording is refused at once.
        from ..sheets import write_results

        counts: Counter[str] = Counter()

        def batches() -> "Iterator[Results]":
            parts = _devices(recording, self.settings)
            for n, part in enumerate(parts):
                for results in _results(part, self.settings, alone=len(parts) == 1):
                    counts.update(row.grade for row in results.leads)
                    counts.update(seconds=len(results.leads), gaps=len(results.gaps))
                    progress((n + min(1, results.end_s / part.duration_s)) / len(parts))
                    yield results

        source = {
            "file": str(source_of(self.file)),
            "subject": recording.inputs and self.hints.subject,
        }
        understood = source | about(recording, gaps=False)
        with drafting(self.folder) as draft:
            alerts = write_results(draft, batches())
            (draft / ABOUT).write_text(json.dumps(understood, indent=2) + "\n", encoding="utf-8")
        usable = (counts["good"] + counts["fair"]) / max(1, counts["seconds"])
        gaps = _counted(counts["gaps"], "gap")
        summary = (
            f"{_brief(understood)}, {gaps}; {usable:.0%} usable, {_counted(len(alerts), 'alert')}"
        )
        return Outcome(summary, recording.warnings + _mismatches(recording, self.settings))


def _devices(recording: FileRecording, settings: Settings) -> Sequence[FileRecording]:
    """Channels on different clocks are judged apart, unless they have an electrode in common."""
    electrodes = [e for part in recording.parts for e in settings.montage(part.channels).electrodes]
    return (
        recording.parts if electrodes and len(set(electrodes)) == len(electrodes) else [recording]
    )


def _results(part: FileRecording, settings: Settings, *, alone: bool) -> "Iterator[Results]":
    from ...quality.pipeline import analyze

    electrodes = ", ".join(settings.montage(part.channels).electrodes)
    for results in analyze(part.read(), settings):
        # A device that began after another has lost nothing.
        results.gaps = [g for g in results.gaps if g.end_s * part.rate_hz > part.lead_in + 0.5]
        if not alone:  # An alert about the whole device must say which.
            results.turns = [t._replace(electrode=t.electrode or electrodes) for t in results.turns]
        yield results


def _mismatches(recording: FileRecording, settings: Settings) -> list[str]:
    """Names that were given for this recording, and that fit nothing in it."""
    found: list[str] = []
    if settings.leads and not settings.leads.keys() & set(recording.channels):
        found.append(
            f"its channels are {', '.join(recording.channels)}, "
            f"but the trial's leads are {', '.join(settings.leads)}"
        )
    montage = settings.montage(recording.channels)
    measured = {name for seen in recording.observations for name in getattr(seen, "electrodes", ())}
    if measured and not measured & {*montage.electrodes, *montage.channels}:
        found.append(
            f"the impedance is of {', '.join(sorted(measured))}, but its electrodes are "
            f"{', '.join(montage.electrodes)}; name them in a trial file, and give --trial"
        )
    return found


def _brief(understood: dict[str, Any]) -> str:
    parts = understood["parts"]
    signals = (f"{', '.join(p['channels'])} at {p['rate_hz']:g} Hz in {p['unit']}" for p in parts)
    length = span_text(understood["duration_s"])
    return f"{understood['format']}, {'; '.join(signals)}, {length}"


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"
