"""Finds the page that the address names, keeps it fresh, and carries out what is clicked on it."""

import sqlite3
from functools import partial
from typing import Any
from urllib.parse import parse_qsl, urlsplit

import streamlit as st

from ...streams.errors import UserError
from ...streams.phrases import sentence_text
from .. import actions
from ..markup import render, stylesheet
from ..pages import PAGES, Page, draw, draw_frame
from ..site import site
from ..visit import Visit, Visitor, open_visit, subject_ids
from . import login
from .dialogs import Wanted, close_dialog, open_dialog, show_dialog
from .view import flash, set_flash, show


def main() -> None:
    st.set_page_config(page_icon=render("logo.html"), layout="wide")
    st.html(f"<style>{stylesheet()}</style>")
    st.navigation([_route(page) for page in PAGES], position="hidden").run()


def _route(page: Page) -> Any:
    path = page.path or "overview"
    return st.Page(partial(_open, page), title=page.title, url_path=path, default=not page.path)


def _open(page: Page) -> None:
    st.set_page_config(page_title=f"{page.title} · wearwatch")
    st.fragment(_refresh, run_every=page.every_s)(page)
    if login.visitor():
        show_dialog()


def _refresh(page: Page) -> None:
    if not (visitor := login.visitor()):
        login.ask_to_log_in()
        return
    try:
        _visit(page, visitor)
    except (UserError, sqlite3.Error) as error:
        show("failure", render("shell/failure.html", cause=sentence_text(str(error))), beat=True)


def _visit(page: Page, visitor: Visitor) -> None:
    trial, query = site().trial(), st.query_params.to_dict()
    ids = subject_ids(trial) if page.of_subject else []
    if ids and "subject" not in query:
        last = st.session_state.get("last_subject")
        query["subject"] = st.query_params["subject"] = last if last in ids else ids[0]
    only = query.get("subject", "") if page.of_subject else None
    with open_visit(trial, page.path, query, visitor, only=only) as visit:
        # Both are made before either is shown: a page that cannot be made sends no sign of life.
        frame, body = draw_frame(visit, flash()), draw(page, visit)
        clicked = show("frame", frame, beat=True)
        if ids:
            _subject_bar(visit, ids)
        _carry_out(visit, show("page", body) or clicked)


def _subject_bar(visit: Visit, ids: list[str]) -> None:
    def label(id_: str) -> str:
        return " · ".join(filter(None, (id_, visit.trial.subject(id_).name)))

    def choose() -> None:
        if chosen := st.session_state[key]:
            st.query_params.from_dict({"subject": chosen})

    shown = visit.status.subjects[0] if visit.status.subjects else None
    st.session_state["last_subject"] = shown and shown.id
    key = f"subject-{shown and shown.id}"
    with st.container(key="bar", horizontal=True, wrap=False, horizontal_alignment="distribute"):
        st.selectbox(
            "Subject",
            ids,
            index=ids.index(shown.id) if shown and shown.id in ids else None,
            format_func=label,
            key=key,
            on_change=choose,
            label_visibility="collapsed",
        )
        if shown and visit.visitor.may_act and st.button("Mark or note", key="mark_now"):
            open_dialog(Wanted("mark", shown))


def _carry_out(visit: Visit, event: dict[str, str]) -> None:
    """The event comes from the browser, and so proves nothing: `actions` checks the role."""
    act = event.get("act")
    if "link" in event:
        _follow(visit, event["link"])
    elif act == "log_out":
        st.logout()
    elif act == "mark" and visit.status.subjects and (t := visit.number("t")):
        open_dialog(Wanted(act, visit.status.subjects[0], (t, visit.when(t, seconds=True))))
    elif act in ("acknowledge", "snooze", "note"):
        try:
            alert = actions.find_alert(visit, event.get("alert", ""))
            if act != "acknowledge":
                open_dialog(Wanted(act, alert))
            actions.answer(visit, alert, "acknowledge")
            set_flash("Sent. It shows as soon as it is stored.")
        except UserError as error:
            set_flash(f"Not sent. {sentence_text(str(error))}", ok=False)
        st.rerun()


def _follow(visit: Visit, link: str) -> None:
    """Within the session, which is far quicker than loading the address."""
    address = urlsplit(link)
    path, query = address.path.strip("/"), dict(parse_qsl(address.query))
    close_dialog()
    if path == visit.path:
        st.query_params.from_dict(query)
        st.rerun()
    for page in PAGES:
        if page.path == path:
            st.switch_page(_route(page), query_params=query)
