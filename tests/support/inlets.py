"""Plain pylsl inlets, kept on loopback."""

import numpy as np

from support.live import wait_for
from wearwatch.streams.lsl.library import load


def inlet_of(name):
    pylsl = load(network=False)
    found = pylsl.resolve_byprop("name", name, timeout=100)
    assert found, f"no stream {name}"
    return pylsl.StreamInlet(found[0], recover=False)


def pull(inlet, count):
    samples, stamps = [], []

    def enough():
        while len(stamps) < count and (got := inlet.pull_chunk(max_samples=count - len(stamps)))[1]:
            samples.extend(got[0])
            stamps.extend(got[1])
        return len(stamps) >= count

    wait_for(enough, "the samples")
    return samples, np.array(stamps)


def described(inlet, key):
    channel, values = inlet.info().desc().child("channels").child("channel"), []
    while not channel.empty():
        values.append(channel.child_value(key))
        channel = channel.next_sibling()
    return values
