"""`wearwatch init`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from ..streams.errors import UserError
from .output import say

Protocol = Literal["joutsen", "qin", "goyal", "comert", "popovic-maneski"]

_PROTOCOL_HELP = (
    "Follow a paper: joutsen (48 h of wear), qin (dry against gel), goyal (material and skin), "
    "comert (pressure and padding) or popovic-maneski (the first 30 s of contact)."
)


def init(
    file: Annotated[Path, typer.Argument(help="Where to write it.")] = Path("trial.toml"),
    protocol: Annotated[Protocol | None, typer.Option(metavar="NAME", help=_PROTOCOL_HELP)] = None,
) -> None:
    """Write a commented trial file."""
    from ..streams.trial import load_trial, template

    if file.exists():
        raise UserError(f"{file} already exists; name another file")
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text(template(protocol), encoding="utf-8")
    if any(subject.recordings for subject in load_trial(file).subjects):
        say(f"Wrote {file}. List your recordings, then: wearwatch report {file} --out report.html")
    else:
        say(f"Wrote {file}. Edit it, then start with: wearwatch run {file}")
