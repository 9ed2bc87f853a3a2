import shutil
import time
from contextlib import closing
from types import SimpleNamespace

from wearwatch.agents.record import Record
from wearwatch.streams.trial import TrialFile


def test_the_warning_comes_hours_before_the_disk_is_full(tmp_path, monkeypatch):
    (tmp_path / "trial.toml").write_text('name = "pilot"')
    with closing(Record(file := TrialFile(tmp_path / "trial.toml"))) as record:

        def beat(hours, free_gb):
            monkeypatch.setattr(time, "monotonic", lambda: 3600 * hours)
            monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=free_gb * 1e9))
            with file.trial.store_path.open("r+b") as store:
                store.truncate(round(1e6 + hours * 1e8))  # Sparse, so it takes no room.
            return record.heartbeat()

        assert beat(0, 2).notes == []
        assert beat(0.25, 2).figures["disk_left_h"] == 20
        assert beat(0.26, 2).notes == []
        assert "nearly full" in beat(0.3, 1).notes[0].text
