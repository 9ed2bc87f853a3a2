import copy
import math
import pickle
from functools import cache
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.judging import ONE_LEAD, TWO_LEADS, frames_of, judge, noise, real, span
from support.spans import times
from wearwatch.quality.grid import AHEAD, RATE_HZ, Frames
from wearwatch.quality.leads import LeadJudge
from wearwatch.quality.montage import Montage

ARRAYS = ("signal", "band", "residual", "rail", "flat")


@cache
def eventful():
    """A minute of two leads with ectopic beats, movement, holes, a rail and a flat line."""
    shared = noise("white", 60, 0.01) + noise("em", 60, 0.5) * (abs(times(60) - 15) < 4)
    heart = real("mitdb/119", 60)
    leads = np.array([heart + shared, 0.03 * heart + shared])
    leads[:, span(24.1, 24.15)] = leads[:, span(27.7, 30.2)] = np.nan
    leads[0, span(36.5, 39)] = 6
    leads[:, span(47.9, 52)] = 0
    return frames_of(*leads)


def cut(frames, start, stop):
    return Frames(frames.signal[:, start:stop], frames.held[:, start:stop])


def assert_same(pieces, whole):
    assert [rows for piece in pieces for rows in piece.rows] == whole.rows
    for name in ARRAYS:
        joined = np.hstack([getattr(piece, name) for piece in pieces])
        np.testing.assert_array_equal(joined, getattr(whole, name))
    for lead, beats_s in enumerate(whole.beats_s):
        np.testing.assert_array_equal(np.hstack([p.beats_s[lead] for p in pieces]), beats_s)


@given(st.lists(st.integers(0, 60 * RATE_HZ + AHEAD), max_size=40))
def test_results_do_not_depend_on_how_the_pushes_are_cut(cuts):
    frames, stage = eventful(), LeadJudge(TWO_LEADS, calibrated=True)
    pieces = [stage.push(cut(frames, *ends)) for ends in pairwise([0, *sorted(cuts), len(frames)])]
    assert_same(pieces, LeadJudge(TWO_LEADS, calibrated=True).push(frames))


def test_a_stage_copied_or_pickled_at_every_push_goes_on_the_same():
    frames, stage, pieces = eventful(), LeadJudge(TWO_LEADS, calibrated=True), []
    for start in range(0, len(frames), 173):
        pieces.append(stage.push(cut(frames, start, start + 173)))
        stage = copy.deepcopy(stage) if start % 2 else pickle.loads(pickle.dumps(stage))
    assert_same(pieces, LeadJudge(TWO_LEADS, calibrated=True).push(frames))


def test_each_second_is_given_out_with_the_last_tick_of_its_look_ahead():
    frames, stage, done = eventful(), LeadJudge(TWO_LEADS, calibrated=True), 0
    for second in range(60):
        due = (second + 1) * RATE_HZ + AHEAD
        early, judged = (
            stage.push(cut(frames, done, due - 1)),
            stage.push(cut(frames, due - 1, due)),
        )
        done = due
        assert (early.first_s, early.rows, early.band.shape) == (second, [], (2, 0))
        assert [[row.time_s for row in rows] for rows in judged.rows] == [[second, second]]
        assert all(second <= beat_s < second + 1 for beat_s in judged.beats_s[0])


def test_the_state_is_small_and_does_not_grow():
    frames, stage, sizes = frames_of(real(seconds=60)), LeadJudge(ONE_LEAD, calibrated=True), []
    for _ in range(10):
        stage.push(cut(frames, 0, 60 * RATE_HZ))
        sizes.append(len(pickle.dumps(stage)))
    assert max(sizes) < min(sizes[0] + 500, 100_000)


@pytest.mark.parametrize("calibrated", [True, False])
@pytest.mark.parametrize("scale", [0, 1e-300, 1e-12, 1e12, 1e300, np.inf, np.nan])
def test_any_input_gives_plain_finite_values(scale, calibrated):
    with np.errstate(invalid="ignore"):
        signal = np.array([real(seconds=20), np.sign(np.sin(7 * times(20)))]) * scale
    signal[:, span(8, 9.01)][:, ::2] = np.nan
    frames = Frames(signal, np.diff(np.nan_to_num(signal).clip(-1e300, 1e300), append=0) == 0)
    judged = LeadJudge(TWO_LEADS, calibrated=calibrated).push(frames)
    assert np.isfinite([judged.band, judged.residual]).all()
    for row in (row for rows in judged.rows for row in rows):
        assert {type(value) for value in row} <= {str, int, float, type(None)}
        assert all(math.isfinite(value) for value in row if isinstance(value, float))
        assert row.score is None or 0 <= row.score <= 1


def test_leads_are_judged_each_on_its_own_and_kept_in_order():
    leads = [noise("white", 20, 0.01), real(seconds=20), np.zeros(5000), real("mitdb/119", 20)]
    montage = Montage.of("abcd", {"a": ("L", "H"), "d": ("C", "H")}, noise_leads="a")
    judged = LeadJudge(montage, calibrated=True).push(frames_of(*leads))
    last = judged.rows[-1]
    assert [row.channel for row in last] == list("abcd")
    assert [row.snr_method for row in last] == ["noise_lead", "single_lead", "flat", "two_lead"]
    assert last[1][1:] == judge(leads[1]).rows[-1][0][1:]
