"""Value iteration and tuned rules for customers who do not follow the logit."""

import numpy as np
import pytest

from assortment_gym import budgets, solve_ahead
from assortment_gym.benchmarks import compare
from assortment_gym.planning.ahead.reference_policy import BestKnownRule
from assortment_gym.planning.ahead.substitution import substitution_at
from assortment_gym.planning.ahead.truncation import Ceilings
from assortment_gym.planning.ahead.value_iteration import solve_mdp, solve_truncated
from tests import obvious_ahead
from tests.shops_ahead import mdp_of, tiny_shop


def decoy(attractions, in_stock):
    """Nobody buys the second product, but its presence sells the first."""
    return [in_stock[0] * (0.8 if in_stock[1] else 0.1), 0]


SECOND_CHOICE = {"kind": "markov", "transitions": [[0, 0.8], [0, 0]]}
ONE_NEST = {"kind": "nested", "nests": 1, "dissimilarity": 0.05}
CUSTOMERS = {
    "nested": {"choice_model": ONE_NEST},
    "only a second choice": {"choice_model": SECOND_CHOICE, "attractions": [1.5, 0]},
    "mixed": {
        "choice_model": {"kind": "mixed", "shares": [0.4, 0.6], "multipliers": [[9, 0], [1, 5]]}
    },
    "decoy": {"choice_model": decoy, "attractions": [1, 0]},
}


@pytest.mark.parametrize("customers", CUSTOMERS)
@pytest.mark.parametrize(
    "seed", [3, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(4, 14))]
)
def test_optimum_matches_the_obvious_iteration(customers, seed):
    shop = tiny_shop(seed) | CUSTOMERS[customers]
    if customers == "decoy":  # one that neither sold nor expired would stay for ever
        shop["shelf_life"] = 2
    expected = obvious_ahead.optimal_profit(mdp_of(shop))
    assert solve_ahead(None, **shop).profit_per_cycle == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("customers", CUSTOMERS)
@pytest.mark.parametrize(
    "seeds", [[3], pytest.param(range(4, 40), marks=pytest.mark.slow)], ids=["one", "many"]
)
def test_ceilings_lose_nothing(customers, seeds):
    for seed in seeds:
        mdp = mdp_of(tiny_shop(seed, top=6) | {"shelf_life": 2} | CUSTOMERS[customers])
        truncated, whole = (
            solve_truncated(mdp, ceilings, budgets.SWEEP_LIMIT, 1e-8).profit_per_cycle
            for ceilings in (Ceilings.from_newsvendors(mdp), Ceilings.from_limits(mdp))
        )
        assert truncated == pytest.approx(whole, abs=1e-6), seed


def test_product_that_changes_no_sale_is_never_stocked():
    shop = tiny_shop(0) | {"attractions": [1, 0], "choice_model": ONE_NEST}
    assert Ceilings.from_limits(mdp_of(shop)).limits.tops == (3, 0)


@pytest.mark.parametrize(
    ("attractions", "published"),
    [pytest.param([1, 1], 4.503, marks=pytest.mark.slow), ([1.4, 0.6], 4.523)],
)
def test_hendrixs_optima_for_two_products_are_met_to_their_printed_digits(attractions, published):
    policy = solve_ahead("hendrix-2", attractions=attractions)
    assert round(policy.profit_per_cycle, 3) == published


@pytest.mark.slow
def test_race_on_hendrix_2_is_against_the_optimal_policy_by_default():
    summary = compare("hendrix-2", ["clairvoyant"], 200, 2).summary
    assert summary["regret_against"] == "the optimal policy"
    assert summary["best_profit_per_cycle"] == pytest.approx(4.503203, abs=1e-6)
    assert summary["agents"]["clairvoyant"]["regret"]["mean"] == 0


def test_newsvendors_demands_are_exact_for_a_markov_chain_without_cycles():
    chain = {"kind": "markov", "transitions": [[0, 0.5, 0], [0, 0, 0.4], [0, 0, 0]]}
    shop = {"attractions": [1, 1, 1], "prices": [2, 3, 5], "choice_model": chain}
    mdp = mdp_of(shop | {"arrivals": {"kind": "fixed", "count": 4}})
    probabilities, substitute_margin = substitution_at(mdp, np.array([0.2, 0.7, 0.9]))
    of_second = 0.25 + 0.25 * 0.8 * 0.5
    assert probabilities == pytest.approx([0.25, of_second, 0.25 + of_second * 0.3 * 0.4], 1e-5)
    after_second = 0.4 * 0.9 * 5
    after_first = 0.5 * (0.7 * 3 + 0.3 * after_second)
    assert substitute_margin == pytest.approx([after_first, after_second, 0], 1e-5)


@pytest.mark.parametrize(
    ("attractions", "model"), [([2, 0.1], ONE_NEST), ([1.5, 0], SECOND_CHOICE)]
)
def test_rule_drops_a_popular_product_whose_buyers_take_a_better_one(
    attractions, model, monkeypatch
):
    monkeypatch.setattr(budgets, "REFERENCE_TUNING", 5e6)
    monkeypatch.setattr(budgets, "REFERENCE_SCORING", 1e6)
    shop = {"attractions": attractions, "prices": [3, 5], "costs": 2, "choice_model": model}
    shop |= {"arrivals": {"kind": "poisson", "mean": 5}, "product_capacity": [3, 8]}
    mdp = mdp_of(shop | {"lead_time": 1, "shelf_life": 2})
    assert BestKnownRule(mdp).profit_per_cycle > 0.97 * solve_mdp(mdp).profit_per_cycle
