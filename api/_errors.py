"""The one error of this interface."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from ..streams.errors import UserError
from ..streams.messages import MalformedError

_FLAG = re.compile(r"--(rate|unit|channels|impedance|subject)\b(?: (?:HZ|ID|FILE|A,B)\b)?")


class InputError(ValueError):
    """An argument or a file cannot be used. The message gives the cause, then the remedy."""


@contextmanager
def as_input_error() -> Iterator[None]:
    """Turns the commands' errors into ours."""
    try:
        yield
    except (UserError, MalformedError) as error:
        raise InputError(in_keywords(str(error))) from None


def in_keywords(message: str) -> str:
    """Names a keyword argument wherever the message names a flag."""
    return _FLAG.sub(lambda flag: "rate_hz=" if flag[1] == "rate" else f"{flag[1]}=", message)
