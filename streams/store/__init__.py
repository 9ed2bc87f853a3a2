"""The trial store: one SQLite file. The recorder alone writes it, and anyone may read it."""

from .reader import Store, Stream
from .writer import Writer

__all__ = ["Store", "Stream", "Writer"]
