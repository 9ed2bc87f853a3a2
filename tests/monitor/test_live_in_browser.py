"""A whole running trial, a device sending real ECG, and a researcher in Chromium."""

import re
import threading
import time

import numpy as np
import pytest
from playwright.sync_api import expect

from support.browser import (
    PHONE,
    chromium,
    frozen,
    go_to,
    green_things,
    new_page,
    tile,
    wait_refreshes,
)
from support.data import read_wfdb
from support.live import Device, LiveTrial, ecg_messages, in_real_time
from support.wear import LEADS_TOML

HEAD_START_S = 45
"""The device first sends what it has buffered, so that nobody waits for the contacts to settle."""
NOTE = "Called her: <b>strap</b> **loose**"


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="module")
def trial(tmp_path_factory):
    """While `trial.off` is set, the second lead is at the rail, as when AL comes off."""
    ecg, rate_hz = read_wfdb("mitdb/115", 900)
    noise = np.random.default_rng(0).normal(0, 0.01, len(ecg)).round(4)
    subject = f'[[subjects]]\nid = "s01"\n{LEADS_TOML}'
    with (
        LiveTrial(tmp_path_factory.mktemp("live"), subject) as trial,
        Device(trial.port) as device,
    ):
        trial.off = threading.Event()

        def send(message):
            if trial.off.is_set():
                message["samples"] = [[first, 10.0] for first, _ in message["samples"]]
            device.send("s01/ecg", message)

        samples, began = np.column_stack([ecg[:, 0], noise]), time.time() - HEAD_START_S
        with in_real_time(ecg_messages(samples, rate_hz, began, ["ch1", "ch2"]), send):
            yield trial


def test_an_electrode_comes_off_is_acknowledged_and_recovers(browser, trial):
    with new_page(browser, trial.url, viewport=PHONE, has_touch=True) as page:
        expect(tile(page, "s01", "AL")).to_contain_text("Stable")
        trial.off.set()
        expect(tile(page, "s01", "AL")).to_contain_text("Off")
        expect(tile(page, "s01", "C")).not_to_contain_text("Off")

        go_to(page, "Alerts")
        alert = page.locator("article", has_text="Electrode AL is off")
        alert.get_by_role("button", name="Snooze").tap()
        page.get_by_role("dialog").get_by_role("button", name="Snooze").tap()
        expect(alert).to_contain_text("Snoozed until")
        alert.get_by_role("button", name="Acknowledge").tap()
        expect(alert).to_have_attribute("data-alert-state", "acknowledged")

        # The alert ends, and the list changes, under a note that is half typed.
        alert.get_by_role("button", name="Add note").tap()
        page.locator("textarea").press_sequentially(NOTE[:12])
        trial.off.clear()
        expect(alert).to_have_attribute("data-alert-state", "resolved")
        page.keyboard.type(NOTE[12:])
        page.get_by_role("button", name="Save note").tap()
        expect(alert).to_contain_text(NOTE)

        go_to(page, "Overview")
        expect(tile(page, "s01", "AL")).to_contain_text(re.compile("Settling|Stable"))


def test_marks_reach_the_timeline_and_a_pause_is_shown(browser, trial):
    def mark(kind, electrode=None):
        page.get_by_role("button", name="Mark or note").click()
        dialog = page.get_by_role("dialog")
        dialog.get_by_text(kind, exact=True).click()
        if electrode:
            dialog.get_by_role("combobox").click()
            page.get_by_role("option", name=electrode).click()
        wait_refreshes(page, 1)
        dialog.get_by_role("button", name="Save").click()
        expect(dialog).to_have_count(0)

    with new_page(browser, f"{trial.url}/timeline?subject=s01") as page:
        mark("Electrode replaced", "AL")
        expect(page.locator(".events")).to_contain_text("Electrode replaced: AL")
        mark("Wear paused")
        expect(page.get_by_text("The wear is paused.")).to_be_visible()
        mark("Wear resumed")
        expect(page.get_by_text("The wear is paused.")).to_have_count(0)


def test_a_stopped_agent_is_named_and_nothing_stays_green(browser, trial):
    with new_page(browser, f"{trial.url}/subject?subject=s01") as page:
        expect(tile(page, "s01", "C")).to_contain_text("Stable")
        assert green_things(page)
        with frozen(trial.pid("process")):
            expect(page.get_by_text("The process agent stopped")).to_be_visible()
            expect(tile(page, "s01", "C")).to_contain_text("No data")
            assert green_things(page) == []
        expect(tile(page, "s01", "C")).to_contain_text("Stable")


def test_a_page_that_loses_its_server_turns_grey_and_comes_back(browser, trial):
    with new_page(browser, trial.url) as page:
        expect(tile(page, "s01", "C")).to_contain_text("Stable")
        with frozen(trial.pid("monitor")):
            expect(page.get_by_text("Not live.")).to_be_visible()
            assert green_things(page) == []
        expect(page.get_by_text("Not live.")).to_be_hidden()
        assert green_things(page)
