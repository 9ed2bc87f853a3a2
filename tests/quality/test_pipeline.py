import pickle
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace
from scipy.signal import resample_poly

from support.data import annotated_beats, read_wfdb
from support.inputs import SETTINGS, analyzed, chunk_of, eventful, recut, tables
from wearwatch.quality.alerts.rows import episodes
from wearwatch.quality.inputs import Chunk
from wearwatch.quality.pipeline import Pipeline
from wearwatch.quality.settings import Settings

PLAIN = Settings()
SIZES = st.lists(st.integers(1, 40) | st.integers(41, 9000), min_size=1, max_size=6).filter(
    lambda sizes: np.mean(sizes) > 15
)


def fed_one_by_one(inputs, settings):
    pipeline = Pipeline(next(item for item in inputs if isinstance(item, Chunk)), settings)
    return tables([*(pipeline.feed([item]) for item in inputs), pipeline.finish()])


@cache
def real(record="mitdb/208", seconds=50):
    samples, rate_hz = read_wfdb(record, seconds)
    return chunk_of(samples, float(rate_hz))


@settings(max_examples=10)
@given(SIZES, st.floats(0, 2e9))
def test_real_ecg_gives_the_same_results_however_it_is_cut_and_whenever_it_began(sizes, t0):
    pieces = recut([replace(real(), t=t0)], sizes)
    assert fed_one_by_one(pieces, PLAIN) == analyzed([real()], PLAIN)


@settings(max_examples=6)
@given(SIZES, st.sampled_from([130.2, 200.0, 1000.0]))
def test_so_does_a_recording_with_faults_and_impedance(sizes, rate_hz):
    inputs = eventful(110, rate_hz)
    expected = analyzed(inputs)
    assert all(expected.values())
    assert fed_one_by_one(recut(inputs, [size * 4 for size in sizes]), SETTINGS) == expected


@pytest.mark.parametrize("rate_hz", [100, 360])
def test_a_verdict_looks_two_seconds_ahead_and_no_more(rate_hz):
    samples = resample_poly(real().samples, rate_hz, 360, padtype="line")
    whole = chunk_of(samples, rate_hz)
    early = Pipeline(whole, PLAIN).feed([whole.part(0, 32 * rate_hz)])
    assert early.end_s == 30
    final = analyzed([whole], PLAIN)
    for name, rows in tables([early]).items():
        assert rows == [row for row in final[name] if row.time_s < 30]


@pytest.mark.parametrize(
    ("rate_hz", "leads", "unit", "scale"),
    [(100, 1, "V", 1e-3), (130.5, 2, "uV", 1e3), (512, 3, "counts", 683), (2000, 12, "mV", 1)],
)
def test_any_rate_unit_and_number_of_leads_gives_the_annotated_heart_rate(
    rate_hz, leads, unit, scale
):
    ecg = resample_poly(
        real("mitdb/115", 40).samples[:, 0], round(2 * rate_hz), 720, padtype="line"
    )
    noise = np.random.default_rng(0).normal(0, 0.005, (len(ecg), leads))
    found = analyzed([chunk_of((ecg[:, None] + noise) * scale, rate_hz, unit=unit)], PLAIN)
    annotated = 60 / np.median(np.diff(annotated_beats("mitdb/115", 40)))
    rates = [row.heart_rate_bpm for row in found["leads"] if row.time_s > 5]
    assert len(found["leads"]) == 40 * leads
    assert np.median(rates) == pytest.approx(annotated, abs=3)
    assert {row.state for row in found["electrodes"] if row.time_s == 35} == {"stable"}
    qrs_uv = found["leads"][-1].qrs_uv
    assert qrs_uv is None if unit == "counts" else 1500 < qrs_uv < 3500


def test_the_last_seconds_of_a_recording_are_judged_and_raise_nothing():
    found = analyzed([real("mitdb/115", 40).part(0, round(30.3 * 360))], PLAIN)
    assert [row.time_s for row in found["leads"][::2]] == list(range(30))
    assert {row.grade for row in found["leads"][::2]} == {"good"}
    assert found["turns"] == []
    beats = [beat for beat in found["beats"] if beat.channel == "ch1"]
    assert len(beats) == len(annotated_beats("mitdb/115", 30.3))


def test_a_gap_of_a_year_is_crossed_at_once_and_keeps_the_times_true():
    first, year_s = real("mitdb/115", 40), 365 * 86400
    found = analyzed([first, replace(first, t=year_s)], PLAIN)
    assert [tuple(gap) for gap in found["gaps"]] == [("silent", 40, year_s)]
    assert len(found["leads"]) < 2000
    assert [row.time_s for row in found["leads"] if row.grade != "missing"][-1] == year_s + 39
    assert all(window.time_s % 15 == 0 for window in found["windows"])
    later = [b.time_s - year_s for b in found["beats"] if b.time_s > 50 and b.channel == "ch1"]
    np.testing.assert_allclose(later, annotated_beats("mitdb/115", 40), atol=0.02)
    assert [(e.kind, e.raised_s, e.resolved_s) for e in episodes(found["turns"])] == [
        ("no_data", 50, year_s + 1)
    ]


def test_a_change_of_rate_keeps_the_beats_in_place():
    first = real("mitdb/115", 40)
    halved = resample_poly(first.samples[7200:], 1, 2, padtype="line")
    found = analyzed([first.part(0, 7200), chunk_of(halved, 180, t=20)], PLAIN)
    beats = [beat.time_s for beat in found["beats"] if beat.channel == "ch1"]
    np.testing.assert_allclose(beats, annotated_beats("mitdb/115", 40), atol=0.02)


def test_a_saved_pipeline_goes_on_as_if_nothing_had_happened_and_does_not_grow():
    inputs = recut(eventful(1500), [4000])
    batches, sizes = [], []
    pipeline = Pipeline(next(item for item in inputs if isinstance(item, Chunk)), SETTINGS)
    for item in inputs:
        batches.append(pipeline.feed([item]))
        if isinstance(item, Chunk):
            sizes.append(len(saved := pickle.dumps(pipeline)))
            pipeline = pickle.loads(saved)
    assert tables([*batches, pipeline.finish()]) == analyzed(inputs)
    assert max(sizes[-15:]) < 1.2 * max(sizes[30:45])


def test_the_hardware_s_flags_reach_the_states_and_the_alerts():
    pieces = [item for item in recut(eventful(), [200]) if isinstance(item, Chunk)][:30]
    flagged = [
        replace(c, lead_off=("C",) if c.t >= 20 else (), battery_percent=30 - c.t) for c in pieces
    ]
    found = episodes(analyzed(flagged)["turns"])
    assert [(e.kind, e.electrode) for e in found] == [("battery", None), ("off", "C")]
