"""Writes trial files."""

from pathlib import Path
from typing import Any

import tomli_w
from msgspec import NODEFAULT, Struct
from msgspec.structs import fields

from .schema import Trial


def template(protocol: str | None = None) -> str:
    """A commented trial file to start from: a plain one, or that of a paper's protocol."""
    name = f"template-{protocol}.toml" if protocol else "template.toml"
    return Path(__file__).with_name(name).read_text(encoding="utf-8")


def save_trial(trial: Trial, path: Path) -> None:
    """Writes the keys that differ from their defaults."""
    table = _plain(trial)
    table.pop("file", None)
    path.write_text(tomli_w.dumps(table), encoding="utf-8")


def _plain(value: Any) -> Any:
    if isinstance(value, Struct):
        config = value.__struct_config__
        table = {config.tag_field: config.tag} if config.tag_field else {}
        for field in fields(value):
            default = (
                field.default if field.default_factory is NODEFAULT else field.default_factory()
            )
            if (item := getattr(value, field.name)) != default and item is not None:
                table[field.encode_name] = _plain(item)
        return table
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, tuple | list) else value
