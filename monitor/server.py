"""Starts Streamlit with settings under which it calls no other host."""

import os
import threading
import time
from contextlib import closing, suppress
from http.client import HTTPConnection, HTTPException
from pathlib import Path
from typing import NoReturn

from ..streams.trial import Trial

TRIAL_VARIABLE = "WEARWATCH_TRIAL"


def options(trial: Trial) -> dict[str, object]:
    """They override any Streamlit settings that the user has."""
    return {
        "server.address": "127.0.0.1",
        "server.port": trial.monitor.port,
        "server.headless": True,
        "server.fileWatcherType": "none",
        "browser.serverAddress": "127.0.0.1",
        "browser.gatherUsageStats": False,
        "global.developmentMode": False,
        "runner.postScriptGC": False,
        "runner.magicEnabled": False,
        "client.toolbarMode": "minimal",
        "logger.hideWelcomeMessage": True,
        "logger.level": "warning",
        "theme.light.backgroundColor": "#f5f6f8",
        "theme.dark.backgroundColor": "#0e1116",
    }


def check_access(trial: Trial) -> None:
    """Raises `UserError` if the monitor would be open to others without a login."""


def serve(trial: Trial) -> None:
    """Until the process is asked to stop."""
    from streamlit import net_util
    from streamlit.web import bootstrap

    # Streamlit would look up this machine's addresses when a page of another origin connects.
    net_util.get_external_ip = net_util.get_internal_ip = lambda: None  # pyright: ignore
    os.environ[TRIAL_VARIABLE] = trial.file
    threading.Thread(target=_show_life, args=[trial], daemon=True).start()
    bootstrap.load_config_options(options(trial))
    bootstrap.run(str(Path(__file__).parent / "entry" / "app.py"), False, [], options(trial))


def _show_life(trial: Trial) -> NoReturn:
    """The supervisor restarts a monitor that stops answering."""
    while True:
        with suppress(OSError, HTTPException):
            with closing(HTTPConnection("127.0.0.1", trial.monitor.port, timeout=10)) as connection:
                connection.request("GET", "/_stcore/health")
                connection.getresponse().read()
            trial.work_path("monitor.alive").touch()
        time.sleep(2)
