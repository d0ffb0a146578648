import numpy as np
import pytest

from assortment_gym.model.arrivals import Poisson
from assortment_gym.planning.holding import nights_held_after

ATTRACTIONS = np.array([0.1, 2.0])


def nights(cycle, means):
    return nights_held_after(cycle, [Poisson(mean) for mean in means], ATTRACTIONS)


def test_left_unit_is_held_through_each_closed_day_that_follows():
    assert nights(0, [9, 0, 0, 9, 0]) == pytest.approx([3, 3])
    assert nights(8, [9, 0, 0, 9, 0]) == pytest.approx([2, 2])


def test_left_unit_is_held_one_night_before_a_day_that_is_as_busy():
    assert nights(0, [9]).tolist() == nights(0, [9, 12, 0]).tolist() == [1, 1]


def test_quiet_day_holds_up_a_slow_product_for_longer_than_a_best_seller():
    slow, fast = nights(0, [50, 10])
    assert 1 < fast < slow < 2
