"""From a trial to its report."""

from collections.abc import Callable
from datetime import datetime
from importlib.metadata import version
from pathlib import Path

from ...streams.phrases import span_text
from ...streams.trial import Trial
from .gather import gather
from .page import Page, check_target, write_page
from .sections import SECTIONS
from .study import Study

_GATHERING, _TABLES = 0.7, 0.1
"""Their shares of the progress bar. The figures take the rest."""
_RUNNING_S = 600


def write_report(
    trial: Trial, out: Path, progress: Callable[[float, str], None] = lambda *_: None
) -> Page:
    """Writes `out` and the folder beside it. `progress` takes the share done and what is next."""
    check_target(out)
    study = gather(trial, lambda share, id_: progress(_GATHERING * share, f"Measuring {id_}"))
    sections = []
    for n, section in enumerate(SECTIONS):
        progress(_GATHERING + _TABLES * n / len(SECTIONS), "Making the tables")
        sections.append(section(study))
    page = Page(
        kicker="Study report",
        title=trial.name,
        facts=_facts(study),
        sections=sections,
        simulated=study.simulated,
        warnings=study.warnings,
    )
    done = _GATHERING + _TABLES
    write_page(page, out, lambda share: progress(done + (1 - done) * share, "Drawing the figures"))
    return page


def _facts(study: Study) -> list[tuple[str, str]]:
    zone = study.trial.zone
    now = datetime.now(zone).astimezone(zone)
    recorded_s = sum(wear.recorded_s for wear in study.wears)
    facts = [
        ("Subjects", str(len(study.subjects))),
        ("Types of electrode", str(len(study.groups))),
    ]
    if recorded_s:
        hours = f"{recorded_s / 3600:.0f} h"
        facts.append(("ECG in all", hours if recorded_s > 36_000 else span_text(recorded_s)))
    if live := [(w.began, w.began + w.worn_s) for w in study.wears if w.began is not None]:
        start, end = min(start for start, _ in live), max(end for _, end in live)
        days = dict.fromkeys(f"{datetime.fromtimestamp(t, zone):%Y-%m-%d}" for t in (start, end))
        recent = ", perhaps still running" if end > now.timestamp() - _RUNNING_S else ""
        facts.append(("Recorded", " to ".join(days) + recent))
    return [*facts, ("Written", f"{now:%Y-%m-%d %H:%M %Z}"), ("wearwatch", version("wearwatch"))]
