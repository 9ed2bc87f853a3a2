"""Puts a page's HTML on the screen, and tells what was clicked in it."""

import time
from pathlib import Path
from typing import NamedTuple

import streamlit as st
from streamlit.components.v2 import component

_FLASH_S = 4.0
_SCRIPT = Path(__file__).with_name("view.js").read_text("utf-8")
_view = component("wearwatch_view", js=_SCRIPT, isolate_styles=False)


class Flash(NamedTuple):
    """A word on how an action went."""

    text: str
    ok: bool
    until: float


def show(key: str, html: str, *, beat: bool = False) -> dict[str, str]:
    """Returns the link or the button that was clicked, if one was.

    The view with `beat` tells the browser that the server is alive.
    """
    data = {"html": html, "t": time.time() if beat else None}
    event = _view(key=key, data=data, on_event_change=lambda: None).get("event")
    return {str(k): str(v) for k, v in event.items()} if isinstance(event, dict) else {}


def set_flash(text: str, *, ok: bool = True) -> None:
    st.session_state["flash"] = Flash(text, ok, time.time() + _FLASH_S * (1 if ok else 4))


def flash() -> Flash | None:
    newest: Flash | None = st.session_state.get("flash")
    return newest if newest and time.time() < newest.until else None
