import numpy as np
import pytest

from support.circuits import TABLE_3, multisine, rc_ohm
from wearwatch.quality.impedance import fault, fit_rc, halved
from wearwatch.quality.impedance.motion import motion
from wearwatch.quality.impedance.multisine import Multisine

PAIR = ("AH", "AL")


def steel_pair(hz):
    return 2 * rc_ohm(hz, *TABLE_3["steel"])


def complex_ohm(reading):
    return np.array(reading.ohm) * np.exp(1j * np.radians(reading.phase_deg))


@pytest.mark.parametrize(("rate_hz", "tones"), [(2000, 22), (999.7, 22), (250, 11)])
def test_recovers_the_impedance_from_first_touch_on(rate_hz, tones):
    times_s, drive, response = multisine(steel_pair, 5e5, rate_hz)
    recorded = Multisine(drive, response + 0.2 + 0.01 * times_s, rate_hz, 5e5)
    assert recorded.touch_s == pytest.approx(1.3, abs=1 / rate_hz)
    sweeps = recorded.sweeps(PAIR)
    assert [reading.t for reading in sweeps] == pytest.approx(1.3 + 2 * np.arange(5), abs=0.01)
    hz = np.arange(1, tones + 1) ** 2
    for reading in sweeps:
        assert reading.freq_hz == tuple(hz)
        np.testing.assert_allclose(complex_ohm(reading), steel_pair(hz), rtol=1e-6)
    assert fit_rc(halved(sweeps[0])).cd_farad.value == pytest.approx(60.5e-9)


def test_equals_the_ratio_of_ffts_for_periodic_signals():
    _, drive, response = multisine(steel_pair, 5e5, seconds=2, touch_s=0)
    [reading] = Multisine(drive, response, 2000, 5e5).sweeps(PAIR)
    bins = 2 * np.arange(1, 23) ** 2
    expected = -5e5 * np.fft.rfft(response)[bins] / np.fft.rfft(drive)[bins]
    np.testing.assert_allclose(complex_ohm(reading), expected)


def test_gaps_and_lost_contact_leave_their_windows_out():
    _, drive, response = multisine(steel_pair, 5e5, touch_s=0)
    drive[4500] = np.nan
    response[13000:13010] = -10
    response[17000:19000] = 10 * np.sign(drive[17000:19000])
    assert [reading.t for reading in Multisine(drive, response, 2000, 5e5).sweeps(PAIR)] == [
        0,
        4,
        10,
    ]


def test_no_touch_gives_no_sweeps():
    _, drive, response = multisine(steel_pair, 5e5, touch_s=99)
    recorded = Multisine(drive, response, 2000, 5e5)
    assert (recorded.touch_s, recorded.sweeps(PAIR), recorded.trace()) == (None, [], None)


def test_a_small_resistor_hides_the_touch_but_not_the_impedance():
    _, drive, response = multisine(lambda hz: 1e5 + 0 * hz, 1e5)
    recorded = Multisine(drive, response, 2000, 1e5)
    assert recorded.touch_s is None
    first = recorded.sweeps(PAIR)[0]
    assert (first.t, first.ohm[0]) == (2, pytest.approx(1e5))


def test_a_silent_response_is_a_short():
    _, drive, _ = multisine(steel_pair, 5e5)
    assert fault(Multisine(drive, 0 * drive, 2000, 5e5).sweeps(PAIR)[0]) == "short"


@pytest.mark.parametrize("level", [0.0, 0.1, np.nan, "noise"])
def test_a_drive_without_tones_gives_no_sweeps(level):
    noise = np.random.default_rng(0).normal(size=8000)
    drive = noise if level == "noise" else np.full(8000, level)
    assert Multisine(drive, 0.1 * drive, 2000, 5e5).sweeps(PAIR) == []


@pytest.mark.parametrize(("rate_hz", "tone_hz"), [(2000, 484), (1000, 441), (200, 81)])
def test_movement_is_followed_on_the_clearest_tone(rate_hz, tone_hz):
    times_s, drive, response = multisine(steel_pair, 5e5, rate_hz, seconds=30, touch_s=0)
    response *= 1 + 0.1 * np.sin(2 * np.pi * 2 * times_s)
    found_hz, *trace = Multisine(drive, response, rate_hz, 5e5).trace()
    ohm = abs(steel_pair(tone_hz))
    assert found_hz == tone_hz
    assert motion(*trace) == pytest.approx((ohm, 0.2 * ohm, (0.1 * ohm) ** 2 / 2), rel=0.07)


def test_comerts_measures_of_a_settling_stream_with_a_hole():
    times_s = np.arange(0, 30, 0.01) + 0.005
    ohm = 400 - times_s + 5 * np.cos(2 * np.pi * 2 * times_s)
    ohm[2500:2600] = np.nan
    assert motion(times_s, ohm) == pytest.approx((385.5, 10, 12.5), rel=0.01)


def test_slow_streams_give_only_what_they_can_show():
    times_s = np.arange(0, 30, 0.2) + 0.1
    ohm = 400 + 5 * np.cos(2 * np.pi * 0.8 * times_s)
    assert motion(times_s, ohm) == (pytest.approx(400, abs=1), pytest.approx(10, rel=0.05), None)
    assert motion(times_s[::10], ohm[::10])[1:] == (None, None)
    assert motion(times_s, ohm * np.nan) is None
