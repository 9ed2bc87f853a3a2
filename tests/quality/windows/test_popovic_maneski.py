import numpy as np
import pytest

from support.spans import sine
from wearwatch.quality.windows import popovic_maneski as pm
from wearwatch.quality.windows.spectrum import Hum, Spectrum

TONES = {0.2: 0.5, 3: 0.1, 9: 0.2, 50: 0.4, 90: 0.3}


def mixture():
    return 300 + sum(sine(hz, rms * np.sqrt(2), seconds=30) for hz, rms in TONES.items())


def test_mains_and_tremor_are_told_from_the_rest():
    assert pm.mains_rms(Spectrum(mixture()), 50) == pytest.approx(0.4, rel=0.005)
    assert pm.tremor_rms(Spectrum(mixture())) == pytest.approx(0.2, rel=0.005)


@pytest.mark.parametrize(("band", "rms"), [(pm.st_band, np.hypot(0.5, 0.1)), (pm.rhythm_band, 0.1)])
def test_wander_is_what_each_high_pass_leaves(band, rms):
    wander = Spectrum(mixture()).steadied(Hum(50, (50,))).filtered(band)
    assert wander.std() == pytest.approx(rms, rel=0.02)


def test_the_histogram_of_a_sine_follows_the_arcsine():
    edges_mv = np.array([0, 0.01, 0.05, 0.1, 0.2, 0.5, 1, 2])
    expected = np.diff(np.arcsin(edges_mv / 2)) * 2 / np.pi
    assert pm.histogram(sine(0.737, 2, seconds=300)) == pytest.approx(expected, abs=0.001)


def test_the_papers_example_of_stretches_of_2_s_and_6_s():
    x = np.repeat([0.1, 0.09, -0.2, -0.09, 0.3], [250, 500, 1, 1500, 100])
    assert pm.quiet(x, 250) == (6.0, 1, 4)


def test_a_dead_lead_is_not_quiet():
    assert pm.quiet(np.zeros(3750), 250, dead=np.arange(3750) >= 750) == (3.0, 0, 1)
    assert pm.quiet(np.zeros(3750), 250, dead=np.ones(3750, bool)) == (0.0, 0, 0)
