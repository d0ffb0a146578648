import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

from assortment_gym import Instance, expected_sales
from tests import obvious
from tests.playing import make, play
from tests.random_instances import tight_instance
from tests.reference import CASES, name_of

# Its favourites sell out at once, so the table of proposals is rebuilt several times a cycle.
LOPSIDED = {
    "name": "lopsided",
    "instance": {
        "attractions": [1e9, 1e4, 60, 2, 0.3, 0],
        "prices": 1,
        "arrivals": {"kind": "poisson", "mean": 40},
    },
    "plans": [{"levels": [2, 3, 8, 12, 5, 1]}],
}


@pytest.mark.parametrize("case", [*CASES, LOPSIDED], ids=name_of)
def test_simulated_mean_sales_agree_with_the_exact_ones(case):
    instance, levels = Instance(**case["instance"]), case["plans"][0]["levels"]
    envs = gym.make_vec("AssortInv-v0", 500, scenario=instance)
    envs.reset(seed=0)
    orders = np.tile(levels, (500, 1))
    sales = np.concatenate([envs.step(orders)[0]["sales"] for _ in range(100)])
    error = sales.mean(axis=0) - expected_sales(instance, levels)
    assert (abs(error) <= 4.5 * sales.std(axis=0) / np.sqrt(len(sales)) + 5 / len(sales)).all()


@pytest.mark.filterwarnings("ignore:salvage has no effect")
@pytest.mark.parametrize("carryover", [False, True])
@pytest.mark.parametrize("shop", [*map(tight_instance, range(4)), Instance(**LOPSIDED["instance"])])
def test_every_counter_equals_a_recount_from_the_choices(shop, carryover):
    env = make(shop, record_choices=True, carryover=carryover)
    recount = obvious.Recount(shop.products)
    for cycle, (_, observation, _, info) in enumerate(play("random", env, 100), start=1):
        assert observation["cycle"] == cycle
        assert (info["choices"][observation["customers"][0] :] == -1).all()
        for key, value in recount.add(observation["stocked"], info["choices"]).items():
            np.testing.assert_array_equal(observation[key], value, err_msg=key)


def test_gaps_between_sales_are_geometric_in_spite_of_stockouts():
    env, recount = make("small-1", record_choices=True, horizon=6000), obvious.Recount(5)
    env.reset(seed=0)
    for order in np.random.default_rng(0).integers(0, 4, (6000, 5)):
        observation, *_, info = env.step(order)
        recount.add(observation["stocked"], info["choices"])
    for gaps, v in zip(recount.gaps, env.unwrapped.instance.attractions, strict=True):
        law = stats.geom(v / (1 + v), loc=-1)
        assert law.mean() == pytest.approx(1 / v)
        expected = len(gaps) * np.append(law.pmf(np.arange(6)), law.sf(5))
        assert stats.chisquare(np.bincount(np.minimum(gaps, 6)), expected).pvalue > 1e-3


def test_customers_do_not_depend_on_earlier_actions():
    one, other = make(record_choices=True), make(record_choices=True)
    play("random", one, 30), play("greedy", other, 30)
    first, second = (env.step([2, 1, 1, 1, 1]) for env in (one, other))
    assert first[0]["total_customers"] == second[0]["total_customers"]
    assert first[4]["choices"].tolist() == second[4]["choices"].tolist()


def test_largest_allowed_cycle_is_counted_right():
    env = make(attractions=[1e9, 1], prices=1, arrivals={"kind": "fixed", "count": 1_000_000})
    env.reset(seed=0)
    assert env.step([1_000_000, 0])[0]["sales"].tolist() == [1_000_000, 0]
    assert env.step([0, 0])[0]["total_customers"] == 2_000_000
    observation = env.step([0, 1_000_000])[0]
    assert (
        observation["sales"][1] + observation["total_no_purchases"][1]
        == observation["exposure"][1]
        == 1_000_000
    )
