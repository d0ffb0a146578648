import numpy as np
import pytest

from assortment_gym import Instance
from assortment_gym.data import example_shop
from assortment_gym.scenarios import load_shop
from tests.playing import make
from tests.reference import CASES, SUSHI_COUNTS


def drawn(scenario, seed, **arguments):
    env = make(scenario, **arguments)
    env.reset(seed=seed)
    return env.unwrapped.instance


@pytest.mark.parametrize("case", CASES[:3] + CASES[4:], ids=lambda case: case["name"])
def test_scenarios_are_the_reference_instances(case):
    name, _, draw = case["name"].partition(", one ")
    fixed = {"price draw": "prices", "attraction draw": "attractions"}.get(draw)
    override = {fixed: case["instance"][fixed]} if fixed else {}
    assert drawn(name, 0, **override) == Instance(**case["instance"])


@pytest.mark.parametrize(("products", "bound"), [(20, 1), (30, 1), (40, 2), (50, 3)])
def test_sushi_pools_the_other_kinds_as_no_purchase(products, bound):
    shop = drawn(f"sushi-{products}", 0)
    np.testing.assert_allclose(
        shop.attractions * sum(SUSHI_COUNTS[products:]), SUSHI_COUNTS[:products]
    )
    assert shop.max_attraction == bound
    assert ((shop.prices >= 0.9) & (shop.prices <= 1)).all()


def test_each_reset_draws_anew_and_a_seed_draws_the_same():
    env = make("meta-small")
    env.reset(seed=1)
    first = env.unwrapped.instance
    observation, _ = env.reset()
    assert first == drawn("meta-small", 1) != env.unwrapped.instance
    assert observation["margin"].tolist() == env.unwrapped.instance.margin.tolist()


def test_override_that_only_some_draws_would_break_is_refused_at_once():
    with pytest.raises(ValueError, match="costs"):
        make("sushi-20", costs=0.95)


def test_catalogue_is_a_scenario_and_a_log_supplies_its_attractions():
    catalogue, log = example_shop()
    arrivals = {"kind": "poisson", "mean": 80}
    shop, fitted = (
        drawn(str(catalogue), 0, arrivals=arrivals),
        load_shop(catalogue, log, arrivals=arrivals),
    )
    assert (shop.names[-1], shop.prices[-1], shop.product_capacity[-1]) == ("Crème brûlée", 5.5, 8)
    assert fitted != shop
    np.testing.assert_allclose(fitted.attractions, shop.attractions, rtol=0.25)
    with pytest.raises(TypeError, match="arrivals"):
        make(catalogue)
