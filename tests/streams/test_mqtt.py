"""The adapter and the outbox, against a real Mosquitto."""

import asyncio
import time
from contextlib import closing

import pytest

from support.mosquitto import mosquitto
from wearwatch.streams import mqtt
from wearwatch.streams.outbox import Outbox


@pytest.fixture
def endpoint(tmp_path):
    with mosquitto(tmp_path) as broker:
        yield mqtt.Endpoint("127.0.0.1", broker.port)


async def take(link, count):
    messages = []
    async with asyncio.timeout(60):
        while len(messages) < count:
            messages += await link.receive(1, linger_s=0.01)
    return messages


def test_a_message_that_was_received_but_not_acknowledged_comes_again(endpoint):
    async def main():
        async with mqtt.connect(endpoint, name="reader", durable=True) as link:
            await link.subscribe(["t"])
            await link.publish([mqtt.Letter("t", payload) for payload in (b"done", b"dropped")])
            link.acknowledge((await take(link, 2))[:1])
            await link.publish([mqtt.Letter("elsewhere", b"")])
        async with mqtt.connect(endpoint, name="reader", durable=True) as link:
            assert mqtt.opened(await take(link, 1)) == [("t", b"dropped")]

    mqtt.run(main())


def test_after_an_hour_without_a_broker_live_samples_go_first_and_none_is_lost(
    endpoint, tmp_path, monkeypatch
):
    began = time.time() - 3600
    with closing(Outbox(tmp_path / "outbox")) as outbox, monkeypatch.context() as patch:
        for second in range(3590):
            patch.setattr(time, "time", lambda t=began + second: t)
            outbox.put([mqtt.Letter("t", b"%d" % second)], "source", {"second": second})

    async def main():
        async with mqtt.connect(endpoint) as link:
            await link.subscribe(["t"])
            with closing(Outbox(tmp_path / "outbox")) as outbox:
                assert outbox.recall("source") == {"second": 3589}
                outbox.put([mqtt.Letter("t", b"3590")], "source", None)
                draining, seconds = asyncio.create_task(outbox.drain(link)), []
                while len(seconds) < 3591 or outbox.backlog:
                    link.acknowledge(batch := await link.receive(0.1, linger_s=0))
                    seconds += [int(payload) for _, payload in mqtt.opened(batch)]
                draining.cancel()
        assert seconds.index(3590) <= 100
        assert sorted(seconds) == list(range(3591))

    mqtt.run(main())
