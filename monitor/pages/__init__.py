"""The pages. Each turns a `Visit` into HTML, and keeps nothing between visits."""

from collections.abc import Callable
from typing import NamedTuple

from ..visit import Visit
from . import overview, subject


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
)
