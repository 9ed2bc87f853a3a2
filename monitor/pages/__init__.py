"""The pages. Each turns a `Visit` into HTML, and keeps nothing between visits."""

from collections.abc import Callable
from typing import NamedTuple

from ..markup import render
from ..visit import Visit
from . import alerts, fitting, overview, subject, system, timeline


class Page(NamedTuple):
    path: str
    title: str
    draw: Callable[[Visit], str]
    of_subject: bool = False
    """Whether it shows the one subject that its address names."""
    every_s: float = 1.0


PAGES = (
    Page("", "Overview", overview.draw),
    Page("subject", "Subject", subject.draw, of_subject=True),
    Page("timeline", "Timeline", timeline.draw, of_subject=True, every_s=2.0),
    Page("fitting", "Fitting", fitting.draw, of_subject=True),
    Page("alerts", "Alerts", alerts.draw),
    Page("system", "System", system.draw),
)


def draw(page: Page, visit: Visit) -> str:
    if page.of_subject and not visit.status.subjects:
        return render("pages/nobody.html", visit=visit)
    return page.draw(visit)


def draw_frame(visit: Visit, flash: object = None) -> str:
    """The navigation, and what is wrong with wearwatch itself."""
    return render("pages/frame.html", visit=visit, pages=PAGES, flash=flash)
