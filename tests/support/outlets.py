"""Plain pylsl outlets, with discovery kept on loopback."""

from contextlib import contextmanager

from wearwatch.streams.lsl.library import load

pylsl = load(network=False)


class Outlet:
    """pylsl closes an outlet only when the last reference to it goes."""

    def __init__(self, outlet):
        self.outlet = outlet

    def __getattr__(self, name):
        return getattr(self.outlet, name)


@contextmanager
def plain_outlet(name, labels, units, rate_hz, *, source_id=None, kind="ECG"):
    info = pylsl.StreamInfo(name, kind, len(labels), rate_hz, "float32", source_id or name)
    channels = info.desc().append_child("channels")
    units = [units] * len(labels) if isinstance(units, str) else units
    for label, unit in zip(labels, units, strict=True):
        channel = channels.append_child("channel")
        channel.append_child_value("label", label)
        channel.append_child_value("unit", unit)
    held = Outlet(pylsl.StreamOutlet(info))
    try:
        yield held
    finally:
        held.outlet = None
