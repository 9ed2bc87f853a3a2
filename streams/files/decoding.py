"""From a file's bytes to its text. Every reader of text starts here."""

import codecs
import gzip
import io
import locale
import re
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO, TextIO

from ..errors import UserError

HEAD_BYTES = 1 << 16

_OTHER_FILES = {
    b"PK\x03\x04": "a workbook or a zip archive; save the sheet as CSV, or unpack it",
    b"\xd0\xcf\x11\xe0": "an Excel workbook; save the sheet as CSV",
    b"%PDF": "a PDF; give the recording that it was made from",
}


class _Unzipped(io.RawIOBase):
    """A gzip file that ends where it is damaged, and tells of that."""

    def __init__(self, path: Path, damaged: Callable[[Exception], object]) -> None:
        self._file = gzip.GzipFile(path)
        self._damaged = damaged
        self._ended = False

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        try:
            return 0 if self._ended else self._file.readinto1(buffer)
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            self._ended = True
            self._damaged(error)
            return 0

    def close(self) -> None:
        self._file.close()
        super().close()


def is_gzipped(path: Path) -> bool:
    if path.is_dir():
        raise UserError(f"{path} is a folder; name a file in it")
    if path.exists() and not path.is_file():
        raise UserError(f"{path} is a pipe or a device; save what it gives as a file")
    try:
        with path.open("rb") as file:
            return file.read(2) == b"\x1f\x8b"
    except FileNotFoundError:
        raise UserError(f"{path} does not exist; check the path") from None
    except OSError as error:
        raise UserError(f"{path} cannot be read ({error.strerror}); check the path") from None


def read_head(path: Path) -> bytes:
    """The first bytes, unzipped."""
    with _open_bytes(path, lambda _: None) as file:
        return file.read(HEAD_BYTES)


def decoded(head: bytes) -> str:
    """The first bytes as text; empty if they are none."""
    encoding = _encoding(head)
    return head.decode(encoding, "replace") if encoding else ""


@contextmanager
def open_text(path: Path, damaged: Callable[[Exception], object] | None = None) -> Iterator[TextIO]:
    """Opens UTF-8, UTF-16, UTF-32 or a Windows code page, gzipped or not, with any line ends.

    A damaged gzip file is an error; or, given `damaged`, it ends early and that is called.
    """

    def refuse(error: Exception) -> None:
        raise UserError(f"{path} is a damaged gzip file ({error}); copy it again")

    head = read_head(path)
    for mark, what in _OTHER_FILES.items():
        if head.startswith(mark):
            raise UserError(f"{path} is {what}")
    if not (encoding := _encoding(head)):
        raise UserError(f"{path} is not text, nor a format that wearwatch reads; export it as CSV")
    with io.TextIOWrapper(_open_bytes(path, damaged or refuse), encoding, "replace") as text:
        yield text


def read_text(path: Path) -> str:
    """The whole of a small text file, in which no name may come out garbled."""
    with open_text(path) as text:
        whole = text.read()
        # No Western language has so many accented letters in a row.
        guessed = text.encoding == "cp1252" != locale.getencoding()
        if odd := re.search("[^\0-\x7f]{4}|\ufffd" if guessed else "\ufffd", whole):
            line = whole.count("\n", 0, odd.start()) + 1
            raise UserError(f"{path}, line {line}: its encoding is unknown; save it as UTF-8")
    # A second mark comes from saving twice, and a last Ctrl-Z from DOS tools.
    return whole.lstrip("\ufeff").rstrip("\x1a")


def _open_bytes(path: Path, damaged: Callable[[Exception], object]) -> BinaryIO:
    return io.BufferedReader(_Unzipped(path, damaged)) if is_gzipped(path) else path.open("rb")


def _encoding(head: bytes) -> str | None:
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    head = head.rstrip(b"\0") or head  # A crash may leave zeros where the last lines should be.
    if b"\0" in head:
        even, odd = head[::2].count(0), head[1::2].count(0)
        if min(even, odd) > len(head) / 100 or max(even, odd) < len(head) / 4:
            return None
        return "utf-16-be" if even > odd else "utf-16-le"
    # Text in a code page is next to never valid UTF-8, which in turn may have a stray byte.
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(head)
    if 2 * text.count("\ufffd") <= len(text) - len(text.encode("ascii", "ignore")):
        return "utf-8-sig"
    own = locale.getencoding()
    return own if own.startswith("cp") and own != "cp65001" else "cp1252"
