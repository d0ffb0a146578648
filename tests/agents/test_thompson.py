import pytest

from assortment_gym.benchmarks import compare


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


def test_thompson_learns_from_sales():
    race = compare("small-1", "thompson,random", 200, 2, feedback="sales")
    assert race.summary["agents"]["thompson"]["score"]["mean"] > 0.85
