"""Finds the page that the address names, and keeps it fresh."""

import os
from functools import cache, partial
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

import streamlit as st

from ...streams.trial import Trial, TrialFile
from ..markup import render, stylesheet
from ..pages import PAGES, Page
from ..server import TRIAL_VARIABLE
from ..visit import Visitor, open_visit

_view = st.components.v2.component(
    "wearwatch_view",
    js=Path(__file__).with_name("view.js").read_text("utf-8"),
    isolate_styles=False,
)


def main() -> None:
    st.set_page_config(layout="wide")
    st.html(f"<style>{stylesheet()}</style>")
    st.navigation([_route(page) for page in PAGES], position="hidden").run()


def _route(page: Page):
    return st.Page(
        partial(_open, page),
        title=page.title,
        url_path=page.path or "overview",
        default=not page.path,
    )


def _open(page: Page) -> None:
    st.fragment(_refresh, run_every=page.every_s)(page)


def _refresh(page: Page) -> None:
    trial, query = _trial(), st.query_params.to_dict()
    subject = query.get("subject") or next((s.id for s in trial.subjects), "")
    with open_visit(
        trial, page.path, query, Visitor(), only=subject if page.of_subject else None
    ) as visit:
        frame = render(
            "pages/frame.html", visit=visit, pages=PAGES, subject=query.get("subject"), flash=None
        )
        events = [_show("frame", frame, visit.now), _show("page", page.draw(visit))]
    for event in filter(None, events):
        if "link" in event:
            link = urlsplit(event["link"])
            to = next(p for p in PAGES if p.path == link.path.strip("/"))
            st.switch_page(_route(to), query_params=dict(parse_qsl(link.query)))


def _show(key: str, html: str, t: float | None = None):
    return _view(key=key, data={"html": html, "t": t}, on_event_change=lambda: None).event


@cache
def _file() -> TrialFile:
    return TrialFile(Path(os.environ[TRIAL_VARIABLE]))


def _trial() -> Trial:
    _file().refresh()
    return _file().trial
