import numpy as np
import pytest

from assortment_gym.benchmarks import compare
from assortment_gym.estimation.posterior import ChoicePosterior


def test_thompson_learns_with_carryover():
    race = compare("small-2", "thompson,random", 2000, 3, carryover=True, holding_cost=0.1)
    assert race.summary["agents"]["thompson"]["score"]["mean"] > 0.9


@pytest.mark.parametrize(("scenario", "most"), [("small-1", 25), ("small-2", 35)])
@pytest.mark.slow
def test_thompsons_regret_in_the_small_settings(scenario, most):
    race = compare(scenario, "thompson", 10_000, 40, workers=None)
    assert race.summary["agents"]["thompson"]["regret"]["mean"] <= most


@pytest.mark.parametrize("scenario", ["sushi-50", "random-2"])
@pytest.mark.slow
def test_thompsons_profit_on_the_large_scenarios(scenario):
    race = compare(scenario, "thompson", 20_000, 2, workers=None)
    assert race.summary["agents"]["thompson"]["share_of_best_profit"]["mean"] >= 0.999


def record(sales, passes):
    return {"total_sales": np.array(sales), "total_no_purchases": np.array(passes)}


def draws(seen, max_attraction=1.0):
    posterior, rng = ChoicePosterior(max_attraction), np.random.default_rng(0)
    return np.array([posterior.draw(seen, rng) for _ in range(2000)])


def test_untried_product_looks_typical_in_a_long_catalogue_and_its_best_in_a_short_one():
    long, short = (
        np.median(draws(record([0] + [100] * others, [0] + [10_000] * others))[:, 0])
        for others in (400, 2)
    )
    assert long == pytest.approx(0.01, rel=0.1)
    assert short > 0.8


def test_first_draw_does_not_take_every_product_of_a_long_catalogue_for_a_best_seller():
    nothing = [0] * 1000
    assert np.median(draws(record(nothing, nothing))) == pytest.approx(10 / 1000, rel=0.05)


def test_product_that_started_unluckily_is_tried_again_as_the_run_goes_on():
    """One sale in 30 no-purchases is what a product with odds of 0.25 had, on sushi-40."""
    early, late = (
        (draws(record([1, n // 2], [30, n]))[:, 0] > 0.25).mean() for n in (300, 140_000)
    )
    assert early < 0.002 < 0.02 < late
