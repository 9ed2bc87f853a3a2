"""The rules that every stage keeps, and the words."""

import itertools
import math
import pickle
import subprocess
import sys
from functools import cache
from typing import get_args

import msgspec
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.contact import THREE, chunk, judge
from wearwatch.quality.contact import ContactLimits, ContactTracker, ElectrodeSecond, explain
from wearwatch.quality.contact.rows import Cause
from wearwatch.quality.grid import RATE_HZ, to_grid
from wearwatch.quality.inputs import Chunk, Mark
from wearwatch.quality.leads import LeadJudge
from wearwatch.quality.leads.rows import Judged
from wearwatch.streams.simulator import Scenario, Simulation, tour

SECONDS = 400
MONTAGE = msgspec.structs.replace(THREE, ground="G").montage(["ch1", "ch2"])


def tracker():
    return ContactTracker(MONTAGE, ContactLimits(), calibrated=True)


@cache
def eventful():
    """A judged recording with every kind of fault, its observations, and its rows."""
    samples, seen = np.full(((SECONDS + 2) * 200, 2), np.nan), [Mark(t=50.5, kind="replaced")]
    for piece in Simulation(Scenario(duration_s=SECONDS, events=tour(SECONDS))).read():
        if isinstance(piece, Chunk):
            samples[piece.index :][: len(piece.samples)] = piece.samples
        else:
            seen.append(piece)
    seen.sort(key=lambda observation: observation.t)
    judged = LeadJudge(MONTAGE, calibrated=True).push(to_grid(samples, 200))
    return judged, seen, tracker().push(judged, seen)


def part(judged, start_s, end_s):
    ticks = slice(start_s * RATE_HZ, end_s * RATE_HZ)
    arrays = {
        n: getattr(judged, n)[:, ticks] for n in ("signal", "band", "residual", "rail", "flat")
    }
    beats_s = [beats[(beats >= start_s) & (beats < end_s)] for beats in judged.beats_s]
    return Judged(first_s=start_s, rows=judged.rows[start_s:end_s], beats_s=beats_s, **arrays)


@given(st.lists(st.integers(0, SECONDS), max_size=12) | st.just(list(range(SECONDS))))
def test_rows_do_not_depend_on_pushes_or_on_being_pickled(cuts_s):
    judged, seen, expected = eventful()
    rows, live = [], tracker()
    edges = [0, *sorted(cuts_s), SECONDS]
    for n, (start_s, end_s) in enumerate(itertools.pairwise(edges)):
        rows += live.push(part(judged, start_s, end_s), [o for o in seen if start_s <= o.t < end_s])
        live = pickle.loads(pickle.dumps(live)) if n < 12 else live
    assert rows == expected


def test_the_state_stays_small():
    judged, seen, _ = eventful()
    live, sizes = tracker(), []
    for turn in range(6):
        live.push(judged.shifted(turn * SECONDS), seen if not turn else [])
        sizes.append(len(pickle.dumps(live)))
    assert max(sizes) < 80_000
    assert sizes[-1] < 1.1 * max(sizes[:2])


def assert_plain(rows):
    for row in rows:
        assert {type(value) for value in row} <= {str, int, float, type(None)}
        assert all(math.isfinite(value) for value in row if isinstance(value, float))


def test_rows_hold_plain_values():
    rows = [row for second in eventful()[2] for row in second]
    assert {row.state for row in rows} >= {"no_data", "off", "settling", "degraded", "stable"}
    assert_plain(rows)


@pytest.mark.parametrize("unit", ["mV", "counts"])
@pytest.mark.parametrize("scale", [0.0, 1e-200, 1e12, 1e29, math.nan, math.inf])
def test_any_input_gives_rows_and_none_is_stable(scale, unit):
    samples = np.random.default_rng(0).uniform(0.1, 1, (30 * 200, 2)) * scale
    for rows in judge([chunk(samples, 200, ("ch1", "ch2"), unit)], THREE).rows.values():
        assert len(rows) == 30
        assert "stable" not in {row.state for row in rows}
        assert_plain(rows)


ROW = ElectrodeSecond("C", 0, "degraded", None, None, 0, None, None, None, None)


@pytest.mark.parametrize("cause", get_args(Cause))
def test_every_cause_has_evidence_and_advice(cause):
    assert all(text.endswith(".") for text in explain(ROW._replace(cause=cause)))


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"cause": "hidden", "hidden_by": "RA,LA,LL"}, "behind the fault at RA, LA and LL."),
        ({"cause": "rail", "shared_with": "AH"}, "cannot tell it from AH."),
        ({"cause": "new_contact", "settle_left_s": 170}, "About 3 min to go."),
        ({"cause": "noise", "noise_uv": 120.0, "noise_rise_db": 14.0}, "120 µV, 5 times its"),
        (
            {"cause": "impedance", "impedance_ohm": 2.4e6, "impedance_age_s": 600},
            "2.4 MΩ, as read 10 min ago.",
        ),
    ],
)
def test_the_evidence_gives_the_rows_figures(fields, words):
    assert words in explain(ROW._replace(**fields))[0]


@pytest.mark.parametrize("limits", [{"noise_rise_db": 0}, {"lasting_s": math.nan}, {"snr": 3}])
def test_wrong_limits_are_refused(limits):
    with pytest.raises(msgspec.ValidationError, match=next(iter(limits))):
        msgspec.convert(limits, ContactLimits)


def test_limits_and_words_import_without_numpy():
    code = "import sys, wearwatch.quality.contact; print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
