"""Imports run one way, and `quality` stays free of I/O and of the clock."""

import ast
import subprocess
import sys

import pytest

from support.data import ROOT

MAY_IMPORT = {
    "quality": set(),
    "streams": {"quality"},
    "agents": {"streams", "quality"},
    "monitor": {"streams", "quality"},
    "api": {"streams", "quality"},
    "cli": {"agents", "monitor", "streams", "quality"},
}
WORLDLY = {"time", "datetime", "asyncio", "socket", "sqlite3", "subprocess", "logging", "os"}


def imports(folder):
    """Each file, with the dotted name of each module that it imports."""
    for path in (ROOT / folder).rglob("*.py"):
        package = ("wearwatch", *path.relative_to(ROOT).parts[:-1])
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((path, alias.name.split(".")) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                base = package[: len(package) + 1 - node.level] if node.level else ()
                module = [*base, *(node.module.split(".") if node.module else ())]
                yield from ((path, [*module, alias.name]) for alias in node.names)


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_imports_run_one_way(folder):
    ours = [(path, name[1]) for path, name in imports(folder) if name[0] == "wearwatch"]
    assert ours
    assert [found for found in ours if found[1] not in {folder, *MAY_IMPORT[folder]}] == []


def test_quality_has_no_clock_and_no_network():
    assert [(path, name) for path, name in imports("quality") if name[0] in WORLDLY] == []


@pytest.mark.parametrize("module", ["wearwatch.cli.main", "wearwatch.streams.present"])
def test_help_and_status_load_nothing_slow(module):
    code = f"import sys, {module}; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert not loaded & {"numba", "scipy", "pandas", "streamlit", "matplotlib", "pylsl", "apprise"}
