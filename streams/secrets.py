"""Secrets stay out of the trial file: it names where they are."""

import os
from pathlib import Path

from .errors import UserError
from .files.text import read_text


def reveal(value: str, folder: Path) -> str:
    """Follows `env:NAME` or `file:PATH`. Any other text stands for itself."""
    where, _, name = value.partition(":")
    if where == "env":
        if not os.environ.get(name):
            raise UserError(f"the environment variable {name} is not set; set it and start again")
        return os.environ[name]
    return read_text(folder / name).strip() if where == "file" else value
