"""How fast the monitor is, and whether it stays so: python -m benchmarks.monitor [PART ...]

The parts are `pages`, `delays` and `memory`. All data is simulated. It needs Linux and Chromium,
and `pages` needs 10 GB in the temporary folder.
"""

import os
import statistics
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from playwright.sync_api import Page

from tests.support.browser import frozen, open_page, wait_refreshes
from tests.support.live import (
    WEARWATCH,
    Device,
    LiveTrial,
    Process,
    descendants,
    ecg_messages,
    free_port,
    in_real_time,
    listening,
    wait_for,
)
from tests.support.wear import Tape, playing
from wearwatch.monitor.pages import PAGES, draw, draw_frame
from wearwatch.monitor.visit import Visitor, open_visit
from wearwatch.streams.trial import Trial

from .monitor_store import build, eventful_hour

SUBJECTS = 20
REFRESHES = 3000
_REPEATS = 5

_CLICK_TO_PAINT = """async (title) => {
  const own = { Overview: ".cards", Subject: ".montage", Timeline: ".tracks", Fitting: ".call",
    Alerts: ".alert", System: ".gauges" }[title]
  const frame = () => new Promise(requestAnimationFrame)
  await new Promise((done) => setTimeout(done, 500 + 1000 * Math.random()))
  const link = [...document.querySelectorAll("nav a")].find((a) => a.text.startsWith(title))
  const start = performance.now()
  link.click()
  while (!document.querySelector(own)) await frame()
  await frame()
  return performance.now() - start
}"""
_REFRESH = """async (count) => {
  const view = document.querySelector(".st-key-frame .ww")
  for (let n = 0; n < count; n++) {
    const before = view.t
    view.report({})
    while (view.t === before) await new Promise(requestAnimationFrame)
  }
}"""


def pages(folder: Path) -> None:
    """The server's work for each page, and the time from a click until the page is painted."""
    tape = eventful_hour()
    print("hours  page      server CPU ms  kB   click to paint ms (median, worst)")
    for subjects, hours in ((SUBJECTS, 1), (SUBJECTS, 48), (100, 1)):
        trial = build(folder / f"{subjects}x{hours}", tape, subjects, hours, free_port())
        print(f"{subjects} subjects, {trial.store_path.stat().st_size / 1e9:.1f} GB", flush=True)
        with _monitor(trial, tape) as (page, _):
            painted: dict[str, list[float]] = {one.title: [] for one in PAGES}
            for one in (*PAGES[1:], PAGES[0]) * _REPEATS:
                painted[one.title].append(page.evaluate(_CLICK_TO_PAINT, one.title))
            start = time.perf_counter()
            page.goto(f"{trial.monitor_url}/timeline?subject=s07&t={time.time() - hours * 1800}")
            page.wait_for_selector("[data-key=moment] .trace", state="attached")
            linked_s = time.perf_counter() - start
            for one in PAGES:
                cpu_ms, size = _server_cost(trial, one)
                times = painted[one.title]
                print(
                    f"{hours:5}  {one.title:9} {cpu_ms:13.0f} {size / 1000:4.0f}"
                    f"   {statistics.median(times):6.0f} {max(times):6.0f}"
                )
            print(f"Loading an alert's link afresh: {linked_s:.1f} s", flush=True)


def delays(folder: Path) -> None:
    """In a whole running trial: one MQTT device, and simulated subjects beside it."""
    others = "".join(
        f'[[subjects]]\nid = "s{n:02}"\nsource = {{ kind = "simulator", seed = {n} }}\n'
        for n in range(2, SUBJECTS + 1)
    )
    spikes: list[float] = []
    sent_at: list[float] = []
    silent = threading.Event()

    def send(message: dict[str, Any]) -> None:
        if spikes:
            message["samples"][-1] = [spikes.pop()]
            sent_at.append(time.perf_counter())
        if not silent.is_set():
            device.send("s01/ecg", message)

    @contextmanager
    def silence() -> Iterator[None]:
        silent.set()
        yield
        silent.clear()

    noise = np.random.default_rng(0).normal(0, 0.01, (200 * 900, 1)).round(3)
    with (
        LiveTrial(folder, f'[[subjects]]\nid = "s01"\n{others}') as trial,
        Device(trial.port) as device,
        in_real_time(ecg_messages(noise, 200, time.time(), ["ecg"], chunk_s=0.35), send),
        open_page(f"{trial.url}/subject?subject=s01&ecg=raw") as page,
    ):
        wait_for(lambda: all(not s["stale"] for s in trial.status()["subjects"]), "verdicts")
        taken_s = []
        # Each spike is the newest sample when it is sent, and makes the strip's scale grow.
        for height in (step * unit for unit in (1, 10, 100) for step in (1, 2, 3, 5, 7)):
            spikes.append(0.8 * height)
            _wait_for_text(page, f"↕ {height} mV")
            taken_s.append(time.perf_counter() - sent_at[-1])
        print(f"Sample to page: median {np.median(taken_s):.1f} s, worst {max(taken_s):.1f} s")

        faults: dict[str, tuple[Callable[[], AbstractContextManager[None]], str]] = {
            "source": (silence, "No ECG for"),
            "processing agent": (lambda: frozen(trial.pid("process")), "process agent stopped"),
            "recorder": (lambda: frozen(trial.pid("record")), "recorder or the broker stopped"),
            "monitor": (lambda: frozen(trial.pid("monitor")), "Not live."),
        }
        for name, (fault, words) in faults.items():
            taken_s = []
            for _ in range(3):
                _wait_for_text(page, "Live ECG")
                wait_refreshes(page, 5)
                with fault():
                    start = time.perf_counter()
                    _wait_for_text(page, words)
                    taken_s.append(time.perf_counter() - start)
            print(f"A stopped {name} is shown after at worst {max(taken_s):.1f} s", flush=True)


def memory(folder: Path) -> None:
    """One page stays open, and is refreshed as fast as the server answers."""
    tape = eventful_hour()
    trial = build(folder, tape, 5, 2, free_port())
    print("page      refreshes  server MB  browser MB  script heap MB  DOM nodes")
    with _monitor(trial, tape) as (page, server):
        tools = page.context.new_cdp_session(page)
        for title in ("Overview", "Subject"):
            page.evaluate(_CLICK_TO_PAINT, "System")
            page.evaluate(_CLICK_TO_PAINT, title)
            for done in range(REFRESHES // 6, REFRESHES + 1, REFRESHES // 6):
                page.evaluate(_REFRESH, REFRESHES // 6)
                tools.send("HeapProfiler.collectGarbage")
                heap = tools.send("Runtime.getHeapUsage")["usedSize"]
                nodes = tools.send("Memory.getDOMCounters")["nodes"]
                tabs = [p for p, args in descendants(os.getpid()).items() if "=renderer" in args]
                print(
                    f"{title:9} {done:9} {_resident_mb(server):10.0f} "
                    f"{max(map(_resident_mb, tabs)):11.0f} {heap / 1e6:15.1f} {nodes:10}",
                    flush=True,
                )


@contextmanager
def _monitor(trial: Trial, tape: Tape) -> Iterator[tuple[Page, int]]:
    """Its Overview and its process id, while every subject's store goes on growing."""
    with (
        playing(trial.store_path, {subject.id: tape for subject in trial.subjects}),
        Process([WEARWATCH, "monitor", trial.file], trial.folder / "monitor.log") as process,
    ):
        wait_for(lambda: listening(trial.monitor.port))
        with open_page(trial.monitor_url) as page:
            page.wait_for_selector(".card:not(.stale)", timeout=600_000)
            wait_refreshes(page, 5)
            yield page, process.popen.pid


def _server_cost(trial: Trial, page: Any) -> tuple[float, int]:
    """The median CPU time in ms to read the store and write the HTML, and the size of that."""
    taken_ms, html = [], ""
    for _ in range(_REPEATS):
        start, only = time.thread_time(), "s01" if page.of_subject else None
        with open_visit(trial, page.path, {}, Visitor(), only=only) as visit:
            html = draw_frame(visit) + draw(page, visit)
        taken_ms.append(1000 * (time.thread_time() - start))
    return statistics.median(taken_ms), len(html)


def _wait_for_text(page: Page, text: str) -> None:
    while not page.evaluate("(text) => document.body.innerText.includes(text)", text):
        time.sleep(0.05)


def _resident_mb(pid: int) -> float:
    resident = int(Path(f"/proc/{pid}/statm").read_text().split()[1])
    return resident * os.sysconf("SC_PAGE_SIZE") / 1e6


if __name__ == "__main__":
    parts = {part.__name__: part for part in (pages, delays, memory)}
    for name in sys.argv[1:] or parts:
        print(f"{name}: load average {os.getloadavg()[0]:.1f} on {os.cpu_count()} cores")
        with tempfile.TemporaryDirectory() as scratch:
            parts[name](Path(scratch))
