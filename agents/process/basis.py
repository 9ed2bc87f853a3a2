"""Names the version and the settings behind a result."""

import hashlib
from functools import cache
from importlib.metadata import version
from pathlib import Path

import msgspec

from ...quality import pipeline
from ...quality.settings import Settings


def basis_of(settings: Settings) -> str:
    """As JSON."""
    return msgspec.json.encode(_program() | {"settings": settings}).decode()


def short_hash(content: str | bytes) -> str:
    return hashlib.sha256(content.encode() if isinstance(content, str) else content).hexdigest()[
        :16
    ]


@cache
def _program() -> dict[str, object]:
    """The pipeline's code and fitted numbers can change within a version, so they count too."""
    files = sorted(Path(pipeline.__file__).parent.rglob("*"))
    own = (file for file in files if file.is_file() and "__pycache__" not in file.parts)
    code = short_hash(b"".join(file.read_bytes() for file in own))
    return {"version": version("wearwatch"), "code": code}
