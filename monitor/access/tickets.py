"""The cookie that keeps someone logged in, so that an alert's link opens at once."""

import hmac
import math
import secrets
import time

from itsdangerous import BadData, URLSafeSerializer

from ...streams.logins import write_private
from ...streams.secrets import reveal
from ...streams.trial import Trial
from ...streams.trial.monitor import User
from .passwords import NOBODY, matches

LASTS_S = 7 * 86400


class Tickets:
    """A ticket outlasts a restart of the monitor, but not a change of its user's password."""

    def __init__(self, trial: Trial) -> None:
        self.cookie = f"wearwatch_{trial.monitor.port}"
        """Browsers share cookies between the ports of a host."""
        self._monitor = trial.monitor
        self._hashes = {u.name: reveal(u.password or "", trial.folder) for u in trial.monitor.users}
        self._key = signing_key(trial)
        self._signer = URLSafeSerializer(self._key, salt="ticket")
        self._returned_path = trial.work_path("monitor.logouts")
        self._returned = self._read_returned()

    def issue(self, name: str, password: str) -> str | None:
        """None for a wrong name or password. It takes a good part of a second, on purpose."""
        user = self._monitor.user(name)
        if not matches(password, self._hashes[user.name] if user else NOBODY) or not user:
            return None
        until = math.floor(time.time() + LASTS_S)
        return self._signer.dumps([user.name, self._seal(user), secrets.token_hex(12), until])

    def holder(self, ticket: str | None) -> User | None:
        """None unless the ticket is ours and still good."""
        try:
            name, seal, id_, until = self._signer.loads(ticket or "")
        except BadData:
            return None
        user = self._monitor.user(name)
        good = user and seal == self._seal(user) and id_ not in self._returned
        return user if good and time.time() < until else None

    def take_back(self, ticket: str | None) -> None:
        """Ends a login, for pages that are still open and for copies of the cookie too."""
        if self.holder(ticket):
            *_, id_, until = self._signer.loads(ticket or "")
            kept = {key: end for key, end in self._returned.items() if end > time.time()}
            self._returned = kept | {id_: until}
            lines = (f"{key} {end}\n" for key, end in self._returned.items())
            write_private(self._returned_path, "".join(lines))

    def _read_returned(self) -> dict[str, int]:
        path = self._returned_path
        lines = path.read_text("utf-8").splitlines() if path.exists() else []
        return {id_: int(until) for id_, until in map(str.split, lines)}

    def _seal(self, user: User) -> str:
        return hmac.new(self._key.encode(), self._hashes[user.name].encode(), "sha256").hexdigest()


def signing_key(trial: Trial) -> str:
    """Made on first use. Deleting its file logs everyone out at the next start."""
    path = trial.work_path("monitor.key")
    if not path.exists():
        write_private(path, secrets.token_hex(32))
    return path.read_text("utf-8")
