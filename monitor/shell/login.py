"""Who the visitor is. It is asked anew at each refresh, as a login can end while a page is open."""

import streamlit as st

from ..markup import render
from ..site import site
from ..visit import Visitor
from .view import show


def visitor() -> Visitor | None:
    """None if they must log in first."""
    monitor, tickets = site().trial().monitor, site().tickets
    if not monitor.users:
        return Visitor()
    if tickets:
        user = tickets.holder(st.context.cookies.get(tickets.cookie))
    else:
        vouched = st.user.get("is_logged_in") and st.user.get("email_verified") in (True, None)
        user = monitor.user(str(st.user.get("email", ""))) if vouched else None
    return Visitor(user.name, user.role == "researcher") if user else None


def ask_to_log_in() -> None:
    """Shows nothing of the trial."""
    stranger = bool(st.user.get("is_logged_in"))
    html = render("shell/logged_out.html", oidc=not site().tickets, stranger=stranger)
    match show("login", html, beat=True).get("act"):
        case "log_in":
            st.login()
        case "log_out":
            st.logout()
