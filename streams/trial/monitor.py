"""The trial file's `monitor` table."""

from collections import Counter
from ipaddress import ip_address
from typing import Annotated, Literal
from urllib.parse import urlsplit

from msgspec import Meta

from .table import Port, Table


class User(Table, frozen=True, kw_only=True):
    """Someone who may log in."""

    name: Annotated[str, Meta(min_length=1, max_length=200)]
    """With `oidc`, their e-mail address."""
    role: Literal["researcher", "viewer"]
    password: str | None = None
    """What `wearwatch password` prints, or `env:NAME` or `file:PATH` for it."""


class Oidc(Table, frozen=True, kw_only=True):
    """An OpenID Connect provider that tells who someone is."""

    metadata_url: str
    client_id: str
    client_secret: str


class Monitor(Table, frozen=True, kw_only=True):
    port: Port = 8501
    address: str = "127.0.0.1"
    url: str | None = None
    """The address that people open, if it is not this machine's; for the links in alerts."""
    users: tuple[User, ...] = ()
    oidc: Oidc | None = None
    cert_file: str | None = None
    key_file: str | None = None

    def __post_init__(self) -> None:
        if not self.address:
            raise ValueError('the address is empty; use "127.0.0.1", or "0.0.0.0" for all')
        if self.url and urlsplit(self.url).scheme not in ("http", "https"):
            raise ValueError("the url has no scheme; start it with https:// or http://")
        if bool(self.cert_file) != bool(self.key_file):
            raise ValueError("TLS needs both `cert_file` and `key_file`; add the other")
        if self.oidc and not self.users:
            raise ValueError("`oidc` lets in only those in `users`; list their e-mail addresses")
        for name, count in Counter(user.name.casefold() for user in self.users).items():
            if count > 1:
                raise ValueError(f"{count} users are called {name!r}; give each their own name")
        for user in self.users:
            if self.oidc and user.password:
                raise ValueError(f"with `oidc`, {user.name} needs no password; remove it")
            if not self.oidc and not user.password:
                raise ValueError(f"{user.name} has no password; make one with `wearwatch password`")

    @property
    def local_address(self) -> str:
        """Where this machine reaches the monitor."""
        return {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(self.address, self.address)

    @property
    def link(self) -> str:
        host = f"[{self.local_address}]" if ":" in self.address else self.local_address
        scheme = "https" if self.cert_file else "http"
        return (self.url or f"{scheme}://{host}:{self.port}").rstrip("/")

    def user(self, name: str) -> User | None:
        wanted = name.strip().casefold()
        return next((user for user in self.users if user.name.casefold() == wanted), None)


def is_loopback(host: str) -> bool:
    """Whether this address or name can only mean this machine. No name is looked up."""
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
