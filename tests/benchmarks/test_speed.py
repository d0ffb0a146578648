import numpy as np
import pytest

from assortment_gym.benchmarks.speed import measure_speed


@pytest.mark.slow
def test_speed_measures_every_ratio():
    ratios = [ratio for ratio in measure_speed(quick=True) if "InvMgmt" not in ratio.what]
    assert len(ratios) == 27
    assert all(0 < ratio.value < np.inf for ratio in ratios)
