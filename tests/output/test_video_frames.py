import numpy as np
import pytest

from assortment_gym.output.video_frames import stacked_bars


def frame(names, units):
    return stacked_bars("cycle 1", names, {"sold": np.array(units)}, {"sold": "#0000FF"})


def test_names_and_scale_are_drawn():
    assert (frame(["tea", "jam"], [4, 2]) != frame(["jam", "tea"], [4, 2])).any()
    small, large = frame(["tea"], [4]), frame(["tea"], [16])
    assert (small[:-20] == large[:-20]).all(axis=2).mean() > 0.99
    assert (small[-20:] != large[-20:]).any()


@pytest.mark.parametrize("products", [1, 37, 3000])
def test_frames_of_one_env_have_one_size_whatever_they_show(products):
    names = [f"$\\frac{i} 寿司" + "x" * 80 for i in range(products)]
    empty, full = frame(names, [0] * products), frame(names, [10**6] * products)
    assert empty.shape == full.shape
    assert (full == (0, 0, 255)).all(axis=2).mean() > 0.2 > (empty != empty[0, 0]).mean()
