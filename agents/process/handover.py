"""What a processing agent needs to take over a device without reading its past."""

import logging
import pickle
import zlib
from contextlib import suppress

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from ...quality.inputs import Chunk
from ...quality.settings import Settings
from ...streams.messages import MalformedError, parse
from .checkpoints import load_safely
from .run import Run

log = logging.getLogger(__name__)
EVERY_S = 300


class _Lead(Struct):
    channel: str


class _Second(Struct):
    origin: float
    leads: list[_Lead]


class Handovers:
    """Owners retain their runs at the broker now and then. A run holds the baselines."""

    def __init__(self) -> None:
        self._runs: dict[tuple[str, str], bytes] = {}
        self._origins: dict[tuple[str, tuple[str, ...]], float] = {}

    @staticmethod
    def pack(run: Run) -> bytes:
        return zlib.compress(pickle.dumps(run, protocol=5), 1)

    def take_run(self, subject: str, key: str, payload: bytes) -> None:
        self._runs[subject, key] = payload

    def take_quality(self, subject: str, payload: bytes) -> None:
        with suppress(MalformedError):
            second = parse(payload, _Second)
            self._origins[subject, tuple(lead.channel for lead in second.leads)] = second.origin

    def run(self, subject: str, key: str) -> Run | None:
        """The last that was handed over under the same version and settings."""
        if payload := self._runs.get((subject, key)):
            try:
                return load_safely(zlib.decompressobj().decompress(payload, 2**26))
            except Exception as error:  # A damaged pickle can raise anything.
                log.warning("%s: ignored a handover: %s", subject, error)
        return None

    def blank_run(self, subject: str, first: Chunk, settings: Settings) -> Run | None:
        """One that knows nothing, but counts its seconds from where the earlier results do."""
        origin = self._origins.get((subject, first.channels))
        if origin is None or origin >= first.t - 1:
            return None
        start = replace(
            first, t=origin, samples=np.full_like(first.samples[:1], np.nan), index=None
        )
        run = Run(start, settings)
        run.feed([(0, start)])
        return run
