import sqlite3
from contextlib import closing

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from support.inputs import SETTINGS, chunk_of, eventful, recut, stored_tables, tables
from wearwatch.quality.inputs import Chunk, Impedance
from wearwatch.quality.pipeline import Pipeline
from wearwatch.streams.errors import UserError
from wearwatch.streams.reports import Verdicts
from wearwatch.streams.store import Store, Writer, spans, upkeep
from wearwatch.streams.store.codec import pack, unpack
from wearwatch.streams.store.tables import WINDOWS

NOW = 1_797_000_000.0


@pytest.fixture
def writer(tmp_path):
    with Writer(tmp_path / "trial.sqlite", sync=False) as writer:
        yield writer


def verdicts(stamp=1):
    inputs = recut(eventful(), [1500])
    pipeline = Pipeline(next(item for item in inputs if isinstance(item, Chunk)), SETTINGS)
    batches = [results for item in inputs if (results := pipeline.feed([item])).leads]
    return [
        Verdicts(channels=("ch1", "ch2"), origin=NOW, stamp=stamp + n, basis="{}", results=results)
        for n, results in enumerate(batches)
    ]


def write(writer, items, subject="s01"):
    with writer.transaction():
        for item in items:
            writer.add_verdicts(subject, Verdicts.decode(item.encode()), NOW)


VALUES = [
    st.integers(-(2**31), 2**31),
    st.integers(-9999, 9999).map(lambda n: n / 1000),
    st.floats(-1e9, 1e9, width=32) | st.just(np.nan),
    st.floats(-1e15, 1e15),
]


@settings(max_examples=200)
@given(
    st.sampled_from(VALUES).flatmap(
        lambda v: arrays(float, array_shapes(min_dims=2, max_dims=2), elements=v)
    )
)
def test_samples_come_back_exactly(samples):
    assert np.array_equal(unpack(pack(samples), len(samples)), samples, equal_nan=True)


def test_the_store_is_versioned_in_wal_mode_and_syncs_by_default(tmp_path):
    with Writer(tmp_path / "a.sqlite") as writer:
        pragmas = ("user_version", "journal_mode", "synchronous")
        assert [writer.db.execute(f"PRAGMA {p}").fetchone()[0] for p in pragmas] == [1, "wal", 2]


@pytest.mark.parametrize("opener", [Store.open, Writer])
@pytest.mark.parametrize(
    ("sql", "cause"), [("PRAGMA user_version = 2", "newer"), ("PRAGMA application_id = 5", "not a")]
)
def test_a_newer_or_foreign_store_is_refused_untouched(tmp_path, opener, sql, cause):
    path = tmp_path / "a.sqlite"
    with Writer(path) as writer:
        writer.db.execute(sql)
    before = path.read_bytes()
    with pytest.raises(UserError, match=cause):
        opener(path)
    assert path.read_bytes() == before


def test_results_that_come_twice_and_out_of_order_are_stored_once(writer):
    batches = verdicts()
    write(writer, [*reversed(batches), *batches[::2]])
    assert stored_tables(writer) == tables(batch.results for batch in batches)


def test_an_old_result_never_replaces_its_correction(writer):
    corrected, stale = verdicts(stamp=1000), verdicts()
    for batch in stale:
        batch.results.beats = [
            beat._replace(time_s=beat.time_s + 0.001) for beat in batch.results.beats
        ]
    write(writer, stale[:5] + corrected + stale)
    assert stored_tables(writer) == tables(batch.results for batch in corrected)


def test_summaries_count_every_second(writer):
    batches = verdicts()
    write(writer, batches[:7])
    write(writer, batches[5:])
    rows = [
        row for row in tables(b.results for b in batches)["electrodes"] if row.electrode == "AL"
    ]
    for span_s in (spans.MINUTE_S, spans.LONG_S):
        found = spans.electrode_spans(writer, writer.streams()[0], span_s, NOW, NOW + 200)
        for state in ("off", "no_data", "stable"):
            seconds = sum(span.seconds[state] for span in found if span.electrode == "AL")
            assert seconds == sum(row.state == state for row in rows) > 0


def test_a_store_from_before_a_measure_existed_opens_and_gains_its_column(tmp_path):
    path = tmp_path / "a.sqlite"
    with Writer(path) as writer:
        write(writer, verdicts())
        writer.db.execute("ALTER TABLE windows DROP COLUMN bsqi")
    with Store.open(path) as store:
        assert next(store.rows(WINDOWS, store.streams()[0])).values[0] is None
    with Writer(path) as writer:
        write(writer, verdicts(stamp=1000))
        assert stored_tables(writer)["windows"][0].values[0] > 0


def test_a_check_finds_a_changed_sample_and_a_backup_is_whole(writer, tmp_path):
    with writer.transaction():
        for t in (NOW, 5.0):
            writer.add_input("s01", chunk_of([-0.0, 1.5, np.nan, t], t=t), NOW + t % 10)
    upkeep.back_up(writer, tmp_path / "copy.sqlite")
    with writer.transaction():
        writer.db.execute("UPDATE chunks SET samples = ? WHERE id = 1", [pack(np.ones((4, 1)))])
    assert [fault.split(" at ")[0] for fault in upkeep.faults(writer)] == ["the samples of s01"]
    with Store.open(tmp_path / "copy.sqlite") as copy:
        assert list(upkeep.faults(copy)) == []
        assert len(list(copy.chunks(copy.streams()[0]))) == 2


def test_erasing_leaves_no_byte_of_one_subject_and_all_of_another(writer, tmp_path):
    for subject in ("withdrawn", "s01"):
        write(writer, verdicts(), subject)
        reading = Impedance(t=NOW, electrodes=(f"at-{subject}",), freq_hz=(10,), ohm=(1,))
        with writer.transaction():
            writer.add_input(subject, reading, NOW)
            writer.add_input(subject, chunk_of([1, 2], t=NOW, boot=f"of-{subject}"), NOW)
    kept = stored_tables(writer)
    upkeep.erase(writer, "withdrawn")
    content = b"".join(path.read_bytes() for path in tmp_path.iterdir())
    assert b"-withdrawn" not in content
    assert b"of-s01" in content
    assert stored_tables(writer) == kept
    with closing(sqlite3.connect(tmp_path / "trial.sqlite")) as db:
        assert db.execute("SELECT count(DISTINCT stream) FROM leads").fetchone() == (1,)
