"""Real demand: the YAZ data of the ddop package, as a CSV of `date` and a column for each dish.

It is not ours to ship, so these tests run only where YAZ_CSV gives its path.
"""

import os
from dataclasses import replace

import numpy as np
import pytest

from assortment_gym.data import read_sales
from assortment_gym.ordering.plan import plan_order
from tests.trading import Shop

KNOWN_DAYS = 570


@pytest.mark.slow
@pytest.mark.skipif("YAZ_CSV" not in os.environ, reason="needs the YAZ data in YAZ_CSV")
@pytest.mark.parametrize("buying_share", [0.05, None])
@pytest.mark.parametrize("cost", [0.1, 0.3, 0.5, 0.7])
def test_order_earns_as_much_on_later_days_as_each_weekdays_sample_quantile(cost, buying_share):
    sales = read_sales(os.environ["YAZ_CSV"])
    dishes = np.ones(len(sales.names))
    catalogue = Shop(None, dishes, cost * dishes, None, 0).catalogue(names=sales.names)
    known = {name: getattr(sales, name)[:KNOWN_DAYS] for name in ("dates", "sold", "offered")}
    weekdays = np.array([date.weekday() for date in sales.dates])
    is_later = np.arange(len(weekdays)) >= KNOWN_DAYS

    profits = np.zeros(2)
    for weekday in range(7):
        before, after = (np.flatnonzero((weekdays == weekday) & d) for d in (~is_later, is_later))
        date = sales.dates[after[0]]
        order = plan_order(catalogue, replace(sales, **known), date=date, buying_share=buying_share)
        quantile = np.quantile(sales.sold[before], 1 - cost, axis=0, method="inverted_cdf")
        for which, levels in enumerate([order.plan.levels, quantile]):
            profits[which] += (np.minimum(sales.sold[after], levels) - cost * levels).sum()
    print(f"{profits[0] / profits[1]:.1%}")
    assert profits[0] >= 0.99 * profits[1]
