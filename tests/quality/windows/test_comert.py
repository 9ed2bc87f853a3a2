import numpy as np
import pytest

from support.spans import drawn_ecg, real_ecg, sine, times
from wearwatch.quality.windows import comert
from wearwatch.quality.windows.pan_tompkins import PanTompkins, band
from wearwatch.quality.windows.spectrum import Spectrum


def score(lead, reference):
    noisy, clean = (PanTompkins(*Spectrum(x).steadied().filtered(band)) for x in (lead, reference))
    return comert.noise_score(noisy, clean, clean.beats())


def test_the_artefact_of_a_known_movement():
    x = 300 + times() + sine(2, 0.4, phase=np.pi / 2) + sine(80, 0.3) * np.hanning(3750)
    spectrum = Spectrum(x).steadied()
    found = comert.artefact(spectrum, *spectrum.filtered(comert.band))
    assert found == pytest.approx((0.8, 0.4**2 / 2), rel=0.03)


@pytest.mark.parametrize("record", ["mitdb/101", "mitdb/109", "mitdb/119"])
def test_clean_ecg_scores_zero(record):
    x, _ = real_ecg(record)
    assert score(x, x) == 0


def test_each_false_and_each_missed_peak_is_one_error():
    ecg, beats = drawn_ecg()
    lead = ecg.copy()
    for r in beats[2:5]:
        lead[r + 120 : r + 140] += 0.45 * ecg[r - 10 : r + 10]
    lead[beats[8] - 100 : beats[8] + 120] = 0
    assert score(lead, ecg) == (3 + 1) / len(beats)


def test_there_is_no_refractory_period():
    ecg, beats = drawn_ecg()
    lead = ecg.copy()
    lead[beats[5] - 60 : beats[5] - 40] += ecg[beats[5] - 10 : beats[5] + 10]
    assert score(lead, ecg) == 1 / len(beats)


@pytest.mark.parametrize(("lag_ms", "errors"), [(24, 0), (32, 2)])
def test_peaks_match_within_25_ms(lag_ms, errors):
    ecg, _ = drawn_ecg()
    assert score(np.roll(ecg, lag_ms // 4), ecg) == errors


def test_the_score_rises_with_real_electrode_motion():
    clean, _ = real_ecg("mitdb/118", 310)
    scores = [score(real_ecg(f"nstdb/118e{db}", 310)[0], clean) for db in ("24", "06", "_6")]
    assert scores[0] < 0.1 < scores[1] < scores[2]
