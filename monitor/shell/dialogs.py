"""Forms for notes and marks. They stand outside what is refreshed, so typing is never disturbed.

Widgets read their labels as Markdown, so no name or note is ever a label. A select box shows its
options as plain text.
"""

from collections.abc import Callable
from typing import NamedTuple

import streamlit as st

from ...quality.inputs import MarkKind
from ...streams.errors import UserError
from ...streams.phrases import sentence_text
from ...streams.reports import Alert
from ...streams.status import SubjectStatus
from .. import actions
from ..site import site
from ..visit import Visit, open_visit
from .login import visitor
from .view import set_flash

_SNOOZE_MINUTES = {"15 min": 15, "30 min": 30, "1 h": 60, "2 h": 120, "8 h": 480}
_TEXT_LABEL = "Note; for a phase, the activity, such as walking"


class Wanted(NamedTuple):
    """The dialog that is open."""

    act: str
    about: Alert | SubjectStatus
    moment: tuple[float, str] | None = None
    """For a mark in the past: its time, and that in words."""


def open_dialog(wanted: Wanted) -> None:
    st.session_state["dialog"] = wanted
    st.rerun()


def close_dialog() -> None:
    st.session_state.pop("dialog", None)


def show_dialog() -> None:
    """It stays through a rerun, such as that of a phone that has found its network again."""
    match st.session_state.get("dialog"):
        case Wanted("snooze", Alert() as alert):
            _snooze(alert)
        case Wanted("note", Alert() as alert):
            _note(alert)
        case Wanted("mark", SubjectStatus() as subject, moment):
            _mark(subject, moment)


@st.dialog("Snooze this alert", on_dismiss=close_dialog)
def _snooze(alert: Alert) -> None:
    st.text(_title(alert))
    with st.form("snooze", border=False):
        length = st.segmented_control("For", _SNOOZE_MINUTES, default="30 min", required=True)
        text = st.text_input("Why (optional)", max_chars=actions.MOST_CHARACTERS)
        minutes = _SNOOZE_MINUTES[length or "30 min"]
        _submit("Snooze", lambda v: actions.answer(v, alert, "snooze", text=text, minutes=minutes))


@st.dialog("Add a note", on_dismiss=close_dialog)
def _note(alert: Alert) -> None:
    st.text(_title(alert))
    with st.form("note", border=False):
        text = st.text_area("Note", max_chars=actions.MOST_CHARACTERS)
        _submit("Save note", lambda visit: actions.answer(visit, alert, "note", text=text))


@st.dialog("Mark or note", on_dismiss=close_dialog)
def _mark(subject: SubjectStatus, moment: tuple[float, str] | None) -> None:
    t, when = moment or (None, "now")
    st.text(f"{subject.id}, {when}")
    kinds: dict[str, MarkKind] = {words: kind for kind, words in actions.MARK_WORDS.items()}
    with st.form("mark", border=False):
        words = st.pills("What happened", kinds, default="Note", required=True)
        names = [electrode.electrode for electrode in subject.electrodes]
        electrode = st.selectbox(
            "Electrode, if it is about one", names, index=None, placeholder="All of them"
        )
        text = st.text_area(_TEXT_LABEL, max_chars=actions.MOST_CHARACTERS, height=80)

        def send(visit: Visit) -> None:
            if not visit.status.subjects:
                raise UserError("the subject has left the trial; close this")
            kind = kinds[words or "Note"]
            actions.mark(visit, visit.status.subjects[0], kind, electrode=electrode, text=text, t=t)

        _submit("Save", send, subject.id)


def _submit(label: str, send: Callable[[Visit], None], subject: str = "") -> None:
    """If sending fails, the form stays as it was filled in."""
    if not st.form_submit_button(label, type="primary"):
        return
    try:
        if not (who := visitor()):
            raise UserError("your login has ended; log in again")
        with open_visit(site().trial(), "", {}, who, only=subject) as visit:
            send(visit)
    except UserError as error:
        st.text(f"Not sent. {sentence_text(str(error))}")
        return
    set_flash("Sent. It shows as soon as it is stored.")
    close_dialog()
    st.rerun()


def _title(alert: Alert) -> str:
    return f"{alert.subject or 'wearwatch'}: {alert.message}"
