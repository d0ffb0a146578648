import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

from assortment_gym import Instance, Plan, expected_profit, simulated_profit, solve
from assortment_gym.planning.choice.simulation_search import simulation_search
from assortment_gym.planning.choice.spill import Diversions
from assortment_gym.planning.evaluator import evaluator_of
from assortment_gym.planning.lattice import plan_values
from assortment_gym.planning.problem import Problem
from tests.choice import KINDS, KNOWN, random_shop
from tests.playing import make

LIMITS = [{"capacity": 9}, {"capacity": 12, "max_assortment": 2}, {"product_capacity": 3}]


def quick_search(instance, effort=0.03):
    problem, rng = Problem.apart_from_model(instance), np.random.default_rng(0)
    levels = simulation_search(problem, instance.choice_model, rng, effort=effort)
    assert instance.limits.violation(levels) is None
    return levels


def nested_20(seed, **arguments):
    env = make("nested-20", **arguments)
    env.reset(seed=seed)
    return env.unwrapped.instance


@pytest.mark.parametrize("case", KNOWN)
def test_optimum_is_the_known_one(case):
    plan = solve(Instance(**case["instance"]))
    assert plan.levels.tolist() == case["optimal_levels"]
    assert plan.expected_profit == pytest.approx(case["optimal_profit"], abs=1e-9)
    assert (plan.is_optimal, plan.gap, plan.standard_error) == (True, 0, 0)
    assert plan.upper_bound == plan.expected_profit


@pytest.mark.parametrize("kind", KINDS)
def test_exact_oracle_gives_every_plan_its_own_expected_profit(kind):
    limits = {"capacity": 4, "max_assortment": 3, "product_capacity": [3, 0, 1, 4, 2]}
    instance = random_shop(kind, 5, 5, np.random.default_rng(0), **limits)
    lattice, values = plan_values(Problem.apart_from_model(instance), instance.choice_model)
    alone = [expected_profit(instance, lattice.levels(plan)) for plan in range(len(values))]
    assert values == pytest.approx(alone, abs=1e-9)


def test_exact_oracle_can_ask_about_more_assortments_than_fit_in_one_call():
    instance = random_shop("nested", 150, 3, np.random.default_rng(0), capacity=2)
    lattice, values = plan_values(Problem.apart_from_model(instance), instance.choice_model)
    for plan in range(0, len(values), 997):
        assert values[plan] == pytest.approx(expected_profit(instance, lattice.levels(plan)))


def test_search_is_near_the_optimum_of_small_shops():
    rng, shares = np.random.default_rng(0), []
    for kind, limits in itertools.product(KINDS, LIMITS):
        instance = random_shop(kind, 5, rng.uniform(6, 20), rng, **limits)
        best = solve(instance, "exact").expected_profit
        shares.append(expected_profit(instance, quick_search(instance)) / best)
    assert np.mean(shares) > 0.995


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_full_search_is_within_half_a_percent_of_every_optimum(kind):
    rng = np.random.default_rng(1)
    for products, limits in itertools.product([4, 6, 8], LIMITS):
        instance = random_shop(kind, products, rng.uniform(6, 25), rng, **limits)
        best = solve(instance, "exact").expected_profit
        assert 0.995 * best < solve(instance, "search").expected_profit <= best + 1e-9


@pytest.mark.parametrize(
    ("seed", "arguments"),
    [
        (0, {}),
        pytest.param(1, {"capacity": 40}, marks=pytest.mark.slow),
        pytest.param(2, {"max_assortment": 6}, marks=pytest.mark.slow),
        pytest.param(3, {"products": 100}, marks=pytest.mark.slow),
    ],
)
def test_search_among_nests_that_do_not_matter_equals_the_logits_solve(seed, arguments):
    model = {"kind": "nested", "nests": 5, "dissimilarity": 1}
    instance = nested_20(seed, choice_model=model, **arguments)
    logit, plan = replace(instance, choice_model=None), solve(instance)
    exact = expected_profit(logit, plan.levels)
    assert exact > 0.995 * solve(logit).expected_profit
    assert abs(plan.expected_profit - exact) < 4 * plan.standard_error < 0.01 * exact
    assert (plan.is_optimal, plan.upper_bound, plan.gap) == (False, math.inf, math.inf)


@pytest.mark.parametrize("products", [20, 120])
def test_search_beats_the_logits_plan_among_nested_customers(products):
    instance = nested_20(1, products=products)
    logits = solve(replace(instance, choice_model=None), "lp" if products > 20 else "auto").levels
    ours, theirs = (
        simulated_profit(instance, u, 2000)[0] for u in (quick_search(instance), logits)
    )
    assert ours > 1.04 * theirs


@pytest.mark.parametrize(
    "edge",
    [
        {"arrivals": {"kind": "fixed", "count": 0}},
        {"capacity": 0},
        {"attractions": 0},
        {"prices": 2, "costs": 2},
    ],
)
def test_search_stocks_nothing_where_nothing_can_be_earned(edge):
    assert not quick_search(nested_20(0, **edge), effort=0.005).any()


def test_users_oracle_gets_the_model_and_its_plan_is_valued_under_it():
    case = KNOWN[0]
    instance = Instance(**case["instance"])
    plan = solve(instance, lambda given: case["levels"] if given == instance else None)
    profit = instance.prices @ case["expected_sales"] - instance.costs @ case["levels"]
    assert plan.expected_profit == pytest.approx(profit, abs=1e-9)
    assert (plan.is_optimal, plan.upper_bound, plan.standard_error) == (False, math.inf, 0)


def test_logits_methods_refuse_another_model():
    instance = Instance(**KNOWN[0]["instance"])
    with pytest.raises(ValueError, match=r"'lp' .* choice_model"):
        solve(instance, "lp")
    with pytest.raises(ValueError, match="choice_model"):
        Problem.of(instance)
    with pytest.raises(ValueError, match="oracle='search'"):
        solve(nested_20(0), "exact")


def test_plan_is_exact_unless_it_says_otherwise():
    assert Plan(np.ones(1), 1.0, 1.0, True).standard_error == 0


def test_function_that_has_changed_is_not_given_its_old_plan():
    shop, buying_share = random_shop("nested", 2, 6, np.random.default_rng(0), capacity=4), [1.0]

    def even_split(attractions, in_stock):
        return buying_share[0] * in_stock / in_stock.sum()

    before = evaluator_of(replace(shop, choice_model=even_split)).best
    buying_share[0] = 0.3
    after = evaluator_of(replace(shop, choice_model=even_split)).best
    assert after.expected_profit < before.expected_profit / 2


@pytest.mark.parametrize("kind", KINDS[:-1])
def test_diversions_are_where_a_products_buyers_go_without_it(kind):
    instance, shelf = random_shop(kind, 6, 5, np.random.default_rng(4)), np.arange(6) % 3 > 0
    shares, ratios = Diversions.of(instance.choice_model, instance.attractions, shelf)
    for product, is_it in enumerate(np.eye(6, dtype=bool)):
        with_it, without = (
            instance.choice_probabilities(s) for s in (shelf | is_it, shelf & ~is_it)
        )
        assert shares[product] == pytest.approx(with_it[product], abs=1e-4)
        assert ratios[product] == pytest.approx(
            (without - with_it) * ~is_it / with_it[product], abs=1e-3
        )


@pytest.mark.slow
def test_search_drops_close_substitutes_in_a_large_markov_chain():
    rng, group = np.random.default_rng(0), np.arange(300) // 5
    chain = {"kind": "markov", "transitions": (group[:, None] == group) * (1 - np.eye(300)) * 0.24}
    logit = Instance(
        rng.uniform(0.003, 0.016, 300),
        rng.uniform(2, 5, 300),
        1,
        arrivals={"kind": "poisson", "mean": 900},
    )
    instance = replace(logit, choice_model=chain)
    assert (
        solve(instance).expected_profit > 1.1 * simulated_profit(instance, solve(logit).levels)[0]
    )
