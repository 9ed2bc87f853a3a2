"""The life of one of our processes: its ports, its lock, its log and its end."""

import asyncio
import ctypes
import logging
import os
import random
import signal
import socket
import sys
import threading
import time
from collections.abc import Callable, Coroutine, Iterator
from contextlib import contextmanager, suppress
from logging.handlers import RotatingFileHandler
from typing import Any

from filelock import FileLock, Timeout

from ..streams import mqtt
from ..streams.errors import UserError
from ..streams.trial import Trial

SUPERVISED = "WEARWATCH_SUPERVISED"
"""Set for the supervisor's children, whose standard input is a pipe that closes when it dies."""
_PR_SET_PDEATHSIG = 1
_ports = iter(random.Random().sample(range(20_000, 32_000), 2000))


def free_port() -> int:
    """One that this process has not given out before, and that no outgoing connection can take.

    The system's own choice could be taken: a client that waits for it can connect to itself.
    """
    for port in _ports:
        with suppress(OSError), socket.create_server(("127.0.0.1", port)):
            return port
    raise UserError("no port is free on this machine; close some programs")


def require_free(address: str, port: int, setting: str) -> None:
    family = socket.AF_INET6 if ":" in address else socket.AF_INET
    try:
        socket.create_server((address, port), family=family).close()
    except OSError as error:
        cause = (
            "is already in use" if is_listening(address, port) else f"cannot be opened ({error})"
        )
        raise UserError(f"port {port} {cause}; choose another with {setting}") from None


def is_listening(address: str, port: int) -> bool:
    try:
        socket.create_connection((address, port), timeout=1).close()
    except OSError:
        return False
    return True


@contextmanager
def exclusive(trial: Trial, name: str, *, wait_s: float = 0) -> Iterator[None]:
    """Holds a lock that the system frees however the process ends."""
    lock = FileLock(trial.work_path(f"{name}.lock"))
    try:
        lock.acquire(timeout=wait_s)
    except Timeout:
        what = "" if name == "run" else f"the {name} of "
        raise UserError(
            f"{what}the trial {trial.name} is already running; stop that first"
        ) from None
    try:
        yield
    finally:
        lock.release()


def start_log(trial: Trial, name: str) -> None:
    """To the terminal, and in more detail to a file that rotates."""
    folder = trial.data_folder / "logs"
    folder.mkdir(parents=True, exist_ok=True)
    file = RotatingFileHandler(
        folder / f"{name}.log", maxBytes=5 * 2**20, backupCount=3, encoding="utf-8"
    )
    file.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s"))
    terminal = logging.StreamHandler()
    terminal.setLevel(logging.INFO)
    terminal.setFormatter(logging.Formatter(f"%(asctime)s {name:<7} %(message)s", "%H:%M:%S"))
    logging.raiseExceptions = False  # A full disk is reported once, not for each line.
    logger = logging.getLogger("wearwatch")
    logger.setLevel(logging.DEBUG)
    logger.handlers, logger.propagate = [file, terminal], False


def is_supervised() -> bool:
    return SUPERVISED in os.environ


def end_with_supervisor() -> None:
    """Stops this process when its supervisor has gone, however that came about."""

    def watch() -> None:
        while os.read(0, 1024):
            pass
        os.kill(os.getpid(), signal.SIGTERM)
        time.sleep(5)
        os._exit(1)

    if is_supervised():
        threading.Thread(target=watch, daemon=True).start()


def die_with_parent() -> Callable[[], object] | None:
    """For `Popen`'s `preexec_fn`: Linux then kills a foreign program whose parent is killed."""
    if sys.platform != "linux":
        return None
    prctl = ctypes.CDLL(None).prctl
    return lambda: prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))


def run_until_stopped(main: Callable[[], Coroutine[Any, Any, None]]) -> None:
    """Runs `main` until it ends, or until Ctrl-C or a request to terminate cancels it."""

    async def stoppable() -> None:
        loop, task = asyncio.get_running_loop(), asyncio.ensure_future(main())

        def stop(*_: object) -> None:
            if not task.cancelling():
                loop.call_soon_threadsafe(task.cancel)

        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, stop)
        with suppress(asyncio.CancelledError):
            await task

    mqtt.run(stoppable())
