"""What every table of a trial file is built from."""

from typing import Annotated

from msgspec import Meta, Struct

Port = Annotated[int, Meta(ge=1, le=65535)]
Positive = Annotated[float, Meta(gt=0, le=1e7)]


class Table(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """A subclass must repeat `frozen` and `kw_only`."""
