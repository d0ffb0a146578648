import gymnasium as gym
import numpy as np
import pytest

from assortment_gym import Instance, expected_profit, solve, solve_ahead
from assortment_gym.envs import RLView
from tests.envs.view.views import SETTINGS, every_setting, view, wander
from tests.playing import make, plans, play
from tests.random_instances import random_arrivals


@every_setting
def test_mean_demand_is_action_zero(arguments):
    env = view(**arguments)
    env.reset(seed=0)
    stocked = [env.step(np.zeros(5))[4]["stocked"] for _ in range(30)]
    np.testing.assert_equal(plans(play("mean-demand", make(strict=True, **arguments), 30)), stocked)


@pytest.mark.parametrize(
    "arguments",
    [*SETTINGS.values(), {"scenario": "sushi-20", "capacity": 90}, {"scenario": "lost-sales"}],
    ids=str,
)
def test_action_for_finds_an_action_for_all_levels_within_reach(arguments):
    env = RLView(make(**arguments))
    env.reset(seed=0)
    for action in np.random.default_rng(0).uniform(-1, 1, (40, *env.action_space.shape)):
        found = env.action_for(levels := env.action(action))
        assert found in env.action_space
        assert env.action(found).tolist() == levels.tolist()
        env.step(action)


def test_action_for_levels_out_of_reach_is_the_end_of_the_range_in_each_row():
    arrivals = {"kind": "fixed", "count": 900}
    envs = gym.make_vec("AssortInvRL-v0", 2, attractions=[1, 1], prices=2, arrivals=arrivals)
    envs.reset(seed=0)
    assert envs.action_for([[0, 900], [900, 0]]).tolist() == [[-1, 1], [1, -1]]
    with pytest.raises(ValueError, match="levels in row 1 has level -1"):
        envs.action_for([[0, 0], [0, -1]])


@pytest.mark.parametrize("feedback", ["choices", "sales"])
def test_action_zero_stocks_the_demand_although_products_sell_out(feedback):
    tastes = np.array([1.0, 0.5, 0.25, 0.1])
    arrivals = {"kind": "poisson", "mean": 200}
    env = view(attractions=tastes, prices=2, costs=1, arrivals=arrivals, feedback=feedback)
    env.reset(seed=0)
    stocked = [env.step(np.zeros(4))[4]["stocked"] for _ in range(400)][-1]
    np.testing.assert_allclose(stocked, 200 * tastes / (1 + tastes.sum()), rtol=0.04, atol=1)


@pytest.mark.parametrize(
    "seed", [*range(6), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(6, 12))]
)
def test_an_order_as_good_as_the_best_is_within_reach(seed):
    rng = np.random.default_rng(seed)
    prices, customers = rng.uniform(1, 6, 6), rng.uniform(5, 300)
    shop = Instance(
        rng.lognormal(-1, 0.8, 6),
        prices,
        prices * rng.uniform(0.05, 0.8, 6),
        arrivals=random_arrivals(rng, customers),
        capacity=int(customers / 3) + 2 if seed % 3 == 1 else None,
        max_assortment=3 if seed % 3 == 2 else None,
    )
    env = RLView(make(shop))
    wander(env, 300)
    best, alone = solve(shop), np.eye(6)
    lowest = [env.action(-own)[i] for i, own in enumerate(alone)]
    highest = [env.action(2 * own - 1)[i] for i, own in enumerate(alone)]
    nearest = best.levels.clip(lowest if seed % 3 != 1 else 0, highest)
    assert expected_profit(shop, nearest) >= 0.995 * best.expected_profit


def test_with_a_lead_time_the_action_is_the_quantity():
    env = view("lost-sales")
    env.reset(seed=0)
    for _ in range(600):
        env.step([-0.2])
    ordered = []
    for _ in range(5):
        env.step([0])
        ordered += env.get_wrapper_attr("raw_observation")["ordered"].tolist()
    assert ordered == [5] * 5


def test_stock_that_never_expires_cannot_pile_up_though_the_optimum_is_within_reach():
    env, optimal = gym.make("AssortInvRL-v0", scenario="lost-sales"), solve_ahead("lost-sales")
    env.reset(seed=0)
    assert max(env.step([1.0])[4]["stocked"].item() for _ in range(300)) < 45

    view = RLView(make("lost-sales"))
    view.reset(seed=0)
    for _ in range(300):
        best, grid = optimal.levels(view.raw_observation), np.linspace(-1, 1, 41)
        view.step(next([a] for a in grid if view.action([a]) == best))


def test_spare_room_on_a_tight_shelf_goes_to_the_higher_margin_first():
    shop = {"attractions": 0.5, "prices": [1, 1, 0.5], "arrivals": {"kind": "fixed", "count": 90}}
    env = RLView(gym.make("AssortInv-v0", capacity=110, **shop))
    env.reset(seed=0)
    demand = env.action([0, 0, 0])
    high, low = (env.action(0.3 * np.eye(3)[i])[i] - demand[i] for i in (0, 2))
    assert high > 3 * low > 0


@pytest.mark.parametrize(("customers", "stocks"), [(100, False), (101, True)])
def test_action_0_stocks_nothing_with_under_half_a_customer_a_product(customers, stocks):
    """docs/methods/view.md gives the edge as (N + 1) / 2 customers."""
    arrivals = {"kind": "poisson", "mean": customers}
    env = gym.make("AssortInvRL-v0", scenario="long-tail-200", arrivals=arrivals)
    env.reset(seed=0)
    assert any(env.step(np.zeros(200))[4]["stocked"].any() for _ in range(20)) == stocks
