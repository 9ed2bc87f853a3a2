import numpy as np
import pandas as pd
import pytest

import wearwatch.api as ww
from support.live import wearwatch


def test_the_command_that_it_suggests_finds_the_true_beats(tmp_path):
    done = wearwatch("simulate", "--out", "a.csv", "--minutes", 1, "--events", "none", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    done = wearwatch(*done.stdout.split("Try: wearwatch ")[1].split(), cwd=tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
    true = pd.read_csv(tmp_path / "a.truth-beats.csv").query("channel == 'ch1'").time_s.to_numpy()
    found = pd.read_csv(tmp_path / "results" / "a" / "beats.csv").time_s.to_numpy()
    assert len(true) > 55
    assert np.mean(abs(true[:, None] - found).min(axis=1) < 0.05) > 0.95
    assert pd.read_csv(tmp_path / "results" / "a" / "electrodes.csv").impedance_ohm.notna().any()


def test_the_seed_decides_the_samples(cli, tmp_path):
    for name, seed in ("a", 1), ("b", 1), ("c", 2):
        cli("simulate", "--out", tmp_path / f"{name}.csv", "--minutes", 0.2, "--seed", seed)
    a, b, c = ((tmp_path / f"{name}.csv").read_bytes() for name in "abc")
    assert a == b != c


@pytest.mark.parametrize("suffix", ["edf", "hea", "parquet"])
def test_each_format_holds_the_samples_and_the_dropout_of_the_csv(cli, tmp_path, suffix):
    for name in ("a.csv", f"a.{suffix}"):
        cli("simulate", "--out", tmp_path / name, "--minutes", 3)
    expected, recording = ww.read(tmp_path / "a.csv").samples(), ww.read(tmp_path / f"a.{suffix}")
    assert np.isnan(expected).any()
    assert (recording.channels, recording.rate_hz, recording.unit) == (("ch1", "ch2"), 200, "mV")
    np.testing.assert_allclose(recording.samples(), expected, atol=1e-9)


@pytest.mark.parametrize(
    ("args", "words"),
    [("a.xls", ".parquet"), ("a.b.hea", "letters"), ("a.csv --material wood", "--material")],
)
def test_a_mistake_is_one_line_and_writes_nothing(cli, tmp_path, args, words):
    name, *rest = args.split()
    assert words in cli("simulate", "--out", tmp_path / name, *rest, status=2).err
    assert not list(tmp_path.iterdir())
