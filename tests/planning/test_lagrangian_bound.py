import math

import numpy as np
import pytest
from scipy import stats

from assortment_gym import Instance, budgets, solve
from assortment_gym.planning.lagrangian_bound import (
    Multipliers,
    branch_and_bound,
    lagrangian,
    lagrangian_bound,
    stratify,
)
from assortment_gym.planning.lattice import plan_values
from assortment_gym.planning.problem import Problem
from tests.playing import make
from tests.random_instances import long_tailed, random_arrivals
from tests.reference import LARGE, name_of


def negative_binomial(r, mean):
    return {"kind": "negative_binomial", "r": r, "p": r / (r + mean)}


def any_small_instance(seed):
    """Every law and limit, zero attractions, zero margins, free leftovers and disposal fees."""
    rng = np.random.default_rng(seed)
    products = int(rng.integers(1, 5))

    def sometimes(value, values):
        return np.where(rng.random(products) < 0.15, value, values)

    prices = rng.uniform(0.1, 10, products)
    costs = prices * sometimes(1, sometimes(0, rng.uniform(0, 0.8, products)))
    salvage = sometimes(-rng.uniform(0, 3), costs * sometimes(1, rng.random(products)))
    customers = 10 ** rng.uniform(-0.5, [2.5, 1.6, 1.3, 1.2][products - 1])
    roomiest = [2000, 60, 16, 8][products - 1]
    return Instance(
        sometimes(0, 10 ** rng.uniform(-2, rng.choice([0.5, 3]), products)),
        prices,
        costs,
        salvage,
        arrivals=random_arrivals(rng, customers),
        capacity=int(rng.integers(0, 2 * customers + 3)) if rng.random() < 0.5 else None,
        product_capacity=rng.integers(0, roomiest, products) if rng.random() < 0.5 else roomiest,
        max_assortment=int(rng.integers(0, products + 1)) if rng.random() < 0.4 else None,
    )


@pytest.mark.parametrize("count", [150, pytest.param(6000, marks=pytest.mark.slow)])
def test_raw_bound_is_never_below_the_optimum(count):
    ratios = []
    for seed in range(count):
        instance = any_small_instance(seed)
        problem, law = Problem.of(instance), instance.arrivals
        lattice, values = plan_values(problem)
        bounds = [lagrangian_bound(problem), branch_and_bound(problem, law.expected, 1 + seed % 9)]
        if law.kind == "negative_binomial":  # any plan may set the strata's costs, however poor
            levels = lattice.levels(int(values.argmax()) if seed % 3 else seed % lattice.plan_count)
            strata = stratify(problem, law.r, levels, 2 + seed % 7)
            bounds.append(np.mean([branch_and_bound(*stratum, 60) for stratum in strata]))
        assert min(bounds) >= values.max() - 1e-10 * (1 + values.max()), seed
        if values.max() > 1e-6:
            ratios.append(min(bounds) / values.max())
    assert np.median(ratios) < 1.05  # so a bound that was a little too low would be caught


@pytest.mark.parametrize("kind", ["fixed", "poisson"])
@pytest.mark.parametrize("v", [0.02, 0.7, 30])
@pytest.mark.parametrize("z", [0.4, 7.3, 900.0])
def test_formula_at_one_z_is_the_sum_over_units(kind, v, z):
    arrivals = {"kind": kind, "count" if kind == "fixed" else "mean": 40_000}
    problem = Problem.of(Instance(v, 5, 1, -0.5, arrivals=arrivals, capacity=35_000))
    below, (part, trials) = np.arange(35_000), math.modf((1 + v) * z)
    sells = stats.poisson.sf(below, v * z)
    if kind == "fixed":
        fewer, more = (stats.binom.sf(below, trials + n, v / (1 + v)) for n in (0, 1))
        sells = fewer + part * (more - fewer)
    units = np.maximum((5.5 - 2) * sells - 1.5 - 0.25, 0).sum()
    bound, _ = lagrangian(problem, z + 3, z, z, Multipliers(mu=2, eta=0.25))
    assert bound - 2 * 3 - 0.25 * 35_000 == pytest.approx(units, rel=1e-9, abs=1e-9)


@pytest.mark.parametrize("attractions", [[1e15, 1e-9, 0], [1e-12] * 3, [1e6] * 3, [0, 0, 0]])
@pytest.mark.parametrize(
    "arrivals",
    [
        {"kind": "fixed", "count": 0},
        {"kind": "fixed", "count": 900},
        {"kind": "poisson", "mean": 1e-9},
        {"kind": "poisson", "mean": 2000},
        negative_binomial(1e6, 300),
        {"kind": "negative_binomial", "r": 1e-3, "p": 2e-3},
    ],
)
def test_extreme_instances_get_a_true_bound_without_a_warning(attractions, arrivals, monkeypatch):
    monkeypatch.setattr(budgets, "BOUND_MIN_STEPS", 10)
    instance = Instance(attractions * 9, [3, 2, 1] * 9, 0.5, arrivals=arrivals)
    with np.errstate(divide="raise", invalid="raise", over="raise"):
        bound = lagrangian_bound(Problem.of(instance))
    assert solve(instance, "lp").expected_profit <= bound * (1 + 1e-9) < math.inf


@pytest.mark.parametrize("case", LARGE, ids=name_of)
def test_best_known_plans_of_the_reference_are_certified_to_a_percent(case):
    best_known = case["plans"][1]["expected_profit"]
    assert (
        best_known < lagrangian_bound(Problem.of(Instance(**case["instance"]))) < 1.01 * best_known
    )


@pytest.mark.parametrize(
    ("change", "gap"),
    [
        ({"capacity": 25, "max_assortment": 8}, 0.03),
        ({"arrivals": negative_binomial(4, 60)}, 0.03),
    ],
)
def test_gap_is_small_under_limits_and_on_uneven_days(change, gap, monkeypatch):
    monkeypatch.setattr(budgets, "SEARCH_WORK", 0)  # the first climb finds a good enough plan
    assert 0 < solve(long_tailed(15, 60, **change)).gap < gap


def drawn(scenario):
    env = make(scenario)
    env.reset(seed=0)
    return env.unwrapped.instance


@pytest.mark.slow
def test_gaps_of_the_docs():
    instances = {name: drawn(name) for name in ("sushi-20", "sushi-50", "random-2")} | {
        "50 by 300": long_tailed(50, 300),
        "200 by 300": long_tailed(200, 300),
        "1,000 by 2,000": long_tailed(1000, 2000),
        "two limits": long_tailed(60, 150, capacity=60, max_assortment=20),
        "negative binomial": long_tailed(60, 150, arrivals=negative_binomial(4, 150)),
        "5 by 10": long_tailed(5, 10),
    }
    for name, instance in instances.items():
        plan, fluid = solve(instance), solve(instance, "lp").upper_bound
        print(f"{name}: LP {fluid / plan.expected_profit - 1:.1%}, gap {plan.gap:.2%}")
        assert 0 < plan.gap < (0.02 if instance.products >= 20 else 0.1)
