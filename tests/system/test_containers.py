"""No Docker engine is needed: the files are read, and their commands run as plain processes."""

import configparser
import os
import re
import subprocess
import time
import tomllib
from contextlib import ExitStack

import numpy as np
import yaml

from support.data import ROOT
from support.live import WEARWATCH, Device, Process, ecg_messages, free_port, wait_for, wearwatch
from wearwatch.agents.launch import agents_of
from wearwatch.streams.store import Store
from wearwatch.streams.trial import load_trial

DOCKER = ROOT / "docker"
SERVICES = yaml.safe_load((DOCKER / "compose.yaml").read_text())["services"]


def test_the_image_holds_every_package_and_does_not_run_as_root():
    recipe = (DOCKER / "Dockerfile").read_text()
    copied = {
        name for line in re.findall(r"^COPY ([^-].*) \S+$", recipe, re.M) for name in line.split()
    }
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    assert copied >= {*project["tool"]["setuptools"]["package-dir"].values(), "pyproject.toml"}
    assert all((ROOT / name).exists() for name in copied)
    assert re.findall(r"^USER (\w+)", recipe.rpartition("FROM")[2], re.M) == ["wearwatch"]


def test_compose_runs_every_part_on_one_volume_and_opens_only_loopback():
    assert set(SERVICES) == {*agents_of(load_trial(DOCKER / "trial.toml")), "monitor"}
    for service in SERVICES.values():
        assert "data:/trial/data" in service["volumes"]
        assert service["restart"] == "unless-stopped"
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", []))


def test_the_systemd_unit_restarts_the_trial_as_a_user_of_its_own():
    unit = configparser.ConfigParser()
    unit.read(DOCKER / "wearwatch.service")
    assert unit["Service"]["ExecStart"].split()[1] == "run"
    assert (unit["Service"]["User"], unit["Service"]["Restart"]) == ("wearwatch", "always")


def test_its_commands_and_health_checks_work_as_separate_processes(tmp_path):
    port, text = free_port(), (DOCKER / "trial.toml").read_text()
    text = text.replace('host = "broker"', "login = true").replace("0.0.0.0", "127.0.0.1")
    text = text.replace("1883", str(port)).replace("8501", str(free_port()))
    (tmp_path / "trial.toml").write_text(text)
    made = subprocess.run(
        [WEARWATCH, "password"], input="correct horse\n" * 2, capture_output=True, text=True
    )
    env = os.environ | {"MONITOR_PASSWORD_HASH": made.stdout.strip()}
    password = wearwatch("credentials", "trial.toml", "s01", cwd=tmp_path).stdout.split()[3]

    def healthy(service):
        return wearwatch(*service["healthcheck"]["test"][2:], cwd=tmp_path).returncode == 0

    assert not healthy(SERVICES["record"])
    with ExitStack() as stack:
        for name, service in SERVICES.items():
            command = [WEARWATCH, *service["command"]]
            stack.enter_context(Process(command, tmp_path / f"{name}.log", cwd=tmp_path, env=env))
        for service in SERVICES.values():
            wait_for(lambda service=service: healthy(service), service["command"])
        with Device(port, login=("s01", password)) as device:
            for message in ecg_messages(np.zeros((2000, 1)), 200, time.time() - 10, ["ecg"]):
                device.send("s01/ecg", message)
        with Store.open(tmp_path / "data" / "pilot" / "trial.sqlite") as store:
            wait_for(lambda: any(alert.kind == "off" for alert in store.alerts(open_=True)))
