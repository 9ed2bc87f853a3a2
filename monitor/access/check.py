"""What must hold before the monitor may listen."""

import ssl
from importlib.util import find_spec

from ...streams.errors import UserError
from ...streams.secrets import reveal
from ...streams.trial import Trial
from ...streams.trial.monitor import is_loopback
from .passwords import is_hash


def check_access(trial: Trial) -> None:
    """Raises `UserError` if the monitor would be open to others, or if nobody could log in."""
    monitor = trial.monitor
    if not monitor.users and not is_loopback(monitor.address):
        raise UserError(
            f"on {monitor.address} the monitor would be open to others without a login; "
            "add monitor.users (see `wearwatch password --help`), or remove monitor.address"
        )
    for user in monitor.users:
        if user.password and not is_hash(reveal(user.password, trial.folder)):
            raise UserError(
                f"the password of {user.name} is not a hash; use what `wearwatch password` prints"
            )
    if monitor.oidc:
        reveal(monitor.oidc.client_secret, trial.folder)
        if not find_spec("authlib") or not find_spec("httpx"):
            raise UserError("monitor.oidc needs an extra; run `pip install 'wearwatch[oidc]'`")
    if monitor.cert_file and monitor.key_file:
        files = trial.folder / monitor.cert_file, trial.folder / monitor.key_file
        try:
            ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(*files, password="")
        except OSError as error:
            raise UserError(
                f"{files[0]} and {files[1]} cannot be used for TLS ({error}); "
                "name a PEM certificate and its key, which must have no passphrase"
            ) from None
