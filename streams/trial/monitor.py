"""The trial file's `monitor` table."""

from .table import Port, Table


class Monitor(Table, frozen=True, kw_only=True):
    port: Port = 8501
    address: str = "127.0.0.1"
    url: str | None = None
    """The address that people open, if it is not this machine's; for the links in alerts."""

    @property
    def local_address(self) -> str:
        """Where this machine reaches the monitor."""
        return {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(self.address, self.address)

    @property
    def link(self) -> str:
        host = f"[{self.local_address}]" if ":" in self.address else self.local_address
        return (self.url or f"http://{host}:{self.port}").rstrip("/")
