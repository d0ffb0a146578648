import numpy as np
import pytest

from assortment_gym import Instance, solve
from assortment_gym.planning import lattice
from assortment_gym.planning.problem import Problem
from tests import obvious
from tests.random_instances import tight_instance
from tests.reference import LARGE, SMALL, name_of


@pytest.mark.parametrize("case", SMALL, ids=name_of)
def test_exact_oracle_finds_the_reference_optimum(case):
    plan, truth = solve(Instance(**case["instance"])), case["plans"][0]
    assert plan.levels.tolist() == truth["levels"]
    assert plan.expected_profit == pytest.approx(truth["expected_profit"], abs=1e-9)
    assert plan.is_optimal
    assert plan.upper_bound == plan.expected_profit


@pytest.mark.parametrize("seed", range(12))
def test_one_recursion_values_every_feasible_plan(seed, monkeypatch):
    if seed % 2:
        monkeypatch.setattr(lattice, "_BLOCK_CELLS", 1)  # many short blocks, as on a large lattice
    instance = tight_instance(seed, most_products=4)
    problem = Problem.of(instance)
    states, values = lattice.plan_values(problem)
    plans = [tuple(states.levels(index)) for index in range(states.plan_count)]
    assert sorted(plans) == obvious.feasible_plans(problem.useful_limits)
    for index in np.random.default_rng(seed).integers(len(plans), size=5):
        truth = obvious.expected_profit(instance, np.array(plans[index]))
        assert values[index] == pytest.approx(truth, abs=1e-9)


def test_products_that_cannot_be_stocked_are_left_out_of_the_lattice():
    limits = Instance(
        1, 1, arrivals=SMALL[1]["instance"]["arrivals"], product_capacity=[0, 2, 0, 1]
    ).limits
    states = lattice.lattice_of(limits)
    assert sorted(
        tuple(states.levels(i)) for i in range(states.plan_count)
    ) == obvious.feasible_plans(limits)


def test_exact_oracle_names_its_limit():
    with pytest.raises(ValueError, match="5,000,000"):
        solve(Instance(**LARGE[0]["instance"]), "exact")


@pytest.mark.parametrize("seed", range(30))
def test_has_at_most_counts_the_feasible_plans(seed):
    limits = tight_instance(seed, most_products=4).limits
    plans = len(obvious.feasible_plans(limits))
    assert lattice.has_at_most_plans(limits, plans)
    assert not lattice.has_at_most_plans(limits, plans - 1)
