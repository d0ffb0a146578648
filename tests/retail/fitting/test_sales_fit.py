import datetime
import json

import numpy as np
import pytest
from scipy import stats

from assortment_gym.estimation import fit_sales
from tests.trading import MONDAY, Shop, sales_of, serve, without

# Vulcano, van Ryzin and Ratliff (2012): five products, each withdrawn after its last entry.
VULCANO = [
    [10, 15, 11, 14],
    [11, 6, 11, 8, 20, 16],
    [5, 6, 1, 11, 4, 5, 14, 7, 11],
    [4, 4, 4, 1, 6, 4, 3, 5, 9, 9, 6, 9],
    [0, 2, 0, 0, 1, 0, 1, 3, 0, 3, 3, 5, 2, 3, 3],
]


def column(fit, name):
    return np.array([getattr(each, name) for each in fit.products.values()])


@pytest.mark.parametrize("gap", [1, 7])
def test_attractions_in_vulcanos_table_are_those_of_his_method(gap):
    sold = np.array([row + [-1] * (15 - len(row)) for row in VULCANO]).T
    dates = [MONDAY + datetime.timedelta(gap * period) for period in range(15)]
    fit = fit_sales(sales_of(sold.clip(0), offered=sold >= 0, dates=dates), buying_share=0.7)
    estimates = [0.9409, 0.7541, 0.3679, 0.2189, 0.0516]
    assert column(fit, "attraction") == pytest.approx(estimates, abs=0.03)


def test_sales_without_stock_give_their_means_and_no_buying_share():
    rng = np.random.default_rng(0)
    week = np.tile([1, 1, 1, 1, 1, 2, 0.5], 30)
    sold = rng.poisson(np.outer(week * rng.gamma(10, 0.1, len(week)), [12, 3]))
    fit = fit_sales(sales_of(sold))
    totals = sold.sum(axis=1).reshape(-1, 7)
    assert column(fit, "demand") == pytest.approx(sold.mean(axis=0), rel=1e-3)
    assert [*fit.weekdays.values()] == pytest.approx(totals.mean(axis=0) / totals.mean(), rel=2e-3)
    assert fit.spread == pytest.approx(0.1, abs=0.03)
    assert (fit.buying_share.low, fit.buying_share.high, fit.lost_sales) == (0, 1, None)
    assert {(each.low, each.high) for each in fit.products.values()} == {(0, None)}

    r, parts = 1 / fit.spread, column(fit, "demand") / column(fit, "demand").sum()
    of_totals = stats.nbinom.logpmf(totals, r, r / (r + totals.mean(axis=0))).sum()
    of_parts = stats.multinomial.logpmf(sold, totals.ravel(), parts).sum()
    assert fit.log_likelihood == pytest.approx(of_totals + of_parts, abs=0.01)


def test_share_from_door_counts_has_the_binomial_likelihood_ratio_interval():
    sold, customers = [[30], [50], [20], [40]], [100, 120, 90, 110]
    share = fit_sales(sales_of(sold, customers=customers)).buying_share
    ends = stats.binom.logpmf(140, 420, [share.low, share.high])
    assert ends == pytest.approx(stats.binom.logpmf(140, 420, 1 / 3) - 1.92, abs=0.05)


@pytest.mark.parametrize(
    "arrivals",
    [
        {"kind": "fixed", "count": 40},
        {"kind": "poisson", "mean": 40},
        {"kind": "negative_binomial", "r": 20, "p": 1 / 3},
    ],
    ids=lambda law: law["kind"],
)
def test_known_arrivals_give_the_attractions_in_spite_of_sell_outs(arrivals):
    rng, attractions = np.random.default_rng(1), np.array([0.6, 0.3, 0.1])
    customers = {
        "fixed": np.full(150, 40),
        "poisson": rng.poisson(40, 150),
        "negative_binomial": rng.negative_binomial(20, 1 / 3, 150),
    }[arrivals["kind"]]
    stocked = rng.integers([6, 3, 1], [14, 12, 6], (150, 3))
    sold = serve(attractions, stocked, customers, rng)
    fit = fit_sales(sales_of(sold, stocked), arrivals=arrivals)
    assert column(fit, "attraction") == pytest.approx(attractions, rel=0.13)
    assert fit.buying_share.low < 0.5 < fit.buying_share.high < fit.buying_share.low + 0.1
    assert sum(fit.lost_sales.values()) == pytest.approx(20 - sold.sum(axis=1).mean(), abs=0.8)


def test_door_counts_that_never_change_are_a_fixed_number_of_customers():
    sold = np.random.default_rng(0).multinomial(30, [0.2, 0.3, 0.5], 10)[:, :2]
    _, arrivals = fit_sales(sales_of(sold, customers=[30] * 10)).outlooks()[0]
    assert arrivals.to_dict() == {"kind": "fixed", "count": 30}


def test_products_that_never_sold_or_never_lasted_have_open_ends():
    sold = [[5, 0, units] for units in (3, 6, 4, 7, 2, 5, 4, 6, 3, 5)]
    with pytest.warns(UserWarning, match="'p[01]'") as caught:
        fit = fit_sales(sales_of(sold, stocked=[5, 2, 20]))
    unsold, sold_out = (str(each.message) for each in caught)
    assert "'p1' never sold" in unsold
    assert "'p0' sold out every day" in sold_out
    always, never, _ = fit.products.values()
    assert 6 < always.demand < 15
    assert always.demand_high is None
    assert (never.demand, never.demand_high) == (0, pytest.approx(0.2996, abs=1e-4))
    json.dumps(fit.to_dict(), allow_nan=False)


@pytest.mark.filterwarnings("ignore::UserWarning", "error::RuntimeWarning")
@pytest.mark.parametrize(
    "seed", [*range(9), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(9, 24))]
)
def test_any_small_file_gets_finite_estimates_inside_their_intervals(seed):
    rng = np.random.default_rng(seed)
    shape = rng.choice([1, 2, 5, 16]), rng.integers(1, 4)
    stocked = (rng.integers(0, 4, shape) * rng.lognormal(1, 1.5, shape)).astype(int)
    stocked[0, 0] += 1
    sold = np.minimum(stocked, rng.geometric(0.2, shape) ** rng.integers(1, 3))
    customers = sold.sum(axis=1) + rng.integers(0, 30, len(sold)) if seed % 3 == 0 else None
    fit = fit_sales(sales_of(sold, stocked, customers))
    json.dumps(fit.to_dict(), allow_nan=False)
    assert fit.buying_share.low <= fit.buying_share.estimate <= fit.buying_share.high
    for each in fit.products.values():
        assert each.demand_low <= each.demand <= (each.demand_high or np.inf)
        assert each.low <= each.attraction <= (each.high or np.inf)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("dropped", [(), ("customers",)], ids=["door counts", "stock"])
def test_intervals_cover_the_truth_95_times_in_100(dropped):
    covered = []
    for seed in range(100, 200):
        rng = np.random.default_rng(seed)
        shop = Shop.drawn(rng, products=5)
        cover = rng.choice([0.9, 1.1, 1.4])
        fit = fit_sales(without(shop.trade(rng, 119, cover), *dropped))
        truths = zip(fit.products.values(), shop.choices, shop.attractions, strict=True)
        covered += [
            (
                fit.buying_share.low <= shop.share <= fit.buying_share.high,
                each.demand_low <= choice * shop.traffic.mean() <= (each.demand_high or np.inf),
                each.low <= attraction <= (each.high or np.inf),
            )
            for each, choice, attraction in truths
        ]
    share, demand, attraction = np.mean(covered, axis=0)
    print(f"share {share:.0%}, demand {demand:.0%}, attraction {attraction:.0%}")
    assert min(share, attraction) >= 0.92
    assert 0.92 <= demand <= 0.98
