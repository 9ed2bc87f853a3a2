"""`wearwatch password`."""

import getpass
import sys

from ..streams.errors import UserError
from .output import say


def password() -> None:
    """Hash a password, for a user of the monitor.

    It is asked for, or read from standard input. Put what is printed in the trial file, as the
    `password` of one of `monitor.users`, beside a `name` and a `role` (researcher or viewer).
    """
    from ..monitor.access.passwords import MIN_LENGTH, hash_password

    asked = sys.stdin.isatty()
    typed = getpass.getpass("Password: ") if asked else sys.stdin.readline().rstrip("\r\n")
    if len(typed) < MIN_LENGTH:
        raise UserError(f"the password is too short; use at least {MIN_LENGTH} characters")
    if asked and getpass.getpass("Once more: ") != typed:
        raise UserError("the two passwords differ; try again")
    say(hash_password(typed))
