import numpy as np
import pytest

from support.data import annotated_beats
from support.judging import column, judge, noise, offline_band, real, share, span, synthetic
from support.spans import times


def joutsen(ecg, noise_lead, beats_s):
    """The paper's Equation 1, offline: the median QRS range and the median RMS around the beats."""
    ecg, noise_lead = offline_band(ecg), offline_band(noise_lead)
    beats = np.rint(beats_s * 250).astype(int)
    beats = beats[(beats > 250) & (beats < len(ecg) - 250), None]
    ranges = np.ptp(ecg[beats + np.arange(-12, 13)], axis=1)
    around = noise_lead[beats + np.r_[-250:-12, 13:250]]
    return np.median(ranges), np.median(np.sqrt(np.mean(around**2, axis=1)))


QRS_MV = np.ptp(offline_band(synthetic(10))[span(3, 7)])


@pytest.mark.parametrize("bpm", [30, 45, 70, 120, 180, 220])
def test_the_heart_rate_of_a_steady_heart(bpm):
    rates = column(judge(synthetic(20, bpm) + noise("white", 20, 0.01)), "heart_rate_bpm")
    assert rates[2:] == pytest.approx([bpm] * 18, rel=0.01)


@pytest.mark.parametrize(
    "record", ["101", "119", "201"], ids=["normal", "bigeminy", "fibrillation"]
)
def test_the_heart_rate_is_that_of_the_annotated_beats(record):
    rates = column(judge(real(f"mitdb/{record}", 60)), "heart_rate_bpm")
    beats_s = annotated_beats(f"mitdb/{record}", 60)
    for second in range(12, 60):
        ends_s = beats_s[beats_s < second + 1]
        intervals_s = np.diff(ends_s)[ends_s[1:] >= ends_s[-1] - 8]
        assert rates[second] == pytest.approx(60 / intervals_s.mean(), rel=0.06)


@pytest.mark.parametrize("instead", [np.nan, 0.0, "white", "em"])
def test_the_heart_rate_is_never_stale(instead):
    lost = noise(instead, 20, 0.02) if isinstance(instead, str) else np.full(5000, instead)
    signal = np.concatenate(
        [synthetic(20, 60) + noise("white", 20, 0.01), lost, synthetic(20, 100)]
    )
    rates = column(judge(signal), "heart_rate_bpm")
    assert rates[23:40] == [None] * 17
    assert rates[44:] == pytest.approx([100] * 16, rel=0.02)


def test_a_beat_lost_in_a_dropout_does_not_slow_the_rate():
    signal = synthetic(30, 60)
    signal[span(15.3, 15.5)] = np.nan
    assert column(judge(signal), "heart_rate_bpm")[2:] == pytest.approx([60] * 28, rel=0.01)


@pytest.mark.parametrize("bpm", [40, 70, 200])
@pytest.mark.parametrize("snr_db", [20, 30, 40])
def test_the_single_lead_snr_of_known_noise(snr_db, bpm):
    judged = judge(synthetic(40, bpm) + noise("white", 40, QRS_MV / 10 ** (snr_db / 20)))
    assert np.median(column(judged, "snr_db")[10:]) == pytest.approx(snr_db, abs=1.5)
    assert set(column(judged, "snr_method")[10:]) <= {"single_lead", "single_lead_held"}
    assert None not in column(judged, "snr_db")


@pytest.mark.parametrize("kind", ["white", "em"])
def test_the_two_lead_snr_is_joutsens(kind):
    shared = noise(kind, 60, 0.02)
    ecg, other = real(seconds=60) + shared, shared + noise("white", 60, 0.01, seed=1)
    qrs_mv, noise_mv = joutsen(ecg, other, annotated_beats("mitdb/101", 60))
    judged = judge(ecg, other)
    assert set(column(judged, "snr_method")) == {"two_lead"}
    assert np.median(column(judged, "qrs_uv")) == pytest.approx(1000 * qrs_mv, rel=0.03)
    assert np.median(column(judged, "noise_uv")) == pytest.approx(1000 * noise_mv, rel=0.07)
    for row, _ in judged.rows:
        assert row.snr_db == pytest.approx(20 * np.log10(row.qrs_uv / row.noise_uv))


@pytest.mark.parametrize("leads", [1, 2])
def test_the_snr_follows_a_change_within_six_seconds(leads):
    t = times(60)
    added = noise("white", 60, QRS_MV / 100) * np.where((t >= 20) & (t < 40), 5, 1)
    snr_db = column(judge(*[synthetic(60) + added, added][:leads]), "snr_db")
    assert snr_db[26:40] == pytest.approx([26] * 14, abs=1.5)
    assert snr_db[46:] == pytest.approx([40] * 14, abs=1.5)


def test_under_movement_the_last_stationary_qrs_range_stands_in():
    moving = noise("white", 50, 0.01) + noise("em", 50, 1.5) * np.clip(times(50) - 20, 0, 1)
    judged = judge(synthetic(50) + moving, moving)
    assert share(column(judged, "snr_method")[25:], "two_lead_held") >= 0.9
    assert column(judged, "qrs_uv")[25:] == pytest.approx([1000 * QRS_MV] * 25, rel=0.05)
    assert max(column(judged, "snr_db")[28:45]) < 5  # Then this stretch of motion wanes.


def test_noise_that_the_noise_lead_cannot_see_lowers_the_snr():
    own = noise("white", 50, QRS_MV / 5) * (times(50) >= 20)
    shared = noise("white", 50, QRS_MV / 100, seed=1)
    judged = judge(synthetic(50) + shared + own, shared)
    assert column(judged, "snr_db")[8:19] == pytest.approx([40] * 11, abs=1.5)
    assert column(judged, "snr_db")[28:] == pytest.approx([14] * 22, abs=2)
    assert {method.removesuffix("_held") for method in column(judged, "snr_method")[28:]} == {
        "single_lead"
    }


def test_a_quiet_lead_that_has_lost_the_heart_has_no_snr():
    signal = synthetic(40) * (times(40) < 20) + noise("white", 40, 0.02)
    rows = [row for (row,) in judge(signal).rows[23:]]
    assert {(row.snr_db, row.snr_method, row.reason) for row in rows} == {
        (None, "no_heartbeat", "no_heartbeat")
    }


@pytest.mark.parametrize("level", [np.nan, 6.0])
def test_a_dead_noise_lead_gives_way_to_the_single_lead_snr(level):
    other = noise("white", 40, 0.01)
    other[span(20, 40)] = level
    judged = judge(real(), other)
    assert column(judged, "snr_method") == ["two_lead"] * 20 + ["single_lead"] * 20
    assert set(column(judged, "grade")) == {"good"}


def test_counts_give_the_same_snr_and_no_microvolts():
    in_mv, in_counts = judge(real()), judge(real() * 731 + 2048, calibrated=False)
    assert column(in_counts, "snr_db") == pytest.approx(column(in_mv, "snr_db"), abs=0.01)
    assert set(column(in_counts, "qrs_uv") + column(in_counts, "noise_uv")) == {None}
