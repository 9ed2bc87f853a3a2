"""The commands as a user meets them."""

import csv
import socket

import pytest

from support.data import data_path
from support.inputs import SUBJECT
from support.live import (
    WEARWATCH,
    LiveTrial,
    Process,
    alive,
    descendants,
    free_port,
    listening,
    wait_for,
    wearwatch,
)

FILE_SOURCE = '[[subjects]]\nid = "s01"\nsource = { kind = "file", path = "rest.csv" }'


def expect_mistake(done, *words):
    assert done.returncode == 2, done.stderr
    assert done.stderr.count("\n") == 1, done.stderr
    assert all(word in done.stderr for word in words), done.stderr


@pytest.mark.parametrize(
    ("args", "words"),
    [
        (["rnu"], ["rnu"]),
        (["run"], ["TRIAL"]),
        (["run", "absent.toml"], ["absent.toml", "wearwatch init"]),
        (["status", "."], ["folder"]),
        (["demo", "--speed", "fast"], ["--speed", "'fast'"]),
        (["demo", "--port", "0"], ["--port"]),
        (["agent", "nurse", "trial.toml"], ["nurse", "record"]),
    ],
)
def test_a_wrong_command_gets_one_line(tmp_path, args, words):
    expect_mistake(wearwatch(*args, cwd=tmp_path), *words)


def test_a_trial_that_cannot_run_says_why_before_it_starts_anything(tmp_path):
    trial = LiveTrial(tmp_path, FILE_SOURCE)
    expect_mistake(wearwatch("run", trial.path), "rest.csv", "does not exist")
    (tmp_path / "rest.csv").write_text("ecg\n" + "0.1\n0.2\n" * 100)
    expect_mistake(wearwatch("run", trial.path), "rate")
    for port, key in ((trial.port, "broker.port"), (trial.monitor_port, "monitor.port")):
        with socket.create_server(("127.0.0.1", port)):
            expect_mistake(wearwatch("run", trial.path), f"port {port} is already in use", key)
    absent = LiveTrial(tmp_path, SUBJECT, broker=f'url = "mqtt://127.0.0.1:{free_port()}"')
    expect_mistake(wearwatch("run", absent.path), "no broker answers", "broker.url")


def test_init_writes_a_trial_whose_status_is_honest_before_it_has_run(tmp_path):
    assert wearwatch("init", cwd=tmp_path).returncode == 0
    expect_mistake(wearwatch("init", cwd=tmp_path), "already exists")
    printed = wearwatch("status", "trial.toml", cwd=tmp_path).stdout
    assert "wearwatch run" in printed
    assert printed.count("no_data") == 3
    assert wearwatch("health", "trial.toml", cwd=tmp_path).returncode == 1


def test_ctrl_c_leaves_no_process_and_no_file_of_the_demo(tmp_path):
    port, scratch = free_port(), tmp_path / "scratch"
    scratch.mkdir()
    command = ["env", f"TMPDIR={scratch}", WEARWATCH, "demo", "--port", port, "--speed", 10]
    with Process(command, tmp_path / "log") as demo:
        demo.wait_for_output(f"http://127.0.0.1:{port}")
        demo.wait_for_output("is off")
        children = descendants(demo.popen.pid)
        assert demo.stop() == 0
    assert len(children) >= 7
    assert not any(map(alive, children))
    assert not listening(port)
    assert list(scratch.iterdir()) == []
    assert "simulated" in demo.output
    assert "Traceback" not in demo.output


def test_a_replay_stores_what_analyze_writes(tmp_path):
    """A whole real record, at full speed, through the real broker."""
    record = data_path("nstdb/118e06.hea")

    def table(folder, name):
        with (tmp_path / folder / name).open() as file:
            return list(csv.reader(file))

    assert wearwatch("analyze", record, "--out", tmp_path).returncode == 0
    with LiveTrial(tmp_path, '[[subjects]]\nid = "s01"') as trial, trial.store() as store:
        replay = wearwatch("replay", record, "--trial", trial.path, "--speed", "max")
        assert replay.returncode == 0, replay.stderr
        wait_for(lambda: any((s.judged_end or 0) >= s.last_end for s in store.streams()), "the end")
        assert wearwatch("export", trial.path, "--out", tmp_path).returncode == 0
    for name in ("beats.csv", "quality.csv", "windows.csv", "electrodes.csv", "alerts.csv"):
        assert table("s01", name) == table("118e06", name), name


def test_a_terminal_that_lacks_a_character_gets_a_question_mark(tmp_path):
    (tmp_path / "a.csv").write_text("time_s,Ω [mV]\n0,1\n0.005,2\n0.01,1\n", encoding="utf-8")
    done = wearwatch("info", tmp_path / "a.csv", env={"PYTHONIOENCODING": "ascii"})
    assert done.returncode == 0
    assert "channels  ?" in done.stdout
