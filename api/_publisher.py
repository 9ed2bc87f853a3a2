"""Sends a custom device's samples to a trial."""

import copy
import threading
import time
from collections.abc import Sequence
from os import PathLike, fspath
from pathlib import Path
from typing import Self

import paho.mqtt.client as paho
from msgspec.structs import replace
from numpy.typing import ArrayLike
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

from ..quality.inputs import Input
from ..streams import messages
from ..streams.logins import Logins
from ..streams.topics import NAME_RULE, Topics, is_name
from ..streams.trial.broker import Broker
from . import _inputs
from ._errors import InputError, as_input_error
from ._inputs import Device, Unit

_CONNECT_S = 10
_MOST_WAITING = 60_000
"""MQTT numbers its unacknowledged messages with 16 bits."""


class Publisher:
    """A connection to a trial's broker, for one device. Use it in a `with` block.

    Sending never waits. While the broker is away, messages are kept in memory and sent later.

    Args:
        trial: The trial's `name`.
        subject: The wearer's `id`.
        rate_hz: The sampling rate.
        unit: The unit of the samples; `counts` if it is not known.
        channels: The names of their columns.
        broker: Its address, as `mqtt://host:port` or `mqtts://host:port`.
        username: With `password`, the login, if the broker asks for one.
        ca_file: The certificate to trust for `mqtts`, if the system does not.

    Raises:
        InputError: If an argument cannot be used.
        ConnectionError: If the broker does not answer, or refuses the login.
    """

    def __init__(
        self,
        *,
        trial: str,
        subject: str,
        rate_hz: float,
        unit: Unit,
        channels: Sequence[str],
        broker: str = "mqtt://127.0.0.1:1883",
        username: str | None = None,
        password: str | None = None,
        ca_file: str | PathLike[str] | None = None,
    ) -> None:
        for what, name in (("trial", trial), ("subject", subject)):
            if not isinstance(name, str) or not is_name(name) or name.endswith(".toml"):
                raise InputError(f"{what} is {name!r}; give its name, of {NAME_RULE}")
        self._topics, self._subject = Topics(trial), subject
        self._device = Device(rate_hz, unit, channels)
        given = Broker(url=broker, ca_file=None if ca_file is None else fspath(ca_file))
        with as_input_error():
            (self._endpoint,) = given.endpoints(Path(), Logins(Path()))
        self._changed = threading.Condition()
        self._answer: ReasonCode | None = None
        self._waiting, self._closed = 0, False
        self._client = paho.Client(CallbackAPIVersion.VERSION2)
        if username := username or self._endpoint.username:
            self._client.username_pw_set(username, password or self._endpoint.password)
        self._connect()

    def send(
        self,
        samples: ArrayLike,
        *,
        t: float | None = None,
        battery_percent: float | None = None,
        lead_off: Sequence[str] | None = None,
    ) -> None:
        """Sends the next samples, best about a second of them at a time.

        Args:
            samples: One row a sample and one column a channel. NaN is a missing sample.
            t: The Unix time of the first of them. Without it, they follow the last without a gap,
                and the first call's end now. Give it if samples can be lost, or if the
                device's clock drifts.
            battery_percent: The charge that is left.
            lead_off: The electrodes or channels that the hardware reports off.

        Raises:
            InputError: If the trial would turn the message away.
            ConnectionError: If the broker has been away for 60,000 messages.
        """
        device = copy.copy(self._device)  # Samples that are refused must not move its clock.
        t = None if t is None else _inputs.number("t", t)
        chunk = device.chunk(samples, t, first_end=time.time())
        if battery_percent is not None:
            chunk = replace(
                chunk, battery_percent=_inputs.number("battery_percent", battery_percent)
            )
        self._publish(
            chunk if lead_off is None else replace(chunk, lead_off=_inputs.names(lead_off))
        )
        self._device = device

    def send_impedance(
        self,
        electrodes: str | Sequence[str],
        *,
        freq_hz: ArrayLike,
        ohm: ArrayLike,
        phase_deg: ArrayLike | None = None,
        t: float | None = None,
    ) -> None:
        """Sends a reading of one electrode or of a pair, from the Unix time `t` or else now."""
        t = time.time() if t is None else _inputs.number("t", t)
        self._publish(_inputs.impedance(t, electrodes, freq_hz, ohm, phase_deg))

    def close(self, *, timeout_s: float = 30) -> None:
        """Waits until the broker has all that was sent.

        Raises:
            ConnectionError: If it has not by then, which loses those messages.
        """
        if self._closed:
            return
        with self._changed:
            self._changed.wait_for(lambda: not self._waiting, timeout_s)
        self._stop()
        if self._waiting:
            raise ConnectionError(f"{self._waiting} messages did not reach {self._endpoint}")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _connect(self) -> None:
        client, endpoint = self._client, self._endpoint
        if endpoint.tls:
            client.tls_set_context(endpoint.tls)
        client.on_connect = lambda _client, _data, _flags, answer, _more: self._answered(answer)
        client.on_publish = lambda *_: self._count(-1)
        client.reconnect_delay_set(1, 4)
        try:
            client.connect(endpoint.host, endpoint.port, keepalive=20)
        except OSError as error:
            raise ConnectionError(
                f"no broker answers at {endpoint} ({error}); start the trial with `wearwatch run`"
            ) from None
        client.loop_start()
        with self._changed:
            self._changed.wait_for(lambda: self._answer is not None, _CONNECT_S)
        if self._answer is None or self._answer.is_failure:
            self._stop()
            raise ConnectionError(
                f"the broker at {endpoint} refuses us ({self._answer or 'no answer'}); "
                "check the port, username and password"
            )

    def _publish(self, item: Input) -> None:
        if self._closed:
            raise InputError("this Publisher is closed; make a new one")
        letters = list(messages.encode(item))
        with as_input_error():  # The broker acknowledges even what the recorder turns away.
            for kind, payload in letters:
                messages.decode(kind, payload)
        if self._waiting + len(letters) > _MOST_WAITING:
            raise ConnectionError(f"{self._waiting} messages are waiting for {self._endpoint}")
        for kind, payload in letters:
            self._count(1)
            self._client.publish(self._topics.of(self._subject, kind), payload, qos=1)

    def _answered(self, answer: ReasonCode) -> None:
        with self._changed:
            self._answer = answer
            self._changed.notify_all()

    def _count(self, change: int) -> None:
        with self._changed:
            self._waiting += change
            self._changed.notify_all()

    def _stop(self) -> None:
        self._closed = True
        self._client.disconnect()
        self._client.loop_stop()
        # They refer back to us, and the client closes its sockets only when it is freed.
        self._client.on_connect = self._client.on_publish = None
