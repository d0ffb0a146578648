from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

from assortment_gym import Instance
from assortment_gym.benchmarks import compare
from assortment_gym.data import example_shop
from tests.playing import make

CROWD = {"kind": "poisson", "mean": 9}
DRAWN = {
    "attractions": {"lognormal": [-1, 0.5]},
    "prices": {"uniform": [3, 5]},
    "costs": {"uniform": [1, 2]},
    "products": 4,
    "arrivals": CROWD,
}


def draws(env, count):
    for seed in range(count):
        observation, _ = env.reset(seed=seed)
        instance = env.unwrapped.instance
        assert observation in env.observation_space
        np.testing.assert_allclose(
            [observation["margin"], observation["overage"]], [instance.margin, instance.overage]
        )
        yield instance


def bakery(rng):
    return Instance(rng.lognormal(0, 1, 3), rng.uniform(2, 90, 3), 1, arrivals=CROWD, capacity=8)


@pytest.mark.parametrize("logistics", [{}, {"shelf_life": [2, None, 1, 3], "holding_cost": 0.1}])
def test_laws_are_drawn_at_each_reset(logistics):
    shops = list(draws(make(**DRAWN, **logistics), 200))
    for name, law in (
        ("attractions", stats.lognorm(0.5, scale=np.exp(-1))),
        ("prices", stats.uniform(3, 2)),
        ("costs", stats.uniform(1, 1)),
    ):
        assert stats.kstest(np.ravel([getattr(s, name) for s in shops]), law.cdf).pvalue > 1e-3


def test_order_of_the_arguments_does_not_change_a_seeds_draw():
    one, other = make(**DRAWN), make(**dict(reversed(DRAWN.items())))
    assert list(draws(one, 2)) == list(draws(other, 2))


def test_tail_of_a_lognormal_is_cut_where_the_other_arguments_end():
    wide = {"lognormal": [1, 1]}
    shops = list(draws(make(**DRAWN | {"prices": wide, "attractions": wide}, max_attraction=5), 50))
    assert min(shop.margin.min() for shop in shops) == 0
    assert max(shop.attractions.max() for shop in shops) == 5


def test_products_sizes_a_named_scenario_and_a_catalogue_takes_a_law():
    assert make("meta-small", products=9).unwrapped.instance.products == 9
    assert make(attractions=1, prices=2, products=3, arrivals=CROWD).action_space.shape == (3,)
    env = make(example_shop()[0], attractions={"uniform": [1, 2]}, arrivals=CROWD, lead_time=1)
    first, second = draws(env, 2)
    assert first.names[0] == "Baguette"
    assert 1 <= first.attractions.min() != second.attractions.min()


def test_function_draws_from_the_seed_in_the_single_and_the_vector_env():
    shops = list(draws(make(bakery), 3))
    envs = gym.make_vec("AssortInv-v0", 3, scenario=bakery)
    envs.reset(seed=0)
    assert list(envs.get_attr("instance")) == shops
    assert len(set(shops)) == 3


def test_folder_knows_a_function_by_what_it_draws(tmp_path):
    race = compare(bakery, "thompson", 100, 2, out=tmp_path, workers=2)
    assert race.summary["agents"]["thompson"]["score"]["mean"] > 0.7
    compare(lambda rng: bakery(rng), "thompson", 100, 2, out=tmp_path)
    with pytest.raises(ValueError, match="other settings"):
        compare(lambda rng: replace(bakery(rng), costs=0), "thompson", 100, 2, out=tmp_path)


def test_instance_in_the_options_is_played_for_one_episode():
    env, envs = make("meta-small"), gym.make_vec("AssortInv-v0", 2, scenario="meta-small")
    usual = next(draws(env, 1))
    own = replace(usual, attractions=[1, 0, 0, 0, 0], prices=0.25)
    assert env.reset(seed=0, options={"instance": own})[0]["margin"].tolist() == [0.25] * 5
    sold = [env.step([2, 1, 1, 1, 1])[0] for _ in range(20)][-1]["total_sales"]
    assert sold[0] > sold[1:].sum() == 0
    assert env.unwrapped.instance == own
    assert next(draws(env, 1)) == usual
    envs.reset(seed=0, options={"instance": [None, own.to_dict()]})
    assert envs.get_attr("instance") == (usual, own)


def test_option_that_is_unknown_or_does_not_suit_is_named():
    env = make("meta-small")
    usual = next(draws(env, 1))
    with pytest.warns(UserWarning, match="unknown option 'instanse'"):
        env.reset(options={"instanse": usual})
    with pytest.warns(UserWarning, match="higher max_attraction"):
        env.reset(options={"instance": replace(usual, attractions=2, max_attraction=2)})
    with pytest.raises(ValueError, match="has capacity 4 but the env has 6"):
        env.reset(options={"instance": replace(usual, capacity=4)})
    with pytest.raises(TypeError, match="must be an Instance"):
        env.reset(options={"instance": "small-1"})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"products": None}, "products is required"),
        ({"prices": [3, 4]}, "products is 4 but prices has 2"),
        ({"products": 10**9}, "limit of 10,000"),
        ({"prices": {"uniform": [5, 3]}}, "high of prices must be at least 5"),
        ({"prices": {"normal": [5, 3]}}, "did you mean 'lognormal'"),
        ({"prices": {"uniform": 5}}, "low, high"),
        ({"prices": {"lognormal": [300, 10]}}, "deviation of its logarithm"),
        ({"costs": {"uniform": [1, 4]}}, "above prices"),
        ({"salvage": {"uniform": [0, 1]}}, "salvage must be a list"),
    ],
)
def test_bad_law_is_named(change, message):
    with pytest.raises((ValueError, TypeError), match=message):
        make(**DRAWN | change)


def test_function_must_return_instances_that_are_alike():
    with pytest.raises(TypeError, match="must return an Instance, got a dict"):
        make(lambda rng: DRAWN)
    with pytest.raises(ValueError, match="the same number of products"):
        make(lambda rng: Instance(rng.random(rng.integers(2, 9)), 1, arrivals=CROWD))
