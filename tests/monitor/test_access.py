"""The checks before the start, and the gate, in this process. Nothing here listens."""

import asyncio
import io
import stat
import time

import httpx
import pytest
from starlette.responses import PlainTextResponse

from wearwatch.cli.password import password
from wearwatch.monitor.access import attempts, passwords, tickets
from wearwatch.monitor.access.gate import Gate
from wearwatch.monitor.server import check_access
from wearwatch.streams.errors import UserError
from wearwatch.streams.trial import load_trial

PASSWORD = "correct horse"
HASH = passwords.hash_password(PASSWORD)
USERS = f'users = [{{ name = "Ana", role = "researcher", password = "{HASH}" }}]'
OIDC = 'oidc = { metadata_url = "http://127.0.0.1:1/", client_id = "a", client_secret = "b" }'


@pytest.fixture
def trial_with(tmp_path):
    def load(*keys):
        (tmp_path / "trial.toml").write_text("\n".join(['name = "pilot"', "[monitor]", *keys]))
        return load_trial(tmp_path / "trial.toml")

    return load


class Browser:
    """Asks a gate that stands before a page saying `secret`."""

    def __init__(self, trial, url="http://127.0.0.1:8501"):
        self.tickets = tickets.Tickets(trial) if trial.monitor.users else None
        self.gate = Gate(self._behind, trial.monitor, self.tickets)
        self.url, self.cookies = url, httpx.Cookies()

    async def _behind(self, scope, receive, send):
        if scope["type"] == "websocket":
            await send({"type": "websocket.accept"})
        else:
            await PlainTextResponse("secret")(scope, receive, send)

    def ask(self, path, method="GET", *, address="127.0.0.1", **options):
        async def ask():
            transport = httpx.ASGITransport(self.gate, client=(address, 1))
            async with httpx.AsyncClient(transport=transport, cookies=self.cookies) as client:
                response = await client.request(method, self.url + path, **options)
                self.cookies = client.cookies
                return response

        return asyncio.run(ask())

    def log_in(self, name="ana", password=PASSWORD, path="/login", **options):
        return self.ask(path, "POST", data={"name": name, "password": password}, **options)

    def opens_socket(self, **headers):
        sent = []

        async def send(message):
            sent.append(message["type"])

        cookie = "; ".join(f"{name}={value}" for name, value in self.cookies.items())
        headers = {"host": self.url.partition("//")[2], "cookie": cookie} | headers
        pairs = [(name.encode(), value.encode()) for name, value in headers.items()]
        scope = {"type": "websocket", "path": "/_stcore/stream", "headers": pairs}
        asyncio.run(self.gate(scope, None, send))
        return sent == ["websocket.accept"]


@pytest.mark.parametrize("address", ["0.0.0.0", "::", "192.0.2.7", "ward.example"])
def test_any_address_but_loopback_needs_a_login(trial_with, address):
    with pytest.raises(UserError, match=r"without a login; add monitor\.users"):
        check_access(trial_with(f'address = "{address}"'))
    check_access(trial_with(f'address = "{address}"', USERS))


@pytest.mark.parametrize("address", ["127.0.0.1", "::1", "localhost"])
def test_loopback_needs_none(trial_with, address):
    trial = trial_with(f'address = "{address}"')
    check_access(trial)
    assert Browser(trial, trial.monitor.link).ask("/").text == "secret"


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ([USERS.replace(HASH, "hunter22")], "password of Ana is not a hash"),
        ([USERS.replace(HASH, "env:WEARWATCH_NO_SUCH")], "WEARWATCH_NO_SUCH is not set"),
        (['users = [{ name = "Ana", role = "viewer" }]'], "Ana has no password"),
        ([USERS.replace("researcher", "admin")], "researcher, viewer"),
        ([OIDC], "list their e-mail addresses"),
        ([OIDC, USERS], "needs no password"),
        (['cert_file = "a.pem"'], "both"),
        (['cert_file = "a.pem"', 'key_file = "a.key"'], "cannot be used for TLS"),
        (['url = "ward.example"'], "https://"),
        (['address = ""'], "empty"),
    ],
)
def test_a_mistake_in_the_table_is_named(trial_with, keys, words):
    with pytest.raises(UserError, match=words) as raised:
        check_access(trial_with(*keys))
    assert "hunter22" not in str(raised.value)


def test_without_a_login_a_foreign_name_or_origin_is_refused(trial_with):
    trial = trial_with('url = "https://ward.example"')
    for url in ("http://rebound.example:8501", "https://ward.example"):
        assert Browser(trial, url).ask("/").status_code == 403
        assert not Browser(trial, url).opens_socket(origin=url)
    assert Browser(trial).opens_socket(origin="http://127.0.0.1:8501")
    assert not Browser(trial).opens_socket(origin="http://127.0.0.1:8888")


def test_nothing_passes_before_the_login_and_all_after(trial_with):
    browser = Browser(trial_with(USERS))
    paths = ["/", "/subject", "/_stcore/metrics", "/static/x.js", "/_stcore/health/../metrics"]
    assert {browser.ask(path).status_code for path in paths} == {401}
    assert not browser.opens_socket()
    sent_to = browser.ask("/timeline?subject=s01&t=5", headers={"accept": "text/html"})
    done = browser.log_in(" ANA ", path=sent_to.headers["location"])
    assert done.headers["location"] == "/timeline?subject=s01&t=5"
    assert "HttpOnly" in done.headers["set-cookie"]
    assert {browser.ask(path).text for path in paths} == {"secret"}
    assert browser.opens_socket()


@pytest.mark.parametrize("target", ["//else.example", "/%5Celse.example", "/%09/else.example"])
def test_the_login_leads_to_no_other_site(trial_with, target):
    assert (
        Browser(trial_with(USERS)).log_in(path=f"/login?next={target}").headers["location"] == "/"
    )


def test_another_sites_form_and_a_huge_one_are_refused(trial_with):
    browser = Browser(trial_with(USERS))
    assert browser.log_in(headers={"sec-fetch-site": "cross-site"}).status_code == 403
    assert browser.log_in(password="x" * 10_000).status_code == 413


def test_after_five_wrong_passwords_even_the_right_one_must_wait(trial_with):
    browser = Browser(trial_with(USERS))
    for n in range(5):
        assert browser.log_in(password="wrong", address=f"127.0.0.{n + 2}").status_code == 401
    assert "Try again in 5 min" in browser.log_in().text
    assert browser.ask("/").status_code == 401


def test_attempts_are_limited_by_address_too_and_are_forgotten():
    seen = attempts.Attempts()
    assert not any(seen.begin(f"name{n}", "here", n) for n in range(20))
    assert seen.begin("other", "here", 20) == 280
    assert not seen.begin("other", "there", 20)
    assert not seen.begin("other", "here", 300)


def test_a_ticket_ends_with_a_logout_a_new_password_or_a_week(trial_with, monkeypatch):
    trial = trial_with(USERS)
    office = tickets.Tickets(trial)
    first, second = (office.issue("ana", PASSWORD) for _ in range(2))
    office.take_back(first)
    restarted = tickets.Tickets(trial)
    assert restarted.holder(second).name == "Ana"
    assert not any(map(restarted.holder, [first, second[1:], "", None]))
    changed = trial_with(USERS.replace(HASH, passwords.NOBODY))
    assert not tickets.Tickets(changed).holder(second)
    assert stat.S_IMODE(trial.work_path("monitor.key").stat().st_mode) == 0o600
    later = time.time() + tickets.LASTS_S + 1
    monkeypatch.setattr(tickets.time, "time", lambda: later)
    assert not restarted.holder(second)


def test_plain_http_is_warned_of_and_a_tls_proxy_gets_a_secure_cookie(trial_with):
    trial = trial_with(USERS, 'url = "https://ward.example"')
    assert "not encrypted" in Browser(trial, "http://192.0.2.7:8501").ask("/login").text
    proxied = Browser(trial, "http://ward.example")
    assert "not encrypted" not in proxied.ask("/login").text
    assert "Secure" in proxied.log_in().headers["set-cookie"]


def test_the_command_prints_a_salted_hash_and_refuses_a_short_password(monkeypatch, capsys):
    monkeypatch.setattr("sys.stdin", io.StringIO(f"{PASSWORD}\nshort\n"))
    password()
    printed = capsys.readouterr().out.strip()
    assert printed != HASH
    assert passwords.matches(PASSWORD, printed)
    assert not passwords.matches(PASSWORD + " ", printed)
    with pytest.raises(UserError, match="too short"):
        password()
