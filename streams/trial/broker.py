"""The trial file's `broker` table."""

import ipaddress
import ssl
from pathlib import Path
from urllib.parse import unquote, urlsplit

from ..errors import UserError
from ..logins import AGENTS_USER, Logins
from ..mqtt import Endpoint
from ..secrets import reveal
from .table import Port, Table


class Broker(Table, frozen=True, kw_only=True):
    """The embedded broker or, with `url`, an existing one."""

    port: Port = 1883
    address: str = "127.0.0.1"
    host: str | None = None
    """The name by which agents reach the embedded broker, if they run in other containers."""
    login: bool = False
    """Whether to ask for a login on loopback too. On any other address it always does."""
    cert_file: str | None = None
    key_file: str | None = None
    binary: str | None = None
    """A nats-server to run in place of the one that is installed with wearwatch."""
    sync: bool = True
    """Whether the broker and the store reach the disk before they acknowledge."""
    url: str | tuple[str, ...] | None = None
    """Several are the nodes of one cluster, and are tried in turn."""
    username: str | None = None
    password: str | None = None
    ca_file: str | None = None

    def __post_init__(self) -> None:
        if (self.cert_file is None) != (self.key_file is None):
            raise ValueError("TLS needs both cert_file and key_file")
        try:
            ipaddress.ip_address(self.address)
        except ValueError:
            raise ValueError(f"{self.address!r} is no IP address; 0.0.0.0 means all") from None

    @property
    def needs_login(self) -> bool:
        return self.login or not ipaddress.ip_address(self.address).is_loopback

    def agents_password(self, folder: Path, logins: Logins) -> str:
        """Of the embedded broker."""
        return reveal(self.password, folder) if self.password else logins.agents_password()

    def endpoints(self, folder: Path, logins: Logins) -> list[Endpoint]:
        """`folder` is what paths are relative to."""
        if self.url:
            urls = (self.url,) if isinstance(self.url, str) else self.url
            return [self._existing(reveal(url, folder), folder) for url in urls]
        host = self.host or {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(self.address, self.address)
        tls = _trusting(folder / self.cert_file) if self.cert_file else None
        if tls:
            # Our own certificate is trusted as it is, whoever signed it and whatever it names.
            tls.check_hostname = False
            tls.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
        if not self.needs_login:
            return [Endpoint(host, self.port, tls=tls)]
        return [Endpoint(host, self.port, AGENTS_USER, self.agents_password(folder, logins), tls)]

    def _existing(self, url: str, folder: Path) -> Endpoint:
        try:
            parts = urlsplit(url)
            usual_port = {"mqtt": 1883, "mqtts": 8883}[parts.scheme]
            host, port = parts.hostname, parts.port or usual_port
        except (ValueError, KeyError):
            parts = host = port = None
        if not parts or not host or not port:
            raise UserError(
                "the broker's url is not valid; write it as mqtt://host:port or mqtts://…"
            )
        ca_file = folder / self.ca_file if self.ca_file else None
        username = self.username or (parts.username and unquote(parts.username))
        password = reveal(self.password, folder) if self.password else unquote(parts.password or "")
        tls = _trusting(ca_file) if parts.scheme == "mqtts" else None
        return Endpoint(host, port, username, password or None, tls)


def _trusting(certificate: Path | None) -> ssl.SSLContext:
    try:
        return ssl.create_default_context(cafile=certificate)
    except OSError as error:
        raise UserError(f"{certificate} cannot be used ({error}); name a PEM certificate") from None
