"""Short versions of the soak and cluster benchmarks, with the same code."""

import pytest

from benchmarks.cluster import fail_over
from benchmarks.soak import soak


@pytest.mark.timeout(600)
def test_a_short_soak_loses_and_doubles_nothing(tmp_path):
    found = soak(tmp_path, hours=0.5, subjects=2, speed=50, seed=1, calm_s=0.5)
    assert len(found.recovery_s) >= 3
    assert found.samples > 680_000
    assert (found.lost, found.doubled, found.changed) == (0, 0, 0)
    assert (found.unlike_rows, found.damage) == (0, [])


@pytest.mark.timeout(600)
def test_a_cluster_outlives_a_node_and_a_worker(tmp_path):
    found = fail_over(tmp_path, subjects=9)
    assert sum(found.owners.values()) == 9
    assert all(found.owners.values())
    assert found.acknowledged > 9 * 40
    assert (found.lost, found.doubled, found.resettled) == (0, 0, 0)
