from dataclasses import replace

import numpy as np
import pytest

from assortment_gym import Instance, expected_profit, expected_sales, simulated_profit
from tests.choice import KINDS, KNOWN, as_logit, random_shop, sales_by_hand


@pytest.mark.parametrize("case", KNOWN)
def test_expected_sales_are_the_known_ones(case):
    sales = expected_sales(Instance(**case["instance"]), case["levels"])
    assert sales == pytest.approx(case["expected_sales"], abs=1e-9)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("levels", [[2, 0, 1, 3], [6, 1, 100, 0], [0, 0, 0, 0], [9, 9, 9, 9]])
def test_sales_and_profit_are_those_of_the_definition(kind, levels):
    crowd = {"kind": "fixed", "count": 6}
    instance = replace(
        random_shop(kind, 4, 0, np.random.default_rng(0), arrivals=crowd), salvage=0.5
    )
    sales = sales_by_hand(instance, levels)
    profit = instance.margin @ sales - instance.overage @ (levels - sales)
    assert expected_sales(instance, levels) == pytest.approx(sales, abs=1e-9)
    assert expected_profit(instance, levels) == pytest.approx(profit, abs=1e-9)


@pytest.mark.parametrize("kind", ["nested", "markov", "mixed", "function"])
def test_model_that_reduces_to_the_logit_has_its_exact_sales(kind):
    logit = replace(random_shop(kind, 5, 12, np.random.default_rng(0)), choice_model=None)
    disguised = replace(logit, choice_model=as_logit(kind, logit.attractions))
    levels = [3, 2, 0, 4, 1]
    assert expected_sales(disguised, levels) == pytest.approx(
        expected_sales(logit, levels), abs=1e-9
    )


@pytest.mark.parametrize("function", [expected_sales, expected_profit])
def test_large_plan_is_refused_with_the_way_out(function):
    with pytest.raises(ValueError, match="simulated_profit"):
        function(random_shop("nested", 20, 100, np.random.default_rng(0)), [4] * 20)


@pytest.mark.parametrize("kind", [None, "markov", "function"])
def test_simulated_profit_misses_the_exact_one_by_its_standard_error(kind):
    instance = random_shop(kind or "nested", 4, 10, np.random.default_rng(0), capacity=3)
    instance = instance if kind else replace(instance, choice_model=None)
    levels = [3, 1, 0, 2]  # beyond the capacity, which does not apply here
    means, errors = np.transpose(
        [simulated_profit(instance, levels, 300, seed) for seed in range(40)]
    )
    scores = (means - expected_profit(instance, levels)) / errors
    assert abs(scores.mean()) < 4 / np.sqrt(40)
    assert 0.65 < scores.std() < 1.35


def test_plans_simulated_with_one_seed_meet_the_same_customers():
    instance = random_shop("nested", 2, 10, np.random.default_rng(0))
    plenty, error = simulated_profit(instance, [100, 100], 50, seed=3)
    more = simulated_profit(instance, [10**7, 100], 50, seed=3)
    assert more == pytest.approx((plenty - (10**7 - 100) * instance.overage[0], error))


@pytest.mark.parametrize("bad", [{"cycles": 1}, {"cycles": 10**9}, {"seed": -1}, {"levels": [1]}])
def test_bad_argument_of_simulated_profit_is_named(bad):
    instance = random_shop("nested", 2, 10, np.random.default_rng(0))
    with pytest.raises(ValueError, match=next(iter(bad))):
        simulated_profit(instance, **{"levels": [1, 1]} | bad)
