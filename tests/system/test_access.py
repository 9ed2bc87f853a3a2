"""Logins, TLS, and looking after a running study."""

import json
import socket
import stat
import time
import urllib.request

import paho.mqtt.client as paho
import trustme

from support.inputs import SUBJECT, eventful
from support.live import Device, LiveTrial, ecg_messages, free_port, wait_for, wearwatch
from wearwatch.agents.nats import public_settings
from wearwatch.quality.inputs import Chunk
from wearwatch.streams.messages import MAX_MESSAGE_BYTES
from wearwatch.streams.store import Store
from wearwatch.streams.trial import load_trial


def chunks(marker, seconds=5):
    """`marker` goes into each message, so that its traces can be looked for."""
    samples = next(item for item in eventful() if isinstance(item, Chunk)).samples[: 200 * seconds]
    plain = ecg_messages(samples, 200, time.time() - seconds, ["ch1", "ch2"])
    return [message | {"boot": marker} for message in plain]


def login_of(trial, subject):
    printed = wearwatch("credentials", trial.path, subject).stdout
    fields = dict(line.split(":", 1) for line in printed.splitlines())
    return fields["username"].strip(), fields["password"].strip()


def admitted(port, login, ca_file):
    answers = []
    client = paho.Client(paho.CallbackAPIVersion.VERSION2)
    client.on_connect = lambda _c, _u, _f, code, _p: answers.append(not code.is_failure)
    client.tls_set(ca_file)
    if login:
        client.username_pw_set(*login)
    client.connect("127.0.0.1", port)
    wait_for(lambda: client.loop(0.1) or answers)
    client.disconnect()
    return answers == [True]


def count(store, subject):
    return sum(1 for stream in store.streams(subject) for _ in store.chunks(stream))


def test_any_other_address_than_loopback_needs_a_login(tmp_path):
    def settings(broker):
        return public_settings(load_trial(LiveTrial(tmp_path, "", broker=broker).path))

    usual, wide = settings(""), settings('address = "0.0.0.0"')
    assert usual["mqtt"]["listen"].startswith("127.0.0.1:")
    assert "no_auth_user" not in wide["mqtt"]
    assert wide["listen"].startswith("127.0.0.1:")
    assert all(len(user["password"]) > 20 for user in wide["authorization"]["users"])


def test_a_device_logs_in_over_tls_and_publishes_for_its_own_subject_alone(tmp_path):
    authority, ca_file = trustme.CA(), str(tmp_path / "ca.pem")
    authority.cert_pem.write_to_path(ca_file)
    certificate = authority.issue_cert("127.0.0.1")
    certificate.cert_chain_pems[0].write_to_path(tmp_path / "cert.pem")
    certificate.private_key_pem.write_to_path(tmp_path / "key.pem")
    broker = 'login = true, cert_file = "cert.pem", key_file = "key.pem"'
    with LiveTrial(tmp_path, SUBJECT, broker=broker) as trial, trial.store() as store:
        login = login_of(trial, "s.01")
        wait_for(lambda: admitted(trial.port, login, ca_file), "the new login")
        assert not admitted(trial.port, None, ca_file)
        assert not admitted(trial.port, (login[0], "wrong"), ca_file)
        with Device(trial.port, login=login, ca_file=ca_file) as device:
            for message in chunks("x"):
                device.send("s02/ecg", message)
                device.send("s.01/ecg", message)
        wait_for(lambda: count(store, "s.01") == 5)
        assert count(store, "s02") == 0

        def refused():
            return {(r.subject, r.topic, r.messages) for r in store.refusals()}

        wait_for(lambda: ("s02", "wearwatch/v1/pilot/s02/ecg", 5) in refused(), "the refusals")

        with Device(trial.port, login=login, ca_file=ca_file) as device:
            device.client.publish("wearwatch/v1/pilot/s.01/ecg", bytes(MAX_MESSAGE_BYTES + 1))
            wait_for(lambda: any("larger than" in r.cause for r in store.refusals()), "the refusal")

        logs = trial.store_path.parent / "logs"
        native = (logs / "broker.log").read_text().rpartition("client connections on 127.0.0.1:")[2]
        with socket.create_connection(("127.0.0.1", int(native.split()[0]))) as raw:
            hello = json.dumps({"user": login[0], "pass": login[1]})
            raw.sendall(f"CONNECT {hello}\r\nPING\r\n".encode())
            with raw.makefile() as answer:
                assert "Authorization Violation" in answer.read()

        wearwatch("credentials", trial.path, "s.01", "--revoke")
        wait_for(lambda: not admitted(trial.port, login, ca_file), "the revocation")
    logins = trial.store_path.with_name("logins.json")
    assert stat.S_IMODE(logins.stat().st_mode) == 0o600
    shown = b"".join(p.read_bytes() for p in [*logs.iterdir(), trial.store_path, trial.run.log])
    assert not any(
        word.encode() in shown for word in [login[1], *json.loads(logins.read_text()).values()]
    )


def test_a_study_gains_a_subject_is_backed_up_and_erases_one_who_withdraws(tmp_path):
    port = free_port()
    trial = LiveTrial(tmp_path, f"metrics = {{ port = {port} }}\n{SUBJECT}")
    with trial, trial.store() as store, Device(trial.port) as device:
        for subject in ("s01", "s02"):
            for message in chunks(f"trace-of-{subject}"):
                device.send(f"{subject}/ecg", message)
        wait_for(lambda: count(store, "s02") == 5)

        parts = {name: trial.pid(name) for name in ("record", "process", "acquire")}
        with trial.path.open("a") as file:
            file.write('[[subjects]]\nid = "s03"\nsource = { kind = "simulator" }\n')
        wait_for(lambda: trial.states("s03")["AH"] == "settling")
        assert parts == {name: trial.pid(name) for name in parts}

        def fetch(path):
            with urllib.request.urlopen(f"http://127.0.0.1:{port}/{path}") as answer:
                return answer.read().decode()

        settling = '{electrode="AH",state="settling",subject="s03",trial="pilot"} 1.0'
        wait_for(lambda: settling in fetch("metrics"))
        wait_for(lambda: 'wearwatch_healthy{trial="pilot"} 1' in fetch("metrics"))
        assert fetch("health") == "ok"

        assert wearwatch("backup", trial.path, "--out", tmp_path / "copy.sqlite").returncode == 0
        assert "sound" in wearwatch("check", tmp_path / "copy.sqlite").stdout
        with Store.open(tmp_path / "copy.sqlite") as copy:
            assert count(copy, "s02") == 5

        assert "still in" in wearwatch("erase", trial.path, "s01", "--yes").stderr
        assert "--yes" in wearwatch("erase", trial.path, "s02").stderr
        assert "run this again" in wearwatch("erase", trial.path, "s02", "--yes").stdout
        assert count(store, "s02") == 0
        # What is still queued at the stop must outlast the erasure, but for the withdrawn subject.
        trial.suspend("record")
        for subject in ("s01", "s02"):
            device.send(f"{subject}/ecg", chunks(f"trace-of-{subject}", 1)[0])
    assert "and the queues" in wearwatch("erase", trial.path, "s02", "--yes").stdout
    files = [path for path in trial.store_path.parent.rglob("*") if path.is_file()]
    assert [path for path in files if b"trace-of-s02" in path.read_bytes()] == []
    with trial.start(), trial.store() as store:
        wait_for(lambda: count(store, "s01") == 6)
        assert count(store, "s02") == 0
