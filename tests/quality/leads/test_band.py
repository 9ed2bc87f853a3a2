import numpy as np
import pytest

from support.judging import judge, noise, offline_band, real, span, synthetic
from support.spans import times


@pytest.mark.parametrize("record", ["mitdb/101", "mitdb/119", "nstdb/118e06"])
def test_the_band_matches_a_zero_phase_filter_of_the_whole_record(record):
    signal = real(record, 40, 300)
    inner = span(4, 36)
    ours, reference = judge(signal).band[0, inner], offline_band(signal)[inner]
    assert np.std(ours - reference) < 0.04 * np.std(reference)
    assert np.ptp(ours) == pytest.approx(np.ptp(reference), rel=0.02)


@pytest.mark.parametrize("kind", ["white", "em", "ma"])
def test_noise_keeps_its_rms(kind):
    assert judge(noise(kind, 40, 0.1)).band.std() == pytest.approx(0.1, rel=0.04)


@pytest.mark.parametrize(
    ("hz", "gain"), [(0.1, 0), (0.5, 0.5), (2, 1), (10, 1), (28, 1), (40, 0.5)]
)
def test_the_gain_is_half_at_both_edges(hz, gain):
    band = judge(np.sin(2 * np.pi * hz * times(40))).band[0, span(10, 30)]
    assert band.std() * np.sqrt(2) == pytest.approx(gain, abs=0.025)


@pytest.mark.parametrize("hz", [49.5, 50, 60, 100])
def test_mains_is_down_by_60_db(hz):
    assert abs(judge(np.sin(2 * np.pi * hz * times(20))).band[0, span(3, 17)]).max() < 1e-3


def test_an_offset_and_a_ramp_leave_no_trace():
    signal = real(seconds=20)
    plain = judge(signal).band
    assert judge(signal + 300).band == pytest.approx(plain, abs=1e-6)
    assert judge(signal + 0.5 * times(20)).band == pytest.approx(plain, abs=0.02)


def test_a_gap_with_a_new_offset_after_it_leaves_no_transient():
    signal = synthetic(30)
    plain = judge(signal).band[0]
    signal[span(12, 15.2)] = np.nan
    signal[span(15.2, 30)] += 300
    judged = judge(signal)
    known = ~np.isnan(signal)
    assert abs(judged.band[0] - plain)[known].max() < 0.15
    assert not judged.band[0, span(12.1, 15.1)].any()
    assert not judged.residual[0, span(12.1, 15.1)].any()


def test_a_sample_lost_on_an_upstroke_leaves_no_step():
    signal = synthetic(20, bpm=60)
    plain = judge(signal).band[0]
    signal[round(10.39 * 250)] = np.nan
    assert abs(judge(signal).band[0] - plain)[span(10.5, 13)].max() < 0.005
