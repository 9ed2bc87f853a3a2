import numpy as np

from wearwatch.quality.montage import Montage


def test_standard_names_imply_electrodes_that_obey_einthoven_and_goldberger():
    montage = Montage.of(["I", "II", "III", "aVR", "AVL", "avf", "V1"])
    one, two, three, avr, avl, avf, chest = montage.weights
    assert set(montage.electrodes) == {"RA", "LA", "LL", "V1"}
    np.testing.assert_allclose(one + three, two)
    np.testing.assert_allclose(
        [avr, avl, avf], [-(one + two) / 2, (one - three) / 2, (two + three) / 2]
    )
    assert abs(chest.sum()) < 1e-12


def test_any_other_channel_is_a_pair_of_its_own():
    assert Montage.of(["MLII", "x"]).electrodes == ("MLII+", "MLII-", "x+", "x-")


def test_each_set_of_electrodes_has_its_own_noise_lead():
    leads = {"a": ("C1", "H1"), "an": ("L1", "H1"), "b": ("C2", "H2"), "bn": ("L2", "H2")}
    montage = Montage.of([*leads, "gel"], leads, noise_leads=["an", "bn"])
    assert [montage.noise_lead_of(n) for n in range(5)] == [1, None, 3, None, None]
