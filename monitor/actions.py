"""What a researcher does on a page. It goes to the agents, and shows once it has been stored."""

import uuid
from typing import Literal

import msgspec

from ..quality.inputs import Mark, MarkKind
from ..streams import mqtt
from ..streams.errors import UserError
from ..streams.messages import encode
from ..streams.reports import Alert, Command
from ..streams.status import SubjectStatus
from ..streams.topics import WHOLE_TRIAL
from .visit import Visit

MOST_CHARACTERS = 1000

MARK_WORDS: dict[MarkKind, str] = {
    "note": "Note",
    "settling": "Settling phase",
    "movement": "Movement phase",
    "rest": "Rest phase",
    "reattached": "Electrode re-attached",
    "replaced": "Electrode replaced",
    "pause": "Wear paused",
    "resume": "Wear resumed",
    "end": "Wear ended",
}
"""The marks that a researcher can make."""
_OF_ONE_ELECTRODE = ("note", "reattached", "replaced")


def find_alert(visit: Visit, id_: str) -> Alert:
    versions, _ = visit.store.alert_history(id_) if visit.store else ([], [])
    if not versions:
        raise UserError("the alert is no longer in the store; load the page again")
    return versions[-1]


def answer(
    visit: Visit,
    alert: Alert,
    action: Literal["acknowledge", "snooze", "note"],
    *,
    text: str = "",
    minutes: float = 30,
) -> None:
    """Raises `UserError` if it may not or cannot be sent."""
    command = Command(
        id=uuid.uuid4().hex,
        alert=alert.id,
        action=action,
        by=_author(visit),
        text=_words(text, needed=action == "note"),
        minutes=minutes,
    )
    _send(visit, alert.subject or WHOLE_TRIAL, [("commands", msgspec.json.encode(command))])


def mark(
    visit: Visit,
    subject: SubjectStatus,
    kind: MarkKind,
    *,
    electrode: str | None = None,
    text: str = "",
    t: float | None = None,
) -> None:
    """At `t` on the samples' clock, or now. Raises `UserError` if it may not or cannot be sent."""
    present = visit.present(subject)
    made = Mark(
        t=min(t or present, present),
        kind=kind,
        electrode=electrode if kind in _OF_ONE_ELECTRODE else None,
        by=_author(visit),
        text=_words(text, needed=kind == "note"),
    )
    _send(visit, subject.id, list(encode(made)))


def _author(visit: Visit) -> str:
    if not visit.visitor.may_act:
        raise UserError("a viewer cannot change anything; log in as a researcher")
    return visit.visitor.name or ""


def _words(text: str, *, needed: bool) -> str:
    if needed and not text.strip():
        raise UserError("the note is empty; write it first")
    return text.strip()[:MOST_CHARACTERS]


def _send(visit: Visit, subject: str, messages: list[tuple[str, bytes]]) -> None:
    topics = visit.trial.topics
    letters = [mqtt.Letter(topics.of(subject, kind), payload) for kind, payload in messages]
    mqtt.send(visit.trial.endpoint(), letters)
