"""A real Chromium, which calls no other host."""

import os
import shutil
import signal
from contextlib import contextmanager, suppress

import pytest
from playwright.sync_api import expect, sync_playwright

from .live import PATIENCE_S

FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    # Whatever Chromium looks up for itself fails on the spot.
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost",
]
DESK = {"width": 1440, "height": 900}
PHONE = {"width": 390, "height": 844}

expect.set_options(timeout=1000 * PATIENCE_S / 2)


@contextmanager
def chromium():
    """The browser. While it is open, `asyncio.run` cannot be used in this thread."""
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if not path:
        pytest.skip("no chromium on PATH; install it to run the browser tests")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=FLAGS)
        try:
            yield browser
        finally:
            browser.close()


@contextmanager
def new_page(browser, url, **options):
    """A page with cookies of its own. The options are those of Playwright's `new_context`."""
    with browser.new_context(**{"viewport": DESK} | options) as context:
        context.set_default_timeout(1000 * PATIENCE_S / 2)
        page = context.new_page()
        page.goto(url)
        yield page


@contextmanager
def open_page(url, **options):
    """A page in a browser of its own."""
    with chromium() as browser, new_page(browser, url, **options) as page:
        yield page


def page_text(page):
    """All that a person can read on it, on one line."""
    return " ".join(page.inner_text("body").split())


def tile(page, subject, electrode):
    """An electrode on the Overview, Subject or Fitting page."""
    return page.locator(f'[data-subject="{subject}"] [data-electrode="{electrode}"]')


def go_to(page, title):
    """By the bar above every page."""
    page.locator("nav a", has_text=title).click()
    expect(page.locator("nav [aria-current]")).to_contain_text(title)


def wait_refreshes(page, count=3):
    for _ in range(count):
        clock = page.locator(".top time")
        expect(clock).not_to_have_text(clock.inner_text())


def green_things(page):
    """The classes of all that is now drawn in green, but for what a filter has turned grey."""
    return page.evaluate("""() => {
      const pixel = new OffscreenCanvas(1, 1).getContext("2d", { willReadFrequently: true })
      const green = (colour) => {
        pixel.clearRect(0, 0, 1, 1)
        pixel.fillStyle = "black"
        pixel.fillStyle = colour
        pixel.fillRect(0, 0, 1, 1)
        const [r, g, b] = pixel.getImageData(0, 0, 1, 1).data
        return g > r + 8 && g > b + 3
      }
      const style = getComputedStyle
      const greyed = (e) => e && (style(e).filter.includes("gray") || greyed(e.parentElement))
      const paints = ["color", "backgroundColor", "fill", "stroke"]
      return [...document.querySelectorAll(".ww *")]
        .filter((e) => paints.some((paint) => green(style(e)[paint])) && !greyed(e))
        .map((e) => e.getAttribute("class"))
    }""")


@contextmanager
def frozen(pid):
    """One of the trial's own processes. A killed one would be back before it was missed."""
    os.kill(pid, signal.SIGSTOP)
    try:
        yield
    finally:
        with suppress(ProcessLookupError):
            os.kill(pid, signal.SIGCONT)
