"""Starts the parts of a trial as processes, restarts what dies or hangs, and stops them all."""

import logging
import os
import signal
import subprocess
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress

from ..streams import mqtt
from ..streams.errors import UserError
from ..streams.store import Writer
from ..streams.trial import Trial
from .alert.notifier import addresses
from .broker import reserve_sessions
from .lifetime import SUPERVISED, exclusive, is_listening, require_free, start_log
from .nats import find_binary

log = logging.getLogger(__name__)
_TICK_S = 0.1
_HUNG_S = 20.0
_FIRST_SIGN_S = 180.0
_LONGEST_BACK_OFF_S = 30.0


class _Child:
    """Time counts in the supervisor's ticks, so a host that sleeps makes nothing look hung."""

    def __init__(self, name: str, command: Sequence[str], trial: Trial) -> None:
        self._name, self._command = name, command
        self._sign = trial.work_path(f"{name}.alive")
        self._process: subprocess.Popen[bytes] | None = None
        self._last_sign = 0
        self._patience_s = self._wait_s = self._up_s = 0.0
        self._back_off_s = 0.5

    def tend(self) -> None:
        if self._process is None:
            self._wait_s -= _TICK_S
            if self._wait_s <= 0:
                self._start()
        elif (status := self._process.poll()) is not None:
            self.stop()
            self._wait_s = 0.5 if self._up_s > 60 else self._back_off_s
            self._back_off_s = min(_LONGEST_BACK_OFF_S, 2 * self._wait_s)
            log.warning("%s ended with status %d; restarting it", self._name, status)
        elif self._hangs():
            log.warning("%s hangs", self._name)
            self._process.kill()

    def ask_to_stop(self) -> None:
        if self._process:
            self._process.terminate()

    def stop(self) -> None:
        if self._process:
            with self._process as process:
                process.terminate()
                with suppress(subprocess.TimeoutExpired):
                    process.wait(6)
                process.kill()
            self._process = None

    def _start(self) -> None:
        self._last_sign, self._patience_s, self._up_s = self._read_sign(), _FIRST_SIGN_S, 0.0
        # In a session of its own, a child gets no Ctrl-C: we stop the children in the right order.
        self._process = subprocess.Popen(
            self._command,
            stdin=subprocess.PIPE,
            env=os.environ | {SUPERVISED: "1"},
            start_new_session=True,
        )

    def _hangs(self) -> bool:
        self._up_s += _TICK_S
        self._patience_s -= _TICK_S
        if (sign := self._read_sign()) != self._last_sign:
            self._last_sign, self._patience_s = sign, _HUNG_S
        return self._patience_s <= 0

    def _read_sign(self) -> int:
        try:
            return self._sign.stat().st_mtime_ns
        except OSError:
            return 0


def supervise(
    trial: Trial, commands: Mapping[str, Sequence[str]], ready: Callable[[], None]
) -> None:
    """Runs the commands until Ctrl-C, and calls `ready` once the monitor and the broker answer."""
    stopping = threading.Event()
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        number = getattr(signal, name, None)
        # `nohup` has asked us to outlast the terminal.
        if number and (name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN):
            signal.signal(number, lambda *_: stopping.set())
    with exclusive(trial, "run"):
        _prepare(trial)
        start_log(trial, "run")
        children = {name: _Child(name, command, trial) for name, command in commands.items()}
        ports = [(trial.monitor.local_address, trial.monitor.port)]
        ports += [] if trial.broker.url else [(trial.endpoint().host, trial.broker.port)]
        try:
            while not stopping.is_set():
                for child in children.values():
                    child.tend()
                if ports and all(is_listening(*port) for port in ports):
                    ports = []
                    ready()
                time.sleep(_TICK_S)
        finally:
            broker = children.pop("broker", None)
            for child in children.values():
                child.ask_to_stop()
            for child in (*children.values(), *([broker] if broker else [])):
                child.stop()


def _prepare(trial: Trial) -> None:
    """Finds a user's mistakes now, while there is someone to read of them."""
    for name in ("broker", "monitor", "metrics"):
        # The children of a supervisor that was killed take a moment to notice.
        with exclusive(trial, name, wait_s=8):
            pass
    require_free(trial.monitor.address, trial.monitor.port, "monitor.port in the trial file")
    if not trial.broker.url:
        find_binary(trial)
        require_free(trial.broker.address, trial.broker.port, "broker.port in the trial file")
        if trial.broker.port == trial.monitor.port:
            raise UserError("broker.port and monitor.port are the same; give each its own")
    if trial.metrics:
        require_free(trial.metrics.address, trial.metrics.port, "metrics.port in the trial file")
    addresses(trial)
    endpoint, first_start = trial.endpoint(), not trial.store_path.exists()
    if first_start:
        # Later, a source or a broker that is away must not keep the rest from resuming.
        for subject in trial.subjects:
            for source in subject.all_sources:
                source.check(trial.folder)
        if trial.broker.url:
            try:
                mqtt.run(reserve_sessions(trial, endpoint))
            except mqtt.MqttError as error:
                raise UserError(
                    f"no broker answers at {endpoint} ({error}); check broker.url"
                ) from None
    Writer(trial.store_path).close()
