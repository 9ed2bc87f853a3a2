"""What an LSL stream says of itself."""

from dataclasses import dataclass
from typing import Any

from ..channels import distinct_names
from .library import load


@dataclass(frozen=True)
class Description:
    name: str
    type: str
    source_id: str
    host: str
    rate_hz: float
    """0 if samples come at no fixed rate."""
    channels: list[str]
    units: list[str]
    """As the stream spells them; empty where it does not say."""


def describe(info: Any) -> Description:
    """Reads a `StreamInfo`. Only one that came from an inlet has the labels and units."""
    labels, units = [], []
    channel = info.desc().child("channels").child("channel")
    for _ in range(info.channel_count()):
        labels.append(channel.child_value("label") or channel.child_value("name"))
        units.append(channel.child_value("unit"))
        channel = channel.next_sibling("channel")
    return Description(
        info.name(),
        info.type(),
        info.source_id(),
        info.hostname(),
        info.nominal_srate(),
        distinct_names(labels),
        units,
    )


def list_streams(*, network: bool, wait_s: float) -> list[Description]:
    """The streams that answer within `wait_s`."""
    pylsl = load(network=network)
    found: list[Description] = []
    for info in pylsl.resolve_streams(wait_s):
        try:
            found.append(describe(pylsl.StreamInlet(info, recover=False).info(timeout=2)))
        except RuntimeError:  # It has gone, or hangs: show what discovery said.
            found.append(describe(info))
    return sorted(found, key=lambda stream: stream.name)
