import numpy as np

from assortment_gym.benchmarks.speed import measure_speed


def test_speed_measures_every_ratio():
    ratios = [ratio for ratio in measure_speed(quick=True) if "InvMgmt" not in ratio.what]
    assert len(ratios) == 16
    assert all(0 < ratio.value < np.inf for ratio in ratios)
