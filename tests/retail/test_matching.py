from dataclasses import replace

import numpy as np
import pytest

from assortment_gym.scenarios import load_shop
from tests.trading import Shop

ARRIVALS = {"kind": "poisson", "mean": 30}
CATALOGUE = Shop(None, np.array([3.0, 4.0, 5.0]), np.ones(3), None, 0).catalogue()


def test_log_and_catalogue_need_share_only_some_products(write_log):
    path = write_log(("p0|p1|x,p0", 20), ("p0|p1|x,p1", 10), ("p0|p1|x,x", 5), ("p0|p1|x,", 40))
    with pytest.warns(UserWarning, match="left out") as caught:
        shop = load_shop(CATALOGUE, path, arrivals=ARRIVALS)
    assert [str(each.message).split(": ")[-1] for each in caught] == ["'x'", "'p2'"]
    assert shop.names == ("p0", "p1")
    assert shop.attractions == pytest.approx([0.5, 0.25])

    with pytest.warns(UserWarning, match="left out|used the attraction column"):
        shop = load_shop(replace(CATALOGUE, attractions=(1, 1, 0.1)), path, arrivals=ARRIVALS)
    assert shop.attractions == pytest.approx([0.5, 0.25, 0.1])


def test_product_priced_below_cost_is_not_said_to_have_no_price(write_log):
    path = write_log(("p0|p1|x|y|z,p0", 20), ("p0|p1|x|y|z,p1", 9), ("p0|p1|x|y|z,", 40))
    catalogue = replace(CATALOGUE, left_out=("x", "y", "z"))
    with pytest.warns(UserWarning, match="lacks them|never chosen") as caught:
        shop = load_shop(catalogue, path, arrivals=ARRIVALS)
    assert not [each for each in caught if "no price" in str(each.message)]
    assert shop.names == ("p0", "p1")
