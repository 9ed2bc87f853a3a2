"""The simulator against the figures of Joutsen et al. 2024, by a plain offline calculation."""

import numpy as np
import pytest
from scipy import signal

from wearwatch.quality.inputs import Chunk, Impedance
from wearwatch.streams.simulator import Event, Scenario, Simulation, protocol

RATE_HZ = 200
TABLE_2 = {  # at rest, then in movement; each at 0, 24 and 48 h
    "polymer": (28.7, 33.2, 36.5, 10.7, 16.0, 18.2),
    "fabric": (24.3, 24.4, 17.4, 8.2, 4.4, -1.9),
    "fabric_membrane": (25.3, 28.5, 27.2, 7.8, -0.3, 0.3),
    "steel": (36.2, 43.8, 40.9, 29.4, 27.7, 26.5),
    "silver": (36.2, 38.5, 36.5, 30.0, 20.4, 24.2),
    "platinum": (34.3, 40.5, 39.0, 29.7, 31.0, 31.6),
}
TABLE_3 = {
    "polymer": (220, 2.02e6, 4.64e-9),
    "fabric": (249, 8.94e6, 0.440e-9),
    "fabric_membrane": (226, 7.38e6, 0.675e-9),
    "steel": (102, 0.122e6, 60.5e-9),
    "silver": (167, 0.593e6, 59.3e-9),
    "platinum": (48, 0.418e6, 5440e-9),
}


def record(**settings):
    """Both leads in 0.5–40 Hz without mains, the R peaks as samples, and the sweeps."""
    simulation = Simulation(Scenario(**settings))
    pieces = list(simulation.read())
    samples = np.concatenate([p.samples for p in pieces if isinstance(p, Chunk)]).T
    spectrum = np.fft.rfft(signal.detrend(samples))
    freq_hz = np.fft.rfftfreq(samples.shape[1], 1 / RATE_HZ)
    band = np.fft.irfft(spectrum * ((freq_hz >= 0.5) & (freq_hz <= 40)))
    peaks = np.array([round(beat.time_s * RATE_HZ) for beat in simulation.truth().beats])
    return band, peaks, [p for p in pieces if isinstance(p, Impedance)]


def qrs_and_noise(band, peaks, start_s):
    """The two halves of the paper's Equation 1, on the middle 50 s of a minute."""
    peaks = peaks[(peaks >= (start_s + 5) * RATE_HZ) & (peaks < (start_s + 55) * RATE_HZ)]
    qrs = [np.ptp(band[0, r - 10 : r + 10]) for r in peaks]
    around = [np.r_[band[1, r - 200 : r - 10], band[1, r + 10 : r + 200]] for r in peaks]
    return np.median(qrs), np.median(np.sqrt(np.mean(np.square(around), axis=1)))


def pair_ohm(sweeps, pair, start_s, end_s):
    return np.mean([s.ohm for s in sweeps if s.electrodes == pair and start_s <= s.t < end_s], 0)


@pytest.mark.parametrize("material", TABLE_2)
def test_snr_matches_table_2(material):
    movement = (Event(kind="movement", start_s=0, duration_s=60),)
    measured = np.empty((6, 2, 3))
    for seed in range(6):
        for n, test in enumerate(protocol()):
            band, peaks, _ = record(
                material=material, seed=seed, worn_s=test.start_s, duration_s=120, events=movement
            )
            qrs, resting = qrs_and_noise(band, peaks, 60)
            _, moving = qrs_and_noise(band, peaks, 0)
            measured[seed, :, n] = 20 * np.log10(qrs / np.array([resting, moving]))
    assert np.median(measured, axis=0).ravel() == pytest.approx(TABLE_2[material], abs=0.7)


@pytest.mark.parametrize("material", TABLE_3)
def test_sweeps_settle_to_table_3(material):
    runs = [record(material=material, seed=seed, duration_s=600)[2] for seed in range(6)]
    tenth = np.median([pair_ohm(run, ("AL", "AH"), 540, 600) for run in runs], axis=0) / 2
    rs, rd, cd = TABLE_3[material]
    omega = 2 * np.pi * 10.0 ** np.arange(7)
    assert tenth == pytest.approx(np.abs(rs + rd / (1 + 1j * omega * rd * cd)), rel=0.06)
    first = np.median([pair_ohm(run, ("AL", "AH"), 0, 60) for run in runs], axis=0) / 2
    fall = 0.88 if material in ("steel", "silver", "platinum") else 0.77
    assert 1 - tenth / first == pytest.approx(fall, abs=0.025)


@pytest.mark.parametrize("material", ["steel", "fabric"])
def test_snr_levels_out_after_three_to_five_minutes(material):
    band, peaks, _ = record(material=material, duration_s=600)
    noise = np.array([qrs_and_noise(band, peaks, 60 * minute)[1] for minute in range(10)])
    above_db = 20 * np.log10(noise / noise[-1])
    assert above_db[0] > 8
    assert above_db[2] > 1.5
    assert np.abs(above_db[5:]).max() < 1.5


@pytest.mark.parametrize("kind", ["loosening", "drying"])
def test_decay_raises_the_noise_and_impedance_of_its_own_electrode(kind):
    event = Event(kind=kind, electrode="AL", start_s=60, ramp_s=60)
    band, peaks, sweeps = record(worn_s=3600, duration_s=180, events=(event,))
    assert qrs_and_noise(band, peaks, 120)[1] > 4 * qrs_and_noise(band, peaks, 0)[1]
    for pair, rise in ((("AL", "AH"), 5.5), (("C", "AL"), 5.5), (("C", "AH"), 1)):
        after, before = pair_ohm(sweeps, pair, 120, 180), pair_ohm(sweeps, pair, 0, 60)
        assert after / before == pytest.approx(rise, rel=0.15)


def test_the_true_noise_is_the_noise_in_the_signal():
    settings = {"material": "polymer", "worn_s": 3600, "duration_s": 60}
    settings["events"] = (Event(kind="movement", start_s=0),)
    rows = list(Simulation(Scenario(**settings)).truth().electrodes)
    power = sum(row.noise_uv**2 for row in rows if row.electrode != "C") / 60
    assert 1000 * record(**settings)[0][1].std() == pytest.approx(power**0.5, rel=0.05)
