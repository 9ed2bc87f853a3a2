"""`wearwatch init`."""

from pathlib import Path
from typing import Annotated

import typer

from ..streams.errors import UserError
from .output import say


def init(
    file: Annotated[Path, typer.Argument(help="Where to write it.")] = Path("trial.toml"),
) -> None:
    """Write a commented trial file."""
    from ..streams.trial import template

    if file.exists():
        raise UserError(f"{file} already exists; name another file")
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text(template(), encoding="utf-8")
    say(f"Wrote {file}. Edit it, then start with: wearwatch run {file}")
