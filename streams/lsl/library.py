"""Loads liblsl with discovery kept on this machine, unless the network is asked for."""

from functools import cache
from typing import Any

from ..errors import UserError

# Take care when editing: liblsl meets any flaw in this text, even a comment, by multicasting.
LOOPBACK_CONFIG = """\
[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
ListenAddress = 127.0.0.1
MachineAddresses = {127.0.0.1}
Interfaces = {127.0.0.1}
[lab]
KnownPeers = {127.0.0.1}
[log]
level = -2
"""


@cache
def load(*, network: bool) -> Any:
    """The pylsl module. liblsl reads its settings once, so the first call of a process decides.

    On the network, the lab's own `lsl_api.cfg` applies, if it has one.
    """
    try:
        import pylsl
    except RuntimeError:
        raise UserError(
            "liblsl is not installed; install it and set PYLSL_LIB to its path"
        ) from None
    if not network:
        pylsl.set_config_content(LOOPBACK_CONFIG)
    return pylsl
