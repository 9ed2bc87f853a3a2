"""The passwords of the embedded broker, in a file that only its owner can read."""

import json
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

AGENTS_USER = "_agents"
"""A device logs in under its subject's id, and no subject can have this one."""


class Logins:
    def __init__(self, path: Path) -> None:
        self._path = path

    def devices(self) -> dict[str, str]:
        """Each subject's password."""
        return {user: password for user, password in self._read().items() if user != AGENTS_USER}

    def agents_password(self) -> str:
        """It is made when it is first asked for."""
        if password := self._read().get(AGENTS_USER):
            return password
        with self._editing() as logins:
            return logins.setdefault(AGENTS_USER, secrets.token_urlsafe(24))

    def issue(self, subject: str) -> str:
        """A new password for the subject's device. The one before it stops working."""
        with self._editing() as logins:
            logins[subject] = secrets.token_urlsafe(18)
            return logins[subject]

    def revoke(self, subject: str) -> None:
        if subject in self.devices():
            with self._editing() as logins:
                logins.pop(subject, None)

    def _read(self) -> dict[str, str]:
        return json.loads(self._path.read_bytes()) if self._path.exists() else {}

    @contextmanager
    def _editing(self) -> Iterator[dict[str, str]]:
        from filelock import FileLock

        self._path.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(self._path.with_suffix(".lock")):
            logins = self._read()
            yield logins
            write_private(self._path, json.dumps(logins, indent=2))


def write_private(path: Path, text: str) -> None:
    """Replaces a file at one stroke, with one that only its owner can read."""
    draft = path.with_suffix(".draft")
    with open(
        draft, "w", encoding="utf-8", opener=lambda p, flags: os.open(p, flags, 0o600)
    ) as file:
        file.write(text)
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)
