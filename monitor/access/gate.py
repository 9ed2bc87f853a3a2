"""Stands before Streamlit, so that nothing of a trial is served to someone who may not see it."""

import asyncio
import logging
import re
import time
from urllib.parse import parse_qsl, urlencode, urlsplit

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection, Request
from starlette.responses import HTMLResponse, PlainTextResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ...streams.phrases import span_text
from ...streams.trial.monitor import Monitor, is_loopback
from ..markup import render, stylesheet
from .attempts import Attempts
from .tickets import LASTS_S, Tickets

log = logging.getLogger(__name__)
HEALTH_PATH = "/_stcore/health"
_MOST_FORM_BYTES = 4096
_OWN_PATH = re.compile(r"/(?![/\\])[!-~]*")
_STREAMLIT_INLINE_SCRIPT = "sha256-THxz9J9+wf7rhwR2YkXJoSZ13UCmYyC+3lNDv2+8ugA="
"""The page works without it, but the browser would log an error."""
_HEADERS = {
    # The browser itself then refuses to load from, or send to, any other host.
    "Content-Security-Policy": "default-src 'self' data: blob:; script-src 'self' blob: "
    f"'{_STREAMLIT_INLINE_SCRIPT}'; "
    "style-src 'self' 'unsafe-inline'; form-action 'self'; frame-ancestors 'none'",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class Gate:
    """ASGI middleware. With OIDC there are no `tickets`, and the pages ask for the login."""

    def __init__(self, app: ASGIApp, monitor: Monitor, tickets: Tickets | None) -> None:
        self._app, self._monitor, self._tickets = app, monitor, tickets
        self._attempts = Attempts()
        self._hashing = asyncio.Lock()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        if scope["type"] == "lifespan":
            await self._app(scope, receive, send)
        elif (answer := await self._answer(scope, receive)) is None:
            await self._app(scope, receive, send_guarded)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close"})
        else:
            await answer(scope, receive, send_guarded)

    async def _answer(self, scope: Scope, receive: Receive) -> Response | None:
        """None lets the request pass."""
        asked, path = HTTPConnection(scope), scope["path"]
        if path == HEALTH_PATH and scope["type"] == "http":
            return None
        # A foreign page can point its own name at 127.0.0.1, but cannot hide that name.
        if not self._monitor.users and not _names_loopback(asked):
            text = "Without a login, the monitor answers only to 127.0.0.1 and localhost."
            return PlainTextResponse(f"{text} Add monitor.users to the trial file.", 403)
        if scope["type"] == "websocket" and not self._is_own_page(asked):
            return Response(status_code=403)
        if not (tickets := self._tickets):
            return None
        ticket = asked.cookies.get(tickets.cookie)
        if scope.get("method") == "POST" and path in ("/login", "/logout"):
            if asked.headers.get("sec-fetch-site", "same-origin") != "same-origin":
                return PlainTextResponse("Use the monitor's own form.", 403)
            if path == "/login":
                return await self._log_in(Request(scope, receive), tickets)
            tickets.take_back(ticket)
            response = RedirectResponse("/login", 303)
            response.delete_cookie(tickets.cookie)
            return response
        if tickets.holder(ticket):
            return RedirectResponse(_next(asked), 303) if path == "/login" else None
        if path == "/login":
            return self._form(asked)
        if "text/html" not in asked.headers.get("accept", ""):
            return PlainTextResponse("Log in first.", 401)
        wanted = f"{path}?{scope['query_string'].decode('latin-1')}".rstrip("?")
        return RedirectResponse(f"/login?{urlencode({'next': wanted})}", 303)

    async def _log_in(self, request: Request, tickets: Tickets) -> Response:
        body = b""
        async for part in request.stream():
            if len(body := body + part) > _MOST_FORM_BYTES:
                return self._form(request, "That is too long for a name and a password.", 413)
        form = dict(parse_qsl(body.decode(errors="replace")))
        name = form.get("name", "").strip().casefold()
        address = request.client.host if request.client else ""
        if wait_s := self._attempts.begin(name, address, time.monotonic()):
            return self._form(request, f"Too many attempts. Try again in {span_text(wait_s)}.", 429)
        async with self._hashing:  # One at a time: guesses must not starve the recorder.
            ticket = await asyncio.to_thread(tickets.issue, name, form.get("password", ""))
        if not ticket:
            log.warning("a login from %s failed", address)
            return self._form(request, "The name or the password is wrong.", 401)
        self._attempts.succeeded(name, address)
        response = RedirectResponse(_next(request), 303)
        response.set_cookie(
            tickets.cookie, ticket, LASTS_S, httponly=True, secure=self._is_encrypted(request)
        )
        return response

    def _form(self, asked: HTTPConnection, problem: str = "", status: int = 200) -> Response:
        exposed = not self._is_encrypted(asked) and not _names_loopback(asked)
        page = render("access/login.html", css=stylesheet(), problem=problem, exposed=exposed)
        return HTMLResponse(page, status, {"Cache-Control": "no-store"})

    def _is_own_page(self, asked: HTTPConnection) -> bool:
        """Streamlit alone would also trust a page on any other port of the visitor's machine."""
        origin = asked.headers.get("origin")
        own = asked.headers.get("host"), urlsplit(self._monitor.link).netloc
        return origin is None or origin.partition("://")[2] in own

    def _is_encrypted(self, asked: HTTPConnection) -> bool:
        """By us, or by a proxy that the trial's `url` names."""
        public = urlsplit(self._monitor.link)
        by_proxy = public.scheme == "https" and public.netloc == asked.headers.get("host")
        return by_proxy or asked.scope["scheme"] == "https"


def _names_loopback(asked: HTTPConnection) -> bool:
    try:
        return is_loopback(urlsplit(f"//{asked.headers.get('host', '')}").hostname or "")
    except ValueError:
        return False


def _next(asked: HTTPConnection) -> str:
    """Where to go after the login: never to another site."""
    wanted = asked.query_params.get("next", "/")
    return wanted if _OWN_PATH.fullmatch(wanted) else "/"
