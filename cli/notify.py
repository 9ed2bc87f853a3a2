"""`wearwatch notify`."""

from ..streams.errors import UserError
from .options import TrialPath
from .output import say


def notify(trial: TrialPath) -> None:
    """Send a test message to each of the trial's recipients."""
    from ..agents.alert.notifier import addresses
    from ..streams.trial import load_trial

    loaded = load_trial(trial)
    if not loaded.notify:
        raise UserError(f"{trial} names nobody to notify; add a [[notify]] table with a url")
    failed: list[str] = []
    for address in addresses(loaded):
        body = f"This is a test. Alerts of the trial will reach you here.\n{loaded.monitor_url}"
        if address.send(f"{loaded.name}: test from wearwatch", body, urgent=False):
            say(f"Sent to {address.label}.")
        else:
            failed.append(address.label)
    if failed:
        raise UserError(f"could not send to {', '.join(failed)}; check the url and the service")
