import inspect

import numpy as np
import pytest

from assortment_gym.benchmarks import speed


@pytest.mark.slow
def test_speed_measures_every_ratio(monkeypatch):
    """Each generator in the module is a group of ratios, so a new one is covered too."""
    by_group = {}

    def recording(group):
        return lambda scale: by_group.setdefault(group.__name__, list(group(scale)))

    groups = dict(inspect.getmembers(speed, inspect.isgeneratorfunction))
    for name, group in groups.items():
        monkeypatch.setattr(speed, name, recording(group))
    ratios = speed.measure_speed(quick=True)

    assert groups
    assert {name for name, found in by_group.items() if found} == groups.keys()
    assert ratios == [ratio for found in by_group.values() for ratio in found]
    assert len({ratio.what for ratio in ratios}) == len(ratios)
    assert all(0 < ratio.value < np.inf for ratio in ratios if "InvMgmt" not in ratio.what)
