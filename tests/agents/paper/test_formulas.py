"""The problem that each algorithm hands to its oracle, against the paper's formulas.

The counts put each product on another branch: v = 0.25 and 2.5 either side of max(√μ, μ), one
whose upper bound is cut at v_max, one with Q just above 1/48, and one whose r + δ passes 1.
"""

import math

import numpy as np
import pytest

from assortment_gym.agents import make_agent
from assortment_gym.estimation.likelihood import theoretical_kappa
from tests.playing import make, play

N, V_MAX, CYCLES, CUSTOMERS = 5, 4.0, 7, 91
T = CYCLES + 1
SALES = np.array([400_000, 900_000, 700_000, 150, 50_000])
GAPS = np.array([1_600_000, 360_000, 177_000, 15_000, 100_000])
PRICES, COSTS, SALVAGE = np.array([3, 4, 5, 2, 10.0]), np.array([1, 1.5, 2, 0.9, 3]), 0.5
R, OVERAGE = (PRICES - SALVAGE) / 9.5, (COSTS - SALVAGE) / 9.5
POISSON = {"kind": "poisson", "mean": 12}
HEAVY = {"kind": "negative_binomial", "r": 4, "p": 0.25}
KEPT = {"carryover": True, "holding_cost": COSTS - SALVAGE}
Q = math.log(math.sqrt(N * T * CUSTOMERS) + 1) / SALES


def shop(arrivals=POISSON, **arguments):
    money = {"prices": PRICES, "costs": COSTS, "salvage": SALVAGE}
    return make(attractions=0.5, **money, max_attraction=V_MAX, arrivals=arrivals, **arguments)


def spy(beliefs):
    def oracle(instance):
        beliefs.append(instance)
        return [2] * N

    return oracle


def belief(name, env, cycles=CYCLES, **options):
    """What the agent asks its oracle after the counts above."""
    beliefs, (observation, _) = [], env.reset(seed=0)
    if cycles:
        observation |= {
            "total_sales": SALES,
            "total_no_purchases": GAPS + 5000,
            "pending_no_purchases": np.full(N, 5000),
            "cycle": np.array([cycles]),
            "total_customers": np.array([CUSTOMERS]),
        }
    make_agent(name, env, seed=0, oracle=spy(beliefs), **options).predict(observation)
    return beliefs[-1]


def optimism(q):
    """The paper's v_UCB and r̂."""
    mu = GAPS / SALES
    radius = np.maximum(np.sqrt(mu), mu) * np.sqrt(48 * q) + 48 * q
    low, high = np.maximum(1 / V_MAX, mu - radius), mu + radius
    return 1 / low, np.where(q > 1 / 48, 1, np.minimum(1, R + high / low - 1))


def assert_is(instance, attractions, revenue):
    np.testing.assert_allclose(instance.attractions, attractions, rtol=1e-9)
    np.testing.assert_allclose(instance.prices, revenue, rtol=1e-9)
    np.testing.assert_allclose(instance.overage, OVERAGE, rtol=1e-9)


def test_the_counts_reach_every_branch():
    upper, revenue = optimism(Q)
    assert (upper == V_MAX).tolist() == [False, False, True, True, False]
    assert (revenue == 1).tolist() == [False, False, False, True, True]
    assert 1 / 48 < Q[3] < 1 / 24


@pytest.mark.parametrize("scale", [1, 0.3])
def test_ucb_plans_for_the_upper_bounds_and_the_tuned_profits(scale):
    assert_is(belief("ucb", shop(), confidence_scale=scale), *optimism(scale * Q))


def test_ucb_v_only_plans_for_the_upper_bounds_and_the_true_profits():
    assert_is(belief("ucb-v-only", shop()), optimism(Q)[0], R)


def test_greedy_plans_for_the_counting_estimate_and_the_true_profits():
    assert_is(belief("greedy", shop()), SALES / GAPS, R)


@pytest.mark.parametrize("name", ["ucb", "ucb-mle", "ucb-carryover"])
def test_the_first_plan_is_for_the_largest_attraction_and_profit(name):
    assert_is(belief(name, shop(**KEPT), cycles=0), V_MAX, 1)


def test_ucb_carryover_has_its_own_q():
    q = math.log(math.sqrt(N) * CUSTOMERS + 1) / SALES
    assert_is(belief("ucb-carryover", shop(**KEPT)), *optimism(q))


@pytest.mark.parametrize(("given", "a_m"), [(5, 5), (None, math.sqrt(13 + 1))])
def test_ucb_arrivals_is_optimistic_about_tastes_profits_and_a_poisson_mean(given, a_m):
    hope = belief("ucb-arrivals", shop(), max_arrival_std=given)
    assert_is(hope, *optimism(Q))
    bonus = a_m * (math.e - 1) * math.sqrt(math.log(T - 1) / (T - 1))
    assert hope.arrivals.mean == pytest.approx(CUSTOMERS / (T - 1) + bonus, rel=1e-12)


@pytest.mark.parametrize(("given", "a_m"), [(1.5, 1.5), (5, 5), (None, math.sqrt(14 + 14**2 / 4))])
def test_ucb_arrivals_is_optimistic_about_a_negative_binomial_mean(given, a_m):
    hope = belief("ucb-arrivals", shop(HEAVY), max_arrival_std=given)
    assert_is(hope, *optimism(Q))
    spread = max(a_m, a_m**2 / math.sqrt(4)) * math.sqrt(24 * math.log(T + 1) / T)
    mean = CUSTOMERS / (T - 1) + spread + 48 * math.log(T + 1) / T
    assert (hope.arrivals.r, hope.arrivals.p) == pytest.approx((4, 4 / (4 + mean)), rel=1e-12)


def test_ucb_mle_plans_for_the_likelihoods_bounds_and_the_tuned_profits():
    beliefs, kappa = [], 2
    history = play("ucb-mle", shop(), 301, oracle=spy(beliefs), kappa=kappa)[:-1]
    sales, exposure = (
        np.array([step[1][key] for step in history]) for key in ("sales", "exposure")
    )
    customers = history[-1][1]["total_customers"].item()
    alpha = math.sqrt(N / 2 * math.log(1 + 2 * customers / N) + math.log(301)) / (2 * kappa)
    spread = np.exp(alpha / np.sqrt(exposure.sum(axis=0)))

    estimate = beliefs[-1].attractions / spread
    offered = np.arange(exposure.max())[:, None, None] < exposure  # customer, cycle, product
    chances = offered * estimate / (1 + offered @ estimate)[..., None]
    np.testing.assert_allclose(chances.sum(axis=(0, 1)), sales.sum(axis=0), rtol=1e-8)
    assert_is(beliefs[-1], estimate * spread, np.minimum(1, R + spread**2 - 1))
    assert (beliefs[-1].prices[:4] < 1).all()


def test_the_proven_kappa_is_the_papers():
    assert theoretical_kappa(0.2, 1.5, 4) == pytest.approx(0.2 / (math.e * 49))
