import itertools

import numpy as np
import pytest
from scipy import stats

from assortment_gym import Instance
from assortment_gym.planning.problem import Problem
from assortment_gym.retail.ordering.independent_demand import IndependentDemand, independent_plan

ATTRACTIONS, PRICES, COSTS = np.array([[1.5, 1.0, 0.5], [2.0, 5.0, 9.0], [0.4, 2.0, 2.0]])
LAWS = [
    {"kind": "fixed", "count": 9},
    {"kind": "poisson", "mean": 9},
    {"kind": "negative_binomial", "r": 1.5, "p": 0.15},
]
LEVELS = np.arange(14)


def sales_by_level(instance):
    """A row for each level, summed over every number of customers and of buyers."""
    customers = np.arange(len(instance.arrivals.probabilities))
    buyers = stats.binom.pmf(customers[:, None, None], customers[:, None], ATTRACTIONS / 4)
    return np.minimum(LEVELS[:, None], customers) @ (instance.arrivals.probabilities @ buyers)


@pytest.mark.parametrize("law", LAWS, ids=lambda law: law["kind"])
def test_sales_are_those_of_customers_who_never_switch(law):
    instance = Instance(ATTRACTIONS, PRICES, COSTS, arrivals=law)
    sales = [IndependentDemand(Problem.of(instance), np.full(3, level)).sales for level in LEVELS]
    np.testing.assert_allclose(sales, sales_by_level(instance), atol=1e-10)


@pytest.mark.parametrize("law", LAWS, ids=lambda law: law["kind"])
@pytest.mark.parametrize(
    "limits", [{}, {"capacity": 4}, {"max_assortment": 2}, {"product_capacity": 2}], ids=str
)
def test_plan_is_the_best_of_all_and_its_bound_is_tight(law, limits):
    instance = Instance(ATTRACTIONS, PRICES, COSTS, arrivals=law, **limits)
    profits = sales_by_level(instance) * PRICES - LEVELS[:, None] * COSTS
    plans = np.array(list(itertools.product(LEVELS[:9], repeat=3)))
    allowed = [plan for plan in plans if instance.limits.violation(plan) is None]
    best = max(allowed, key=lambda plan: profits[plan, [0, 1, 2]].sum())
    levels, bound = independent_plan(Problem.of(instance))
    assert levels.tolist() == best.tolist()
    assert bound == pytest.approx(profits[best, [0, 1, 2]].sum())
