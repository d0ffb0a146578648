"""Orders for made-up shops, from the files in `shops` or from arrays of sales."""

from pathlib import Path

import numpy as np

from assortment_gym.retail.ordering import wording
from assortment_gym.retail.ordering.dates import DayFilter
from assortment_gym.retail.ordering.plan import Files, plan_order
from tests.trading import Shop, sales_of

SHOPS = Path(__file__).with_name("shops")


def order_from(name, since=None, skip=(), **settings):
    """Order from a file of sales of Rye and Bun, which sell at 3 for a cost of 1."""
    files = Files(
        SHOPS / "catalogue.csv", SHOPS / f"{name}.csv", day_filter=DayFilter.of(since, skip)
    )
    return plan_order(files, **settings)


def order_for(sold, cost=1.0, stocked=None, **settings):
    """Order from the units sold of products that all sell at 3."""
    ones = np.ones(np.shape(sold)[1])
    catalogue = Shop(None, 3 * ones, cost * ones, None, 0).catalogue()
    return plan_order(Files(catalogue, sales_of(sold, stocked)), **settings)


def order_at_prices(sales, prices, **settings):
    """Order from the sales of products that cost 40% of their prices."""
    prices = np.array(prices, float)
    catalogue = Shop(None, prices, 0.4 * prices, None, 0).catalogue()
    return plan_order(Files(catalogue, sales), **settings)


def remarks(order):
    return "\n".join(wording.of_order(order).remarks)


def edited(name, folder, old, new):
    """Copy a file of sales to a folder, with some of its text replaced."""
    path = folder / f"{name}.csv"
    path.write_text((SHOPS / path.name).read_text().replace(old, new))
    return path
