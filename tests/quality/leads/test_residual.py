import numpy as np
import pytest

from support.judging import judge, noise, offline_band, real, span, synthetic
from support.spans import times


def per_second(residual):
    return np.sqrt(np.mean(residual.reshape(-1, 250) ** 2, axis=1))


@pytest.mark.parametrize(
    ("record", "start_s"),
    [("101", 0), ("119", 0), ("109", 0), ("102", 0), ("201", 0), ("208", 300), ("223", 570)],
    ids=["normal", "bigeminy", "block", "paced", "fibrillation", "fusion", "tachycardia"],
)
def test_little_of_a_sick_heart_remains(record, start_s):
    judged = judge(real(f"mitdb/{record}", 60, start_s))
    left = per_second(judged.residual[0, span(5, 60)]) / judged.band.std()
    assert np.median(left) < 0.2
    assert np.quantile(left, 0.9) < 0.35


@pytest.mark.parametrize("kind", ["white", "em", "ma"])
@pytest.mark.parametrize("rms_mv", [0.05, 0.2, 0.6])
def test_the_noise_stays(kind, rms_mv):
    added = noise(kind, 60, rms_mv)
    residual, truth = judge(real("mitdb/115", 60) + added).residual[0], offline_band(added)
    assert residual.std() == pytest.approx(rms_mv, rel=0.2)
    assert np.corrcoef(residual, truth)[0, 1] > 0.8


def test_a_burst_of_noise_does_not_linger_in_the_templates():
    signal = real("mitdb/115", 80)
    clean = per_second(judge(signal).residual[0])
    signal[span(20, 60)] += noise("em", 40, 0.5) * np.hanning(40 * 250) ** 0.2
    after = per_second(judge(signal).residual[0])
    assert np.median(after[63:70]) < 1.3 * np.median(clean[63:70])


def test_movement_in_step_with_the_heart_is_not_learnt_as_part_of_it():
    t = times(90)
    sway = 0.2 * np.sin(2 * np.pi * 2 * t) * (t > 30)
    residual = judge(synthetic(90, bpm=60) + noise("white", 90, 0.015) + sway).residual[0]
    assert residual[span(80, 90)].std() > 0.7 * sway[span(80, 90)].std()


def test_a_t_wave_that_changes_is_not_noise():
    t = times(60)
    t_waves = np.exp(-0.5 * ((t % 1 - 0.68) / 0.05) ** 2) * 0.06 * np.sin(2 * np.pi * t / 7)
    residual = judge(synthetic(60, bpm=60) + t_waves + noise("white", 60, 0.01)).residual[0]
    assert np.median(per_second(residual)) < 0.014


def test_a_trace_of_the_heart_leaves_the_noise_lead():
    heart, own = real("mitdb/119", 90), noise("white", 90, 0.01)
    leak = 0.06 * np.roll(heart, 3)
    judged = judge(heart, own + leak)
    assert judged.band[1].std() > 0.03
    assert judged.residual[1, span(20, 90)].std() == pytest.approx(0.01, rel=0.2)


def test_a_noise_lead_with_no_trace_keeps_its_noise():
    judged = judge(real(seconds=60), noise("em", 60, 0.05))
    assert np.std(judged.residual[1] - judged.band[1]) < 0.1 * judged.band[1].std()
    assert judged.residual[1].std() == pytest.approx(judged.band[1].std(), rel=0.03)
