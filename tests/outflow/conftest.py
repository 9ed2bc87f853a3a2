import sys
from collections import namedtuple

import numpy as np
import pytest

from support.data import read_wfdb
from support.filled import T0, chunks_of, record
from wearwatch.cli.main import main
from wearwatch.quality.inputs import Impedance, Mark, Mounting
from wearwatch.quality.settings import Settings

Night = namedtuple("Night", "path store samples settings")
Done = namedtuple("Done", "status out err")


@pytest.fixture
def cli(capsys, monkeypatch):
    """Runs a command in this process, and checks its exit status."""

    def run(*args, status=0):
        monkeypatch.setattr(sys, "argv", ["wearwatch", *map(str, args)])
        with pytest.raises(SystemExit) as exit_:
            main()
        done = Done(exit_.value.code, *capsys.readouterr())
        assert done.status == status, done.err
        assert not status or done.err.count("\n") == 1
        return done

    return run


@pytest.fixture(scope="session")
def ecg():
    """Two minutes of two leads at 360 Hz, in mV."""
    samples, _ = read_wfdb("mitdb/101", 120)
    samples.setflags(write=False)
    return samples


@pytest.fixture(scope="session")
def night(tmp_path_factory, ecg):
    """A trial file whose store has all kinds of things, and the samples that s01 sent.

    No samples came from 30 s to 45 s, `z` lacks half a second at 50 s, and RA is off from 80 s to
    100 s. Neither the channels nor the electrodes are in the order of the alphabet.
    """
    path = tmp_path_factory.mktemp("night") / "trial.toml"
    path.write_text(
        'name = "night"\ntimezone = "Europe/Oslo"\n'
        'broker = { url = "mqtt://lab:hunter2@127.0.0.1:1" }\n'
        'notify = [{ url = "json://127.0.0.1:1/hunter2" }]\n'
        '[[subjects]]\nid = "s01"\nleads = { z = ["RA", "LL"], a = ["LA", "LL"] }\n'
        '[[subjects]]\nid = "s02"\n[[subjects]]\nid = "s03"\n'
    )
    samples = ecg.copy()
    samples[50 * 360 : 50 * 360 + 180, 0] = np.nan
    samples[80 * 360 : 100 * 360, 0] = 5.115
    chunks = chunks_of(samples, 360.0, ("z", "a"), index=0)
    samples = samples.copy()
    samples[30 * 360 : 45 * 360] = np.nan
    seen = [
        Impedance(t=T0 + 10, electrodes=("RA", "LL"), freq_hz=(1.0, 10.0), ohm=(2.4e5, 2.2e5)),
        Mounting(t=T0 + 12, electrode="LA", force_n=1.5),
        Mark(t=T0 + 35, kind="note", text="=SUM(A1) Ærlig talt; @work", by="kim"),
        Mark(t=T0 + 100, kind="reattached", electrode="RA"),
    ]
    store = path.parent / "data" / "night" / "trial.sqlite"
    settings = Settings(leads={"z": ("RA", "LL"), "a": ("LA", "LL")})
    record(store, "s01", chunks[:30] + chunks[45:] + seen, settings)
    record(
        store, "s02", chunks_of(ecg[: 20 * 360, :1] * 1000, 360.0, ("II",), t0=T0 + 7, unit="uV")
    )
    return Night(path, store, samples, settings)
