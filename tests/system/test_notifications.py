"""Real notifications, to a webhook and an SMTP server of the test's own on loopback."""

import email
import email.policy
import json
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
from aiosmtpd.controller import Controller

from support.inputs import SUBJECT
from support.live import (
    Device,
    LiveTrial,
    ecg_messages,
    free_port,
    in_real_time,
    wait_for,
    wearwatch,
)
from wearwatch.quality.inputs import Chunk
from wearwatch.streams.simulator import Event, Scenario, Simulation


@pytest.fixture
def webhook():
    """It refuses the first alert, so that it must be sent again."""

    class Hook(BaseHTTPRequestHandler):
        def do_POST(self):
            body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            refuse = "is off" in body["title"] and not server.refused
            server.refused |= refuse
            server.posts += [] if refuse else [body]
            self.send_response(500 if refuse else 200)
            self.end_headers()

        def do_GET(self):
            server.calls += 1
            self.send_response(200)
            self.end_headers()

    with ThreadingHTTPServer(("127.0.0.1", 0), Hook) as server:
        server.posts, server.refused, server.calls = [], False, 0
        threading.Thread(target=server.serve_forever).start()
        yield server
        server.shutdown()


@pytest.fixture
def mailbox():
    class Box(list):
        port = free_port()

        async def handle_DATA(self, _server, _session, envelope):  # noqa: N802
            self.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
            return "250 OK"

    box = Box()
    controller = Controller(
        box, "127.0.0.1", box.port, server_hostname="localhost", ready_timeout=60
    )
    controller.start()
    yield box
    controller.stop()


def test_an_electrode_comes_off_and_people_are_told(tmp_path, webhook, mailbox):
    hook = f"127.0.0.1:{webhook.server_port}"
    recipients = f"""
heartbeat_url = "http://{hook}/alive"
notify = [
  {{ name = "hook", url = "env:HOOK_URL", kinds = ["off"] }},
  {{ name = "mail", url = "mailto://127.0.0.1:{mailbox.port}?from=ww@lab.test&to=ada@lab.test" }},
]"""
    env = {"HOOK_URL": f"json://{hook}/secret-token"}
    off = Event(kind="detached", electrode="AL", start_s=35, duration_s=12)
    simulation = Simulation(Scenario(worn_s=7200, duration_s=120, events=(off,)))
    samples = np.concatenate([c.samples for c in simulation.read() if isinstance(c, Chunk)])
    with (
        LiveTrial(tmp_path, recipients + SUBJECT).start(env=env) as trial,
        Device(trial.port) as device,
    ):
        assert wearwatch("notify", trial.path, env=env).stdout == "Sent to hook.\nSent to mail.\n"
        assert "HOOK_URL is not set" in wearwatch("notify", trial.path).stderr
        device.listen("s01/alerts")
        messages = ecg_messages(samples, 200, time.time() - 30, ["ch1", "ch2"], chunk_s=0.5)
        with in_real_time(messages, lambda message: device.send("s01/ecg", message)):
            wait_for(lambda: len(webhook.posts) == 2, "the alert")
            alert = device.heard("alerts")[0]
            device.send(
                "s01/commands", {"id": "1", "alert": alert["id"], "action": "note", "by": "Ada"}
            )
            wait_for(lambda: len(webhook.posts) == 3, "its end")
        wait_for(lambda: any("No ECG" in mail["Subject"] for mail in mailbox), "the silence")
        with trial.store() as store:
            versions, attempts = store.alert_history(alert["id"])
    assert [post["title"] for post in webhook.posts[1:]] == [
        "pilot s01: Electrode AL is off",
        "Resolved, pilot s01: Electrode AL is off",
    ]
    assert f"{trial.url}/timeline?subject=s01" in webhook.posts[1]["message"]
    assert sum(mail["Subject"] == "pilot s01: Electrode AL is off" for mail in mailbox) == 1
    assert sorted(version.change for version in versions) == ["noted", "raised", "resolved"]
    assert [(a.reason, a.ok) for a in attempts if a.recipient == "hook"] == [
        ("raised", False),
        ("raised", True),
        ("resolved", True),
    ]
    assert webhook.calls
    files = [path for path in tmp_path.rglob("*") if path.is_file()]
    assert not any(b"secret-token" in path.read_bytes() for path in files)
