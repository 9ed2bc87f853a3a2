"""What each released format stored must open whole, for ever. Never remake one of these files.

Each is the backup of a real run: 45 s of a simulated wearer with a gap, a detached electrode, an
acknowledged alert, a failed notification, a note, an impedance sweep, a force and a bad message.
"""

import gzip
import hashlib
from pathlib import Path

import pytest

import wearwatch.api as ww
from support.filled import chunks_of
from support.live import wearwatch
from wearwatch.streams.store import Store, Writer
from wearwatch.streams.store.database import FORMAT

FOLDER = Path(__file__).parents[1] / "stores"


@pytest.fixture(params=range(1, FORMAT + 1), ids="format {}".format)
def path(request, tmp_path):
    packed = (FOLDER / f"format-{request.param}.sqlite.gz").read_bytes()
    (tmp_path / "trial.sqlite").write_bytes(gzip.decompress(packed))
    return tmp_path / "trial.sqlite"


def assert_whole(path):
    def table(name):
        return ww.open_trial(path).table(name, subject="s01")

    samples = table("ecg")[["ch1", "ch2"]].to_numpy().astype("<f8")
    assert hashlib.sha256(samples.tobytes()).hexdigest().startswith("1e7b60f8c44cfd87")
    assert table("beats").time_s.sum() == pytest.approx(708.3669)
    grades = table("quality").grade.value_counts().to_dict()
    assert grades == {"good": 70, "poor": 11, "missing": 4, "fair": 1}
    states = table("electrodes").state.value_counts().to_dict()
    assert states == {"stable": 74, "settling": 40, "off": 9, "no_data": 6}
    assert table("windows").ksqi[0] == pytest.approx(18.372393)
    assert table("gaps")[["cause", "time_s", "end_s"]].values.tolist() == [["lost", 10, 12]]
    assert table("alerts")[["kind", "electrode", "raised_s"]].values.tolist() == [["off", "C", 22]]
    assert set(table("alert_log").event) == {"raised", "not_sent", "acknowledged", "resolved"}
    assert table("marks").text.tolist() == ["Strap tightened – ok"]
    assert table("impedance").ohm.tolist() == [2.4e5, 2.2e5]
    assert table("mounting").force_n.tolist() == [0.9]
    with Store.open(path) as store:
        assert [refused.messages for refused in store.refusals()] == [1]
    assert wearwatch("check", path).returncode == 0


def test_it_is_read_whole(path):
    assert_whole(path)


def test_a_trial_can_go_on_in_it(path):
    with Writer(path, sync=False) as writer, writer.transaction():
        for chunk in chunks_of([[0.5]] * 400, 200.0, ("ecg",)):
            writer.add_input("s02", chunk, chunk.end)
    assert ww.open_trial(path).table("ecg", subject="s02").ecg.tolist() == [0.5] * 400
    assert_whole(path)
