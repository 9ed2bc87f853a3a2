"""The window measures behind the real lead stage, where the heart must first be found."""

import numpy as np
import pytest

from support.spans import drawn_ecg, real_ecg, sine, white, zero_phase
from wearwatch.quality.grid import Frames
from wearwatch.quality.leads import LeadJudge
from wearwatch.quality.montage import Montage
from wearwatch.quality.windows import MEASURES, WindowMeter


def second_window(signal):
    montage = Montage.of(["ecg"])
    frames = Frames(signal[None], np.zeros((1, len(signal)), bool))
    judged = LeadJudge(montage, calibrated=True).push(frames)
    window = WindowMeter(montage, calibrated=True).push(judged)[1]
    return dict(zip((measure.name for measure in MEASURES), window.values, strict=True))


def test_known_noise_on_real_ecg_is_recovered():
    ecg, beats = real_ecg("mitdb/115", start_s=0, seconds=35)
    window = second_window(300 + ecg + sine(50, 1, 35) + sine(8.3, 0.1, 35) + sine(2.3, 0.2, 35))
    assert window["mains_hz"] == 50
    assert window["mains_uv"] == pytest.approx(1000 / np.sqrt(2), rel=0.01)
    assert window["tremor_uv"] == pytest.approx(100 / np.sqrt(2), rel=0.1)
    assert window["rhythm_wander_uv"] == pytest.approx(200 / np.sqrt(2), rel=0.1)
    band = zero_phase(ecg, (0.5, 40), "bandpass")
    qrs = np.median([np.ptp(band[r - 12 : r + 13]) for r in beats[1:-1]])
    assert window["snr_db"] == pytest.approx(20 * np.log10(qrs / np.sqrt(0.025)), abs=1.5)
    inside = beats[1:][(beats[1:] >= 3750) & (beats[1:] < 7500)]
    assert window["mean_rr_ms"] == pytest.approx(4 * np.diff(inside).mean(), rel=0.02)


def test_the_heart_does_not_count_as_noise():
    noise = white(0.01, 35)
    alone, with_heart = second_window(noise), second_window(noise + drawn_ecg(0.9, 35)[0])
    assert with_heart["noise_pp_uv"] == pytest.approx(alone["noise_pp_uv"], rel=0.2)
    assert with_heart["st_longest_quiet_s"] == 15


def test_white_noise_passes_none_of_the_papers_limits():
    window = second_window(white(0.3, 35))
    verdicts = {m.name: m.is_good(window[m.name]) for m in MEASURES}
    assert (verdicts["ksqi"], verdicts["psqi"]) == (False, False)
    assert window["mean_rr_ms"] is window["mains_hz"] is None
