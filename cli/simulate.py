"""`wearwatch simulate`."""

import re
from pathlib import Path
from typing import Annotated, Literal

import typer

from ..streams.errors import UserError
from .output import say


def simulate(
    out: Annotated[
        Path, typer.Option(metavar="FILE", help="A .csv, .edf, .hea (WFDB) or .parquet file.")
    ],
    minutes: Annotated[float, typer.Option(min=0.1, max=1e5, help="How long it is.")] = 20,
    material: Annotated[
        str, typer.Option(help="polymer, fabric, fabric_membrane, steel, silver or platinum.")
    ] = "steel",
    events: Annotated[
        Literal["tour", "protocol", "none"],
        typer.Option(help="One of each fault; the movements of Joutsen et al.; or only settling."),
    ] = "tour",
    seed: Annotated[int, typer.Option(min=0)] = 0,
    rate: Annotated[float, typer.Option(metavar="HZ", min=100, max=2000)] = 200,
) -> None:
    """Write a simulated recording and its ground truth."""
    import msgspec

    from ..streams.export.formats import format_of
    from ..streams.simulated_files import write_simulation
    from ..streams.simulator import Scenario, Simulation, protocol, tour

    format_ = "csv" if out.suffix.lower() == ".txt" else format_of(out)
    if format_ is None:
        raise UserError(f"the name {out} tells no format; end it in .csv, .edf, .hea or .parquet")
    if format_ == "wfdb" and not re.fullmatch(r"[\w-]+", out.stem, re.ASCII):
        raise UserError(f"WFDB cannot name a record {out.stem!r}; use letters, digits, _ and -")
    duration_s = 60 * minutes
    script = {"tour": tour(duration_s), "protocol": protocol(), "none": ()}[events]
    given = {"material": material, "seed": seed, "duration_s": duration_s, "rate_hz": rate}
    try:
        scenario = msgspec.structs.replace(msgspec.convert(given, Scenario), events=script)
    except msgspec.ValidationError:
        raise UserError(f"--material cannot be {material!r}; see --help for the six") from None
    written = write_simulation(Simulation(scenario), out, format_)
    say("Wrote simulated data:\n" + "\n".join(f"  {path}" for path in written))
    say(
        f"Try: wearwatch analyze {out} --impedance {written.impedance} --trial {written.trial} "
        "--out results"
    )
