"""The built wheel, outside the checkout. Its dependencies are this environment's."""

import os
import subprocess
import sys
import sysconfig
import zipfile

from support.data import ROOT
from support.live import Process, free_port


def test_the_wheel_holds_all_files_and_runs_the_demo_and_analyze(tmp_path):
    source, target = tmp_path / "source", tmp_path / "installed"
    tracked = subprocess.check_output(["git", "ls-files"], cwd=ROOT, text=True).splitlines()
    for name in tracked:
        (source / name).parent.mkdir(parents=True, exist_ok=True)
        (source / name).write_bytes((ROOT / name).read_bytes())
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", tmp_path, source]
    subprocess.run(build, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(target)
        packed = {name for name in wheel.namelist() if ".dist-info/" not in name}
    folders = ("agents/", "api/", "cli/", "monitor/", "quality/", "streams/")
    assert packed == {f"wearwatch/{name}" for name in tracked if name.startswith(folders)}

    # Without `site`, the editable install of the checkout is out of sight.
    env = os.environ | {"PYTHONPATH": os.pathsep.join([str(target), sysconfig.get_path("purelib")])}
    python = [sys.executable, "-S"]
    where = [*python, "-c", "import wearwatch.cli; print(wearwatch.cli.__file__)"]
    assert subprocess.check_output(where, env=env, cwd=tmp_path, text=True).startswith(str(target))
    command = [*python, "-m", "wearwatch.cli"]
    for args in (
        ["simulate", "--out", "a.csv", "--minutes", "1"],
        ["analyze", "a.csv", "--out", "."],
    ):
        subprocess.run([*command, *args], env=env, cwd=tmp_path, check=True)
    assert (tmp_path / "a" / "beats.csv").read_text().count("\n") > 30
    demo = [*command, "demo", "--speed", "10", "--port", free_port()]
    with Process(demo, tmp_path / "log", env=env, cwd=tmp_path) as running:
        running.wait_for_output("Monitor: http")
        running.wait_for_output("is off")
