"""The `wearwatch` command. Each command imports what is slow only when it runs."""

import atexit
import gc
import io
import os
import sys
from typing import Annotated

import typer

from ..streams.errors import UserError
from . import (
    analyze,
    compare,
    export,
    fit,
    info,
    init,
    live,
    multisine,
    notify,
    password,
    replay,
    report,
    simulate,
    status,
    streams,
    upkeep,
)
from .output import complain

COMMANDS = [
    live.demo,
    init.init,
    live.run,
    live.agent,
    live.monitor,
    status.status,
    notify.notify,
    password.password,
    streams.streams,
    replay.replay,
    simulate.simulate,
    info.info,
    analyze.analyze,
    fit.fit,
    multisine.multisine,
    export.export,
    compare.compare,
    report.report,
    upkeep.credentials,
    upkeep.health,
    upkeep.backup,
    upkeep.check,
    upkeep.erase,
]

app = typer.Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)
for command in COMMANDS:
    app.command()(command)


@app.callback(invoke_without_command=True)
def wearwatch(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """Watches the contact of dry ECG electrodes during multi-day wear."""
    if version:
        from importlib import metadata

        print(f"wearwatch {metadata.version('wearwatch')}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        print(context.get_help())


def main() -> None:
    """A user's mistake is one line on stderr, and exit status 2."""
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(name, "1")  # Our arrays are small: threads would only spin.
    # numba and pandas bring so many objects that sweeping them, at exit too, is a tenth of a run.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # Not every code page has Ω, or a subject's name.
    try:
        sys.exit(app(prog_name="wearwatch", standalone_mode=False) or 0)
    except UserError as error:
        complain(str(error))
    except typer.TyperException as error:
        complain(f"{error.format_message().rstrip('.')}; see --help")
    except (PermissionError, FileExistsError, NotADirectoryError, IsADirectoryError) as error:
        complain(f"{error.filename}: {error.strerror}; choose another path")
    except (KeyboardInterrupt, typer.Abort):
        sys.exit(130)
    sys.exit(2)
