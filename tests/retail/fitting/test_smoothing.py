import datetime
import math

import numpy as np
import pytest
from scipy import stats

from assortment_gym.estimation import fit_sales
from tests.trading import MONDAY, sales_of, serve

WEEK = np.arange(140) % 7


def demands(fit, date=None):
    attractions, arrivals = fit.outlooks(date)[0]
    return arrivals.expected * attractions / (1 + attractions.sum())


def test_demand_is_the_discounted_mean_where_nothing_sold_out():
    sold = np.repeat([[600, 100], [200, 300]], [126, 14], axis=0)
    weights = 0.5 ** (np.arange(140)[::-1] / 14)
    fit = fit_sales(sales_of(sold), half_life=14)
    assert demands(fit) == pytest.approx(weights @ sold / weights.sum(), rel=0.01)
    assert demands(fit_sales(sales_of(sold))) == pytest.approx(sold.mean(axis=0), rel=0.01)


def test_interval_widens_as_fewer_days_count():
    sales = sales_of(np.random.default_rng(0).poisson(20, (140, 2)))
    short, full = (fit_sales(sales, half_life=days).products["p0"] for days in (7, math.inf))
    ratio = (short.demand_high - short.demand_low) / (full.demand_high - full.demand_low)
    assert ratio == pytest.approx((140 / 10.6) ** 0.5, rel=0.25)


def test_steady_shops_mostly_keep_all_their_days_and_share_their_weekdays():
    fits = []
    for seed in range(10):
        rng = np.random.default_rng(seed)
        sold = rng.poisson(np.outer((1 + (WEEK == 5)) * rng.gamma(20, 0.05, 140), [20, 8, 3]))
        fits.append(fit_sales(sales_of(sold), half_life="auto"))
    assert sum(math.isinf(fit.half_life) for fit in fits) >= 8
    mixes = [demands(fit, MONDAY) / demands(fit) for fit in fits]
    assert sum(np.ptp(mix) < 0.01 for mix in mixes) >= 9


def test_rise_in_demand_is_followed_behind_the_sell_outs():
    rng = np.random.default_rng(0)
    attractions = np.repeat([[0.1, 0.1, 0.1], [0.25, 0.1, 0.1]], [100, 40], axis=0)
    stocked = rng.integers([20, 20, 20], [38, 30, 30], (140, 3))
    sold = serve(attractions, stocked, rng.poisson(200, 140), rng)
    fit = fit_sales(sales_of(sold, stocked), half_life="auto", buying_share=0.31)
    assert fit.half_life <= 14
    assert demands(fit)[0] == pytest.approx(200 * 0.25 / 1.45, rel=0.1)
    assert sold[-40:, 0].mean() < 0.85 * 200 * 0.25 / 1.45


def test_weekdays_of_a_product_are_shrunk_towards_the_shops():
    rng = np.random.default_rng(0)
    own = rng.lognormal(0, 0.2, (7, 30))
    sold = rng.poisson(5 * own[WEEK])
    fit = fit_sales(sales_of(sold))
    fitted = [demands(fit, MONDAY + datetime.timedelta(day)) for day in range(7)]
    plain, shared = sold.reshape(20, 7, 30).mean(axis=0), sold.mean(axis=0)
    errors = [np.mean((each - 5 * own) ** 2) for each in (fitted, plain, shared)]
    assert errors[0] < min(errors[1], 0.4 * errors[2])
    assert np.var(fitted - shared) < 0.8 * np.var(plain - shared)


def test_spread_of_a_days_forecast_counts_what_products_vary_on_their_own():
    rng = np.random.default_rng(0)
    fit = fit_sales(sales_of(rng.poisson(30 * rng.gamma(5, 0.2, (140, 10)))))
    assert fit.spread == pytest.approx(0.02, abs=0.01)
    assert 1 / fit.outlooks(MONDAY)[0][1].r == pytest.approx(0.2, abs=0.03)


def test_large_fit_shows_its_progress(capsys):
    sales = sales_of(np.random.default_rng(0).poisson(3, (100, 400)))
    fit_sales(sales)
    assert not capsys.readouterr().err
    fit_sales(sales, progress=True)
    assert "Fitting" in capsys.readouterr().err


def test_lost_sales_are_those_of_recent_days():
    stocked = np.repeat([[60], [17]], [50, 90], axis=0)
    demand = np.random.default_rng(0).poisson(20, stocked.shape)
    fit = fit_sales(sales_of(np.minimum(demand, stocked), stocked), half_life=14, buying_share=0.1)
    excess = np.maximum(np.arange(80) - 17, 0) @ stats.poisson.pmf(np.arange(80), demands(fit)[0])
    assert fit.lost_sales["p0"] == pytest.approx(excess, rel=0.25)
