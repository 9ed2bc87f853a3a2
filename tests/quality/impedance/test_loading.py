import numpy as np
import pytest
from scipy import signal

from support.circuits import TABLE_3
from wearwatch.quality.impedance import RcFit, loading
from wearwatch.quality.impedance.fitting import Estimate


def electrode(*values):
    return RcFit(*(Estimate(value, 0.0, True) for value in values), r2=1.0, used_phase=False)


@pytest.mark.parametrize("material", TABLE_3)
@pytest.mark.parametrize("input_ohm", [2e6, 1e9])
def test_equals_a_simulation_of_the_divider(material, input_ohm):
    rs, rd, cd = TABLE_3[material]
    skin = np.array([rd * cd, 1])
    divider = (input_ohm * skin, (input_ohm + 2 * rs) * skin + [0, 2 * rd])
    times_s = np.array([0, 0.1, 0.1 + 1e-8, 1e-8])
    step = [3000 * signal.step(divider, T=[0, t])[1][1] for t in times_s + 1e-12]
    after, soon_after = step[1] - step[0], step[2] - step[3]
    found = loading(electrode(rs, rd, cd), input_ohm)
    assert found.undershoot_uv == pytest.approx(-after, rel=1e-4)
    assert found.recovery_uv_per_s == pytest.approx((soon_after - after) / 1e-8, rel=0.01)


def test_needs_the_3_gigaohms_that_joutsen_cites_for_4_megaohms_and_7_nanofarads():
    dry = electrode(100, 4e6, 7e-9)
    needed_ohm = loading(dry, 2e6).needed_input_ohm
    assert needed_ohm == pytest.approx(3e9, rel=0.1)
    assert [loading(dry, ohm).passes for ohm in (2e6, 0.98 * needed_ohm, needed_ohm)] == [0, 0, 1]


@pytest.mark.parametrize("input_ohm", [1e-3, 1, 50, 150, 1e3])
def test_an_input_that_shorts_the_signal_does_not_pass(input_ohm):
    assert not loading(electrode(*TABLE_3["steel"]), input_ohm).passes
