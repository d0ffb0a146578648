import numpy as np
import pytest

from assortment_gym.model.limits import Limits
from tests import obvious


@pytest.mark.parametrize("products", [1, 3, 8, 9, 40])
def test_projection_is_the_obvious_one_and_feasible(products):
    rng = np.random.default_rng(products)
    for trial in range(200):
        scale = [4, 30, 1_000_000][trial % 3]
        tops = rng.integers(0, scale + 1, products)
        kinds = int(rng.integers(products + 1))
        limits = Limits(tuple(tops.tolist()), int(rng.integers(tops.sum() + 1)), kinds)
        on_hand = limits.project(rng.integers(0, scale, products)) * rng.integers(2, size=products)
        order = rng.integers(0, scale + 3, products)
        levels = limits.project(order, on_hand)
        assert levels.tolist() == obvious.project(order, on_hand, limits)
        assert limits.violation(levels) is None
        assert (limits.project(levels, on_hand) == levels).all()


def test_projection_does_not_favour_low_indices():
    rng, limits = np.random.default_rng(0), Limits((20,) * 6, 9, 4)
    for _ in range(200):
        order, shuffle = rng.permutation(21)[:6], rng.permutation(6)
        assert (limits.project(order)[shuffle] == limits.project(order[shuffle])).all()
