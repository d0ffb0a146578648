import math

import numpy as np
import pytest

from assortment_gym import Instance, expected_profit
from assortment_gym.agents.paper.extensions import (
    optimistic_negative_binomial,
    optimistic_poisson,
)
from assortment_gym.estimation.counting import counting_bounds, counting_estimate
from assortment_gym.model import serving
from tests.playing import make, play
from tests.random_instances import tight_instance


def counters(sales, gaps, cycle, customers):
    values = (sales, np.add(gaps, 3), [3] * len(sales), [cycle], [customers])
    keys = ("total_sales", "total_no_purchases", "pending_no_purchases", "cycle", "total_customers")
    return dict(zip(keys, map(np.array, values), strict=True))


def test_papers_counting_example():
    """Its gaps are 1 and 1 for product 1, and 3 and 0 for product 2."""
    counts, clocks = np.zeros((7, 1, 2), np.int64), np.zeros((5, 1), np.int64)
    slots, gaps = np.zeros(3, np.int64), []
    for levels, choices in ((1, 1), (0, 1, 0)), ((1, 2), (0, 2, 1, 2)):
        counts[serving.STOCKED], tally = levels, 0
        serving.open_shelf(counts[serving.STOCKED, 0], slots)
        for choice in choices:
            tally = serving.try_proposal((choice - 1) % 3, 2, tally, slots)
        serving.close_shelf(0, tally, slots, counts, clocks, np.zeros((3, 1, 2)), False)
        sales, passes, pending = counts[serving.TOTAL_SALES :, 0]
        gaps.append((sales.tolist(), (passes - pending).tolist()))
    assert gaps == [([1, 0], [1, 0]), ([2, 2], [1 + 1, 3 + 0])]
    estimate = counting_estimate(counters(*gaps[1], cycle=2, customers=7), max_attraction=1)
    assert estimate.tolist() == pytest.approx([1, 1 / 1.5])


@pytest.mark.parametrize("scale", [1, 0.1])
@pytest.mark.parametrize(
    ("sales", "gaps"),
    [(9000, 30_000), (9000, 5000), (90_000, 300), (20, 50), (374, 900), (376, 900)],
)
def test_bounds_follow_the_papers_formulas(sales, gaps, scale):
    q = scale * math.log(math.sqrt(3 * 501 * 4000) + 1) / sales
    mu = gaps / sales
    radius = max(math.sqrt(mu), mu) * math.sqrt(48 * q) + 48 * q
    low, high = max(1 / 3, mu - radius), mu + radius
    bounds = counting_bounds(counters([sales, 1, 1], [gaps, 1, 1], 500, 4000), 3.0, scale)
    assert bounds.upper[0] == pytest.approx(1 / low)
    assert bounds.lower[0] == pytest.approx(min(1 / high, 3))
    assert bounds.slack[0] == pytest.approx(math.inf if q > 1 / 48 else max(high / low - 1, 0))


def test_without_a_sale_or_a_gap_the_estimate_is_max_attraction():
    observation = counters([0, 5, 5], [0, 0, 1], 9, 50)
    assert counting_estimate(observation, 2.0).tolist() == [2, 2, 2]
    assert counting_bounds(observation, 2.0).upper.tolist() == [2, 2, 2]


@pytest.mark.parametrize("seed", range(6))
def test_bounds_cover_the_truth_and_make_every_plan_look_at_least_as_good(seed):
    shop = tight_instance(seed, most_products=4)
    revenue = (shop.prices - shop.salvage) / (shop.prices - shop.salvage).max()
    truth = Instance(shop.attractions, revenue, arrivals=shop.arrivals)
    history = play("random", make(shop, horizon=6000), 6000, seed)
    for _, observation, _, _ in history[::300]:
        lower, upper, slack = counting_bounds(observation, shop.max_attraction)
        assert ((lower <= shop.attractions) & (shop.attractions <= upper)).all()
        hope = Instance(upper, np.minimum(1, revenue + slack), arrivals=shop.arrivals)
        for levels in observation["stocked"], shop.limits.top_levels:
            assert expected_profit(hope, levels) >= expected_profit(truth, levels) - 1e-12
    assert np.isfinite(slack).any()


@pytest.mark.parametrize("cycles", [10, 100, 1000])
def test_arrival_estimates_dominate_the_truth_as_often_as_promised(cycles):
    rng = np.random.default_rng(cycles)
    poisson = [optimistic_poisson(cycles, n, 6**0.5).mean for n in rng.poisson(6 * cycles, 2000)]
    assert np.mean(np.less(poisson, 6)) <= 2 / cycles
    assert np.mean(poisson) - 6 == pytest.approx(
        6**0.5 * (math.e - 1) * math.sqrt(math.log(cycles) / cycles), rel=0.05
    )
    totals = rng.negative_binomial(4 * cycles, 0.4, 2000)
    chances = [optimistic_negative_binomial(cycles, n, 15**0.5, 4).p for n in totals]
    assert np.mean(np.greater(chances, 0.4)) <= 4 / cycles
    doubt = math.log(cycles + 2) / (cycles + 1)
    assert np.mean(4 / np.array(chances) - 4) - 6 == pytest.approx(
        7.5 * math.sqrt(24 * doubt) + 48 * doubt, rel=0.05
    )
