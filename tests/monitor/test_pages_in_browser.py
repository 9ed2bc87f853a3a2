"""`wearwatch monitor` alone, on a store that goes on growing, in Chromium."""

import re
import time
from contextlib import contextmanager
from urllib.parse import parse_qs, urlsplit

import pytest
from playwright.sync_api import expect

from support.browser import PHONE, chromium, go_to, new_page, page_text, tile, wait_refreshes
from support.live import WEARWATCH, Process, free_port, listening, wait_for
from support.login import certificate, oidc_provider
from support.wear import LEADS_TOML, an_alert, playing
from wearwatch.monitor.access.passwords import hash_password
from wearwatch.monitor.pages import PAGES
from wearwatch.streams.store import Writer
from wearwatch.streams.trial import load_trial

NAME = "<img src=//x.example/a> **Bo** :red[x] ![a](//x.example/b)"
PASSWORD = "correct horse"


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@contextmanager
def monitor(folder, tape, keys=""):
    """Two subjects, 400 s into their wear, with an open alert. No broker runs."""
    port, path = free_port(), folder / "trial.toml"
    subjects = (
        f"[[subjects]]\nid = '{id_}'\nname = '{NAME}'\n{LEADS_TOML}" for id_ in ("s01", "s02")
    )
    head = f'name = "pilot"\nbroker.port = {free_port()}\n[monitor]\nport = {port}\n{keys}\n'
    path.write_text(head + "".join(subjects))
    trial = load_trial(path)
    with Writer(trial.store_path, sync=False) as writer, writer.transaction():
        for subject in trial.subjects:
            tape.write(writer, subject.id, time.time() - 400, 0, 400)
        writer.add_alert(an_alert("a", "s01", time.time() - 250))
    with (
        playing(trial.store_path, {"s01": tape, "s02": tape}),
        Process([WEARWATCH, "monitor", path], folder / "monitor.log") as process,
    ):
        wait_for(lambda: listening(port), "the monitor")
        yield trial
        assert "Traceback" not in process.output


@pytest.fixture(scope="module")
def url(tmp_path_factory, tape):
    with monitor(tmp_path_factory.mktemp("open"), tape) as trial:
        yield trial.monitor_url


def query(page):
    return {key: value for key, (value,) in parse_qs(urlsplit(page.url).query).items()}


def test_every_page_fits_a_phone_keeps_names_as_text_and_calls_no_other_host(browser, url):
    asked, errors = [], []
    with new_page(browser, "about:blank", viewport=PHONE, color_scheme="dark") as page:
        page.on("request", lambda request: asked.append(request.url))
        page.on("console", lambda said: said.type == "error" and errors.append(said.text))
        page.goto(url)
        for one in PAGES:
            go_to(page, one.title)
            wait_refreshes(page, 1)
            if one.of_subject:
                expect(page.locator("h1")).to_contain_text(NAME)
            too_wide = page.evaluate("""() => [...document.querySelectorAll(".ww *, button")]
              .filter((e) => e.getBoundingClientRect().right > innerWidth && !e.closest(".scrolls"))
              .map((e) => e.outerHTML.slice(0, 80))""")
            assert too_wide == [], one.title
            assert page.locator("img, strong").count() == 0
        assert page.evaluate("performance.getEntriesByType('mark').length") < 8
    assert [other for other in asked if not other.startswith((url, f"blob:{url}", "data:"))] == []
    assert errors == []


def test_refreshing_keeps_a_zoom_a_moment_and_what_is_open(browser, url):
    with new_page(browser, f"{url}/timeline?subject=s02") as page:
        # The bar above loads by itself, and pushes the tracks down when it comes.
        expect(page.get_by_role("combobox", name="Subject")).to_be_visible()
        expect(page.get_by_role("button", name="Mark or note")).to_be_visible()
        wait_refreshes(page, 1)
        box = page.locator("[data-key=wear] .tracks").bounding_box()
        page.mouse.move(box["x"] + 0.3 * box["width"], box["y"] + 60)
        page.mouse.down()
        page.mouse.move(box["x"] + 0.4 * box["width"], box["y"] + 60, steps=3)
        page.mouse.up()
        expect(page.get_by_text("‹ Earlier")).to_be_visible()
        zoom = query(page)
        assert 35 < int(zoom["to"]) - int(zoom["from"]) < 70

        page.locator("[data-key=wear] .tracks").click()
        expect(page.locator("[data-key=moment] .trace")).to_have_count(2)
        assert int(query(page)["t"]) == pytest.approx(
            (int(zoom["from"]) + int(zoom["to"])) / 2, abs=1
        )
        shown = page.locator(".panel h2").all_inner_texts()
        wait_refreshes(page, 2)
        assert page.locator(".panel h2").all_inner_texts() == shown

        go_to(page, "Subject")
        page.get_by_text("All other measures").click()
        page.get_by_role("combobox").click()
        page.keyboard.type("s01")
        wait_refreshes(page)
        expect(page.get_by_text("rmssd_ms")).to_be_visible()
        expect(page.get_by_role("option").first).to_contain_text(f"s01 · {NAME}")
        page.get_by_role("option").first.click()
        expect(tile(page, "s01", "C")).to_be_visible()
        page.go_back()
        expect(tile(page, "s02", "C")).to_be_visible()


def test_without_a_broker_it_says_that_nothing_was_sent_and_keeps_the_note(browser, url):
    with new_page(browser, f"{url}/alerts") as page:
        page.get_by_role("button", name="Acknowledge").click()
        expect(page.locator(".flash")).to_contain_text("Not sent. No broker answers")
        page.get_by_role("button", name="Add note").click()
        page.locator("textarea").fill("Do not lose this")
        page.get_by_role("button", name="Save note").click()
        expect(page.get_by_role("dialog")).to_contain_text("Not sent.")
        expect(page.locator("textarea")).to_have_value("Do not lose this")


def test_over_tls_no_page_has_data_before_a_login_and_a_viewer_cannot_act(browser, tmp_path, tape):
    def log_in(name, password=PASSWORD):
        page.get_by_label("Name").fill(name)
        page.get_by_label("Password").fill(password)
        page.get_by_role("button", name="Log in").click()

    hashed, (cert, key) = hash_password(PASSWORD), certificate(tmp_path)
    users = ", ".join(
        f'{{ name = "{name}", role = "{role}", password = "{hashed}" }}'
        for name, role in (("ana", "researcher"), ("vera", "viewer"))
    )
    keys = f'users = [{users}]\ncert_file = "{cert.name}"\nkey_file = "{key.name}"'
    with (
        monitor(tmp_path, tape, keys) as trial,
        new_page(browser, trial.monitor_url, ignore_https_errors=True) as page,
    ):
        assert trial.monitor_url.startswith("https://")
        for one in reversed(PAGES):
            page.goto(f"{trial.monitor_url}/{one.path}?subject=s02")
            expect(page.get_by_label("Password")).to_be_visible()
            assert not re.search("pilot|Bo|bpm|s01", page_text(page))
        page.goto(f"{trial.monitor_url}/timeline?subject=s01")
        log_in("vera", "a wrong guess")
        expect(page.get_by_role("alert")).to_contain_text("wrong")
        log_in("vera")
        expect(page.get_by_text("Electrode AL is off").first).to_be_visible()
        expect(page.locator("nav [aria-current]")).to_have_text("Timeline")
        assert page.get_by_role("button", name=re.compile("Acknowledge|Mark")).count() == 0
        # A button that the viewer has made in the browser is refused by the server.
        page.evaluate("""() => document.querySelector(".st-key-page .ww")
          .report({ act: "acknowledge", alert: "a" })""")
        expect(page.locator(".flash")).to_contain_text("A viewer cannot change anything")

        other_tab = page.context.new_page()
        other_tab.goto(trial.monitor_url)
        expect(tile(other_tab, "s01", "C")).to_be_visible()
        page.get_by_role("button", name="Log out").click()
        expect(other_tab.get_by_text("Your login has ended")).to_be_visible()
        expect(tile(other_tab, "s01", "C")).to_have_count(0)
        log_in("ana")
        expect(page.get_by_role("button", name="Acknowledge")).to_be_visible()
        wait_for(trial.work_path("monitor.alive").exists, "a sign of life")


def test_oidc_lets_in_only_the_listed_addresses(browser, tmp_path, tape):
    with oidc_provider() as provider:
        keys = (
            'users = [{ name = "vera@lab.example", role = "viewer" }]\n'
            f'oidc = {{ metadata_url = "{provider.url}", client_id = "ww", client_secret = "s" }}'
        )
        with monitor(tmp_path, tape, keys) as trial:
            for claims, outcome in (
                ({"email": "eve@lab.example"}, "not among the trial's users"),
                ({"email": "vera@lab.example", "email_verified": False}, "not among"),
                ({"email": "Vera@lab.example"}, "vera@lab.example (viewer)"),
            ):
                provider.claims = claims
                with new_page(browser, f"{trial.monitor_url}/alerts") as page:
                    expect(page.get_by_role("button", name="Log in")).to_be_visible()
                    assert not re.search("pilot|s01", page_text(page))
                    page.get_by_role("button", name="Log in").click()
                    expect(page.get_by_text(outcome)).to_be_visible()
                    assert ("pilot" in page_text(page)) == ("viewer" in outcome)
