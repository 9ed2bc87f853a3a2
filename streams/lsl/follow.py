"""Waits for an LSL stream, and stays with it through pauses and restarts."""

import asyncio
import time
from collections.abc import AsyncIterator, Callable
from contextlib import suppress
from typing import Any

from ...quality.inputs import Input
from .inlet import Inlet, Wanted
from .library import load

_POLL_S = 0.25
_SILENT_S = 3.0


async def follow(
    wanted: Wanted, tell: Callable[[str, bool], None], *, network: bool
) -> AsyncIterator[Input]:
    """Listens to every outlet that matches until one delivers, and then to that one alone."""
    pylsl = load(network=network)
    resolver = pylsl.ContinuousResolver()
    label = repr(wanted.name or wanted.source_id)
    inlets: dict[str, Inlet] = {}
    chosen: Inlet | None = None
    strangers: set[str] = set()
    heard = opened = -_SILENT_S
    while True:
        found = {info.uid(): info for info in resolver.results() if _matches(info, wanted)}
        silent = time.monotonic() - heard > _SILENT_S
        if silent:
            for uid in found.keys() - inlets.keys() - strangers:
                with suppress(RuntimeError):
                    inlets[uid] = await asyncio.to_thread(Inlet, pylsl, found[uid], wanted)
                    opened = time.monotonic()
            if time.monotonic() - opened > _SILENT_S:
                tell(_why_silent(label, bool(found), chosen is not None), False)
        for uid, inlet in list(inlets.items()):
            try:
                items = inlet.pull()
            except RuntimeError:
                del inlets[uid]
                continue
            if items:
                chosen, inlets, heard = inlet, {uid: inlet}, time.monotonic()
                # Another device of this name is on another person. It must never stand in.
                own = inlet.about.source_id
                others = {key for key, info in found.items() if info.source_id() != own}
                strangers |= others
                tell(_receiving(label, inlet, len(others)), not others)
                for item in items:
                    yield item
                break
        await asyncio.sleep(_POLL_S)


def _matches(info: Any, wanted: Wanted) -> bool:
    return wanted.name in (None, info.name()) and wanted.source_id in (None, info.source_id())


def _why_silent(label: str, found: bool, delivered: bool) -> str:
    if found:
        return f"the LSL stream {label} sends nothing"
    return f"lost the LSL stream {label}" if delivered else f"waiting for the LSL stream {label}"


def _receiving(label: str, inlet: Inlet, others: int) -> str:
    text = f"receiving the LSL stream {label}"
    if inlet.unscaled:
        text += ", as counts; set `unit` if it has one"
    if others:
        text += f"; {others + 1} devices have that name, so set `source_id` to choose"
    return text
