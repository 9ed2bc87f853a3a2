"""Real trials in real processes, seen only as an outsider would: commands, MQTT and the store."""

import json
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from pathlib import Path

import paho.mqtt.client as paho

from wearwatch.agents.lifetime import free_port
from wearwatch.streams.store import Store

WEARWATCH = str(Path(sys.executable).with_name("wearwatch"))
PATIENCE_S = 120


def wait_for(condition, what="", timeout_s=PATIENCE_S):
    """The first true value of `condition`."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, f"waited in vain for {what or condition}"
        time.sleep(0.1)
    return value


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def wearwatch(*args, cwd=None, env=None):
    """Runs the command to its end."""
    command = [WEARWATCH, *map(str, args)]
    env = os.environ | (env or {})
    return subprocess.run(command, capture_output=True, text=True, cwd=cwd, env=env, timeout=280)


def descendants(pid):
    """The command line of each living process under this one, by its id."""
    listing = subprocess.check_output(["ps", "-Aww", "-o", "pid=,ppid=,stat=,args="], text=True)
    rows = [line.split(None, 3) for line in listing.splitlines()]
    found, parents = {}, {pid}
    while children := {int(r[0]): r[3] for r in rows if int(r[1]) in parents and "Z" not in r[2]}:
        found |= children
        parents = set(children)
    return found


def alive(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True)
    return bool(state.stdout.strip()) and "Z" not in state.stdout


class Process:
    """A command in the background, with its output in a file."""

    def __init__(self, command, log, **options):
        self.log = log
        with log.open("a") as file:
            self.popen = subprocess.Popen(
                list(map(str, command)), stdout=file, stderr=subprocess.STDOUT, **options
            )

    @property
    def output(self):
        return self.log.read_text()

    def wait_for_output(self, text, count=1):
        def printed():
            ended = self.popen.poll() is not None
            assert self.output.count(text) >= count or not ended, self.output
            return self.output.count(text) >= count

        wait_for(printed, repr(text))

    def stop(self):
        """As by Ctrl-C. Returns the exit status."""
        self.popen.send_signal(signal.SIGINT)
        try:
            return self.popen.wait(30)
        finally:
            self.popen.kill()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()
        print(self.output)


class LiveTrial:
    """A trial file with free ports, and `wearwatch run` on it."""

    def __init__(self, folder, body, *, broker="", monitor=""):
        self.folder, self.path = folder, folder / "trial.toml"
        self.port, self.monitor_port = free_port(), free_port()
        self.url = f"http://127.0.0.1:{self.monitor_port}"
        self.store_path = folder / "data" / "pilot" / "trial.sqlite"
        broker = broker if "url" in broker else f"port = {self.port}{broker and ', '}{broker}"
        self.path.write_text(
            f'name = "pilot"\nbroker = {{ {broker} }}\n'
            f"monitor = {{ port = {self.monitor_port}{monitor and ', '}{monitor} }}\n{body}"
        )
        self.run = None
        self._starts = 0

    def start(self, *, wait=True, env=None):
        command = [WEARWATCH, "run", self.path]
        self.run = Process(command, self.folder / "run.log", env=os.environ | (env or {}))
        self._starts += 1
        if wait:
            self.run.wait_for_output("Ctrl-C stops it", self._starts)
        return self

    def __enter__(self):
        return self if self.run else self.start()

    def __exit__(self, *_):
        self.run.__exit__()

    def pid(self, part):
        """Of an agent, the monitor or nats-server."""
        word = {"monitor": "cli monitor", "nats": "nats-server"}.get(part, f"agent {part}")

        def find():
            return [p for p, args in descendants(self.run.popen.pid).items() if word in args]

        return wait_for(find, part)[0]

    def suspend(self, part):
        os.kill(self.pid(part), signal.SIGSTOP)

    def status(self):
        done = wearwatch("status", self.path, "--json")
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    def subject(self, id_="s01"):
        return next((s for s in self.status()["subjects"] if s["id"] == id_), None)

    def states(self, id_="s01"):
        return {e["electrode"]: e["state"] for e in self.subject(id_)["electrodes"]}

    def store(self):
        return wait_for(lambda: Store.open(self.store_path), "the store")


class Device:
    """A plain paho client. It uses none of our code."""

    def __init__(self, port, *, login=None, ca_file=None, trial="pilot"):
        self.received = []
        self._root = f"wearwatch/v1/{trial}"
        self.client = paho.Client(paho.CallbackAPIVersion.VERSION2)
        self.client.on_message = lambda _c, _u, message: self.received.append(message)
        self.client.reconnect_delay_set(1, 1)
        if login:
            self.client.username_pw_set(*login)
        if ca_file:
            self.client.tls_set(ca_file)
        self.client.connect("127.0.0.1", port)
        self.client.loop_start()
        wait_for(self.client.is_connected, "the connection", 20)

    def send(self, path, message):
        """Returns when the broker has acknowledged it."""
        payload = message if isinstance(message, bytes) else json.dumps(message)
        info = self.client.publish(f"{self._root}/{path}", payload, qos=1)
        info.wait_for_publish(60)
        assert info.is_published()

    def listen(self, path):
        done = threading.Event()
        self.client.on_subscribe = lambda *_: done.set()
        self.client.subscribe(f"{self._root}/{path}", qos=1)
        assert done.wait(30)

    def heard(self, kind):
        return [json.loads(m.payload) for m in list(self.received) if m.topic.endswith(kind)]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.client.disconnect()
        self.client.loop_stop()


def ecg_messages(samples, rate_hz, t0, channels, *, chunk_s=1.0, unit="mV"):
    """The documented JSON for a recording."""
    step = max(1, round(chunk_s * rate_hz))
    return [
        {
            "t0": t0 + start / rate_hz,
            "rate": rate_hz,
            "unit": unit,
            "channels": list(channels),
            "samples": samples[start : start + step].tolist(),
        }
        for start in range(0, len(samples), step)
    ]


@contextmanager
def in_real_time(messages, send):
    """Calls `send` with each message in the background, once its last sample is due."""
    stop = threading.Event()

    def play():
        for message in messages:
            if stop.wait(message["t0"] + len(message["samples"]) / message["rate"] - time.time()):
                return
            send(message)

    thread = threading.Thread(target=play)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()
