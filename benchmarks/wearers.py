"""Many devices that publish two leads at 200 Hz in real time."""

import asyncio
import json
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

from wearwatch.quality.arrays import Floats
from wearwatch.streams import mqtt
from wearwatch.streams.trial import Trial

RATE_HZ = 200
_SLOTS = 10


class Wearers:
    """Each sends a chunk a second, and sends it again until the broker has acknowledged it."""

    def __init__(self, trial: Trial, samples: Floats) -> None:
        self._trial = trial
        seconds = samples[: len(samples) // RATE_HZ * RATE_HZ].reshape(-1, RATE_HZ, 2)
        self._seconds = [json.dumps(second.round(3).tolist()) for second in seconds]
        self._turn = 0
        self._stop = threading.Event()
        self.start = time.time()

    def acknowledged(self, subject: int) -> int:
        """How many seconds of this subject the broker has taken."""
        return (self._turn - subject % _SLOTS + _SLOTS - 1) // _SLOTS

    @contextmanager
    def sending(self) -> Iterator[None]:
        thread = threading.Thread(target=lambda: mqtt.run(self._run()))
        thread.start()
        try:
            yield
        finally:
            self._stop.set()
            thread.join()

    async def _run(self) -> None:
        with suppress(asyncio.CancelledError):
            await mqtt.stay_connected(
                self._trial.endpoints(), self._send, name="wearers", durable=False
            )

    async def _send(self, link: mqtt.Link) -> None:
        while not self._stop.is_set():
            await asyncio.sleep(self.start + 1 + self._turn / _SLOTS - time.time())
            await link.publish(self._letters(*divmod(self._turn, _SLOTS)))
            self._turn += 1
        raise asyncio.CancelledError

    def _letters(self, second: int, slot: int) -> Sequence[mqtt.Letter]:
        """The subjects are spread over the second, and over the recording."""
        head = f'"t0":{self.start + second + slot / _SLOTS},"index":{second * RATE_HZ},'
        head += f'"rate":{RATE_HZ},"unit":"mV","channels":["ch1","ch2"]'
        tape = self._seconds
        return [
            mqtt.Letter(
                self._trial.topics.of(subject.id, "ecg"),
                f'{{{head},"samples":{tape[(second + 7 * n) % len(tape)]}}}'.encode(),
            )
            for n, subject in enumerate(self._trial.subjects)
            if n % _SLOTS == slot
        ]
