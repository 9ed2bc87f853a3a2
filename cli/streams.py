"""`wearwatch streams`."""

from typing import Annotated

import typer

from .output import print_table, say

Network = Annotated[bool, typer.Option("--network", help="Use LSL on the lab's network too.")]


def streams(
    network: Network = False,
    wait: Annotated[float, typer.Option(metavar="S", min=0.1, help="How long to listen.")] = 1.5,
) -> None:
    """List LSL streams with their channels, units and rates."""
    from ..streams.lsl.describe import list_streams

    found = list_streams(network=network, wait_s=wait)
    if not found:
        hint = "" if network else " Add --network to look on other machines."
        say(f"No LSL stream answers.{hint}")
        return
    rows = [
        [
            stream.name,
            stream.type,
            f"{stream.rate_hz:g} Hz" if stream.rate_hz else "irregular",
            stream.source_id,
            stream.host,
            ", ".join(
                f"{name} ({unit or 'no unit'})"
                for name, unit in zip(stream.channels, stream.units, strict=True)
            ),
        ]
        for stream in found
    ]
    print_table(["name", "type", "rate", "source_id", "host", "channels"], rows)
