import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded

from assortment_gym import solve_ahead
from tests.playing import make
from tests.shops_ahead import tiny_shop


def test_instance_scenario_and_env_give_the_same_policy():
    env = make("fresh-2", lead_time=1)
    policies = [
        solve_ahead(env),
        solve_ahead("fresh-2", lead_time=1),
        solve_ahead(env.unwrapped.instance, lead_time=1, shelf_life=2, holding_cost=0.05),
    ]
    assert len({policy.profit_per_cycle for policy in policies}) == 1


@pytest.mark.parametrize("seed", range(8))
def test_policy_earns_its_profit_in_the_env(seed):
    shop = tiny_shop(seed)
    policy = solve_ahead(None, **shop)
    envs = gym.make_vec("AssortInv-v0", 20, strict=True, **shop)
    observation, profits = envs.reset(seed=0)[0], []
    for _ in range(320):
        observation, profit, *_ = envs.step(policy.levels(observation))
        profits.append(profit)
    means = np.mean(profits[20:], axis=0)
    assert abs(means.mean() - policy.profit_per_cycle) < 4 * means.std() / 20**0.5


def test_policy_orders_nothing_on_top_of_more_than_its_table_holds():
    env = make("lost-sales", lead_time=3)
    env.reset(seed=0)
    assert solve_ahead(env).levels(env.step([100])[0]).tolist() == [100]


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: solve_ahead("fresh-10"), ValueError, "call reset.*pass the env"),
        (lambda: solve_ahead(make("meta-small")), ResetNeeded, "reset"),
        (lambda: solve_ahead("fresh-2", leadtime=1), ValueError, "did you mean 'lead_time'"),
        (lambda: solve_ahead("fresh-2", lead_time=-1), ValueError, "lead_time"),
        (
            lambda: solve_ahead(make("fresh-2"), lead_time=1),
            TypeError,
            "lead_time cannot be given with an env",
        ),
        (lambda: solve_ahead(gym.make("CartPole-v1")), TypeError, "AssortInv-v0"),
        (lambda: solve_ahead("small-1").levels(make().reset()), TypeError, "dict"),
        (
            lambda: solve_ahead("fresh-2", lead_time=0).levels(make("fresh-2").reset()[0]),
            ValueError,
            "4 entries of on_order",
        ),
    ],
)
def test_what_cannot_be_solved_or_played_is_named(call, error, message):
    with pytest.raises(error, match=message):
        call()


@pytest.mark.parametrize("change", [{"drift": 0.1}, {"traffic": [1, 2]}])
def test_solve_ahead_refuses_an_env_that_changes(change):
    for given, arguments in ("fresh-2", change), (make("fresh-2", **change), {}):
        with pytest.raises(ValueError, match=f"every cycle, but this one has {next(iter(change))}"):
            solve_ahead(given, **arguments)
