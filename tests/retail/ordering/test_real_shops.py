"""Real demand, which is not ours to ship.

These tests run only where REAL_SHOPS names a folder of CSV files, each with a `date` and a column
for each product.
"""

import os
from pathlib import Path

import numpy as np
import pytest

from assortment_gym.data import read_sales
from assortment_gym.retail.ordering.plan import Files, plan_order
from tests.trading import Shop

PATHS = sorted(Path(os.environ["REAL_SHOPS"]).glob("*.csv")) if "REAL_SHOPS" in os.environ else []


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("cost", [3, 6])
@pytest.mark.parametrize("path", PATHS, ids=lambda path: path.stem)
def test_order_is_never_a_point_behind_the_weekday_quantile(path, cost):
    sales = read_sales(path)
    ones, days = np.ones(len(sales.names)), len(sales.dates)
    catalogue = Shop(None, 10 * ones, cost * ones, None, 0).catalogue(names=sales.names)
    profits = np.zeros(4)
    for day in np.linspace(days // 2, days - 1, 30).astype(int):
        past, date = sales.on(np.arange(day)[-365:]), sales.dates[day]
        alike = past.sold[[other.weekday() == date.weekday() for other in past.dates]][-8:]
        shelves = [
            plan_order(Files(catalogue, past), date=date).levels,
            np.quantile(alike, 1 - cost / 10, axis=0, method="inverted_cdf"),
            alike[-1],
            sales.sold[day],
        ]
        profits += (10 * np.minimum(shelves, sales.sold[day]) - cost * np.array(shelves)).sum(
            axis=1
        )
    ours, quantile, last_week = 100 * profits[:3] / profits[3]
    print(
        f"{path.stem}, cost {cost}: {ours:.1f}, quantile {quantile:.1f}, last week {last_week:.1f}"
    )
    assert ours >= quantile - 1
