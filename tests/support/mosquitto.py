"""A real Mosquitto on loopback, with the settings that docs/deployment.md gives."""

import getpass
import os
import re
import shutil
from contextlib import contextmanager

import pytest

from support.data import ROOT
from support.live import Process, free_port, listening, wait_for


class Mosquitto:
    def __init__(self, folder):
        self.binary = shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin")
        if not self.binary:
            pytest.skip("needs mosquitto; install it")
        self.port, self.folder = free_port(), folder
        manual = (ROOT / "docs" / "deployment.md").read_text()
        documented = re.search(r"```\n# mosquitto.conf\n(.*?)```", manual, re.S)[1]
        (folder / "mosquitto.conf").write_text(
            f"user {getpass.getuser()}\nlistener {self.port} 127.0.0.1\nallow_anonymous true\n"
            f"persistence_location {folder}/\nlog_type error\n{documented}"
        )

    def start(self):
        command = [self.binary, "-c", self.folder / "mosquitto.conf"]
        self.process = Process(command, self.folder / "mosquitto.log")
        wait_for(lambda: listening(self.port), "mosquitto")


@contextmanager
def mosquitto(folder):
    broker = Mosquitto(folder)
    broker.start()
    try:
        yield broker
    finally:
        broker.process.stop()
