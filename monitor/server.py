"""Starts Streamlit behind the gate, with settings under which it calls no other host."""

import os
import ssl
import sys
import threading
import time
from contextlib import closing, suppress
from http.client import HTTPConnection, HTTPException, HTTPSConnection
from importlib import import_module
from pathlib import Path
from typing import Any, NoReturn

from ..streams.secrets import reveal
from ..streams.trial import Trial
from .access.check import check_access

__all__ = ["check_access", "options", "serve"]

_SCRIPT = Path(__file__).parent / "entry" / "app.py"
_WARM_UP_AFTER_S = 10
_THEME = {
    # Light and dark, as in style/1-theme.css.
    "backgroundColor": ("#f5f6f8", "#0e1116"),
    "secondaryBackgroundColor": ("#ffffff", "#171b22"),
    "borderColor": ("#dfe3e8", "#2a303a"),
    "textColor": ("#1a2029", "#e4e8ee"),
    "primaryColor": ("#2759c4", "#3d6fd8"),
}


def options(trial: Trial) -> dict[str, object]:
    """They override any Streamlit settings that the user has."""
    monitor = trial.monitor
    tls = {"server.sslCertFile": monitor.cert_file, "server.sslKeyFile": monitor.key_file}
    return {
        "server.address": monitor.address,
        "server.port": monitor.port,
        "server.headless": True,
        "server.baseUrlPath": "",
        "server.fileWatcherType": "none",
        "server.enableCORS": True,
        "server.corsAllowedOrigins": [monitor.link],
        "server.enableXsrfProtection": True,
        "server.enableStaticServing": False,
        "server.enableAgentApi": False,
        "server.enableWebsocketCompression": True,
        "server.maxUploadSize": 1,
        "browser.serverAddress": "127.0.0.1",
        "browser.gatherUsageStats": False,
        "global.developmentMode": False,
        # No refresh is like the one before, so the browser is to keep none.
        "global.minCachedMessageSize": 1e12,
        "runner.postScriptGC": False,
        "runner.magicEnabled": False,
        "client.toolbarMode": "minimal",
        "client.showErrorDetails": "type",
        "client.showErrorLinks": "false",
        "logger.hideWelcomeMessage": True,
        "logger.level": "warning",
        "theme.showWidgetBorder": True,
        "theme.baseRadius": "0.4rem",
        **{f"theme.light.{key}": light for key, (light, _) in _THEME.items()},
        **{f"theme.dark.{key}": dark for key, (_, dark) in _THEME.items()},
        **{key: str(trial.folder / name) for key, name in tls.items() if name},
    }


def serve(trial: Trial) -> None:
    """Until the process is asked to stop."""
    import streamlit as st
    from starlette.middleware import Middleware
    from streamlit import net_util

    from .access.gate import Gate
    from .site import TRIAL_VARIABLE, site

    check_access(trial)
    # Streamlit would look up this machine's addresses when a page of another origin connects.
    net_util.get_external_ip = net_util.get_internal_ip = lambda: None  # pyright: ignore
    os.environ[TRIAL_VARIABLE] = trial.file
    sys.argv = [str(_SCRIPT)]  # Streamlit puts this one's folder on the import path.
    gate = Middleware(Gate, trial.monitor, site().tickets)
    threading.Thread(target=_show_life, args=[trial], daemon=True).start()
    threading.Thread(target=_warm_up, daemon=True).start()
    with suppress(KeyboardInterrupt):
        st.App(_SCRIPT, secrets=_oidc_secrets(trial), middleware=[gate]).run(config=options(trial))


def _oidc_secrets(trial: Trial) -> dict[str, Any] | None:
    from .access.tickets import signing_key

    if not (oidc := trial.monitor.oidc):
        return None
    auth = {
        "redirect_uri": f"{trial.monitor.link}/oauth2callback",
        "cookie_secret": signing_key(trial),
        "server_metadata_url": oidc.metadata_url,
        "client_id": oidc.client_id,
        "client_secret": reveal(oidc.client_secret, trial.folder),
    }
    return {"auth": auth}


def _warm_up() -> None:
    """The first fitted spectrum would wait a second for this; the first page must not."""
    time.sleep(_WARM_UP_AFTER_S)
    import_module("scipy.optimize")


def _show_life(trial: Trial) -> NoReturn:
    """The supervisor restarts a monitor that stops answering."""
    from .access.gate import HEALTH_PATH

    address = trial.monitor.local_address, trial.monitor.port
    # The certificate is for the public name, and this call neither sends nor trusts anything.
    unchecked = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    unchecked.check_hostname, unchecked.verify_mode = False, ssl.CERT_NONE
    while True:
        if trial.monitor.cert_file:
            connection = HTTPSConnection(*address, timeout=10, context=unchecked)
        else:
            connection = HTTPConnection(*address, timeout=10)
        with suppress(OSError, HTTPException), closing(connection):
            connection.request("GET", HEALTH_PATH)
            connection.getresponse().read()
            trial.work_path("monitor.alive").touch()
        time.sleep(2)
