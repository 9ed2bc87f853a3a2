import numpy as np
import pytest
from scipy import ndimage, signal, stats

from support.spans import drawn_ecg, real_ecg
from wearwatch.quality.windows import goyal
from wearwatch.quality.windows.spectrum import Spectrum


def filtered(x):
    return Spectrum(x).steadied().filtered(goyal.band)[0]


def test_psdr_equals_the_areas_under_scipys_welch_spectrum():
    x = filtered(real_ecg()[0])
    hz, density = signal.welch(x, 250, nperseg=500)
    qrs, whole = (np.trapezoid(density[(hz >= 5) & (hz <= high)]) for high in (15, 40))
    assert goyal.psdr(x) == pytest.approx(qrs / whole)


def test_clean_wide_complexes_exceed_the_papers_cut():
    assert goyal.psdr(filtered(real_ecg("mitdb/109")[0])) > 0.8


@pytest.mark.parametrize(("seconds", "starts_s"), [(10, [0]), (15, [0, 5]), (30, [0, 10, 20])])
def test_kurtosis_equals_scipys_after_a_median_filter(seconds, starts_s):
    x = filtered(real_ecg(seconds=seconds)[0])
    smooth = ndimage.median_filter(x, 5)
    values = [stats.kurtosis(smooth[s * 250 : (s + 10) * 250], fisher=False) for s in starts_s]
    assert goyal.kurtosis(x) == pytest.approx(np.mean(values))


@pytest.mark.parametrize("sign", [1, -1])
def test_tp_snr_of_a_known_ripple(sign):
    ecg, beats = drawn_ecg()
    ecg[beats[:-1] + 130], ecg[beats[:-1] + 150] = 0.05, -0.05
    assert goyal.tp_snr_db(sign * ecg, beats) == pytest.approx(20 * np.log10(1.25 / 0.1), abs=0.01)


def test_the_tp_stretch_runs_from_the_foot_of_t_to_that_of_p():
    ecg, beats = drawn_ecg()
    starts, stops = goyal.tp_stretches(ecg, beats)
    # T lies at 260 ms with a deviation of 35 ms, and P at -170 ms with 18 ms.
    assert set(4 * (starts - beats[:-1])) <= set(range(330, 380))
    assert set(4 * (beats[1:] - stops)) <= set(range(205, 240))


@pytest.mark.parametrize("rr_s", [0.28, 0.4, 0.5])
def test_a_fast_heart_leaves_no_tp_stretch(rr_s):
    assert goyal.tp_snr_db(*drawn_ecg(rr_s)) is None


def test_a_wave_that_is_still_falling_has_not_ended_at_its_peak():
    dome = np.tile(np.sin(np.linspace(0, np.pi, 61)), (3, 1))
    assert {goyal._wave_end(size * dome) for size in (1, -1, 0.3, 7e3)} == {60}
