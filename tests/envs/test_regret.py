import gymnasium as gym
import numpy as np
import pytest

from assortment_gym import expected_profit, solve
from assortment_gym.envs import ExpectedRegret
from assortment_gym.planning.ahead.reference_policy import best_known_of, optimum_within
from tests.playing import make, play
from tests.shops_ahead import SHOPS


def regrets(history):
    return np.array([info["regret"] for *_, info in history])


def profits(history):
    return np.array([profit for _, _, profit, _ in history])


@pytest.mark.parametrize(
    ("scenario", "against"),
    [
        ("small-1", "optimal"),
        ("fresh-2", "optimal"),
        ("lost-sales", "optimal"),
        ("fresh-10", "best known"),
    ],
)
def test_clairvoyant_has_no_regret_and_info_says_against_what(scenario, against):
    history = play("clairvoyant", ExpectedRegret(make(scenario)), 100)
    assert np.abs(regrets(history)).max() < 1e-6
    assert {info["regret_against"] for *_, info in history} == {against}


def test_gaps_are_never_negative_and_add_up_to_the_profit_forgone():
    _, optimum, levels, profit = SHOPS[0]
    gaps = regrets(play("fixed", ExpectedRegret(make("fresh-2")), 4000, levels=levels))
    assert gaps.min() > -1e-6
    assert gaps.mean() == pytest.approx(optimum - profit, abs=0.015)


@pytest.mark.parametrize("level", [33, 90])
def test_past_the_table_regret_is_still_the_profit_forgone(level):
    env = ExpectedRegret(make("lost-sales"))
    history = play("fixed", env, 3000, levels=[level])
    reference = optimum_within(env.unwrapped.instance, env.unwrapped.briefing.logistics, "auto")
    seen = [step[1] for step in history]
    assert not any(map(reference.is_exact, seen, seen[1:]))
    forgone = reference.profit_per_cycle - profits(history).mean()
    assert regrets(history).mean() == pytest.approx(forgone, abs=0.1)


def test_without_an_optimum_regret_is_against_clairvoyant_on_the_same_customers():
    env = ExpectedRegret(make("fresh-10"))
    own, best = play("fixed", env, 50), play("clairvoyant", make("fresh-10"), 50)
    assert regrets(own) == pytest.approx(profits(best) - profits(own))


def test_best_known_profit_is_what_clairvoyant_earns():
    env = make("fresh-10")
    earned = profits(play("clairvoyant", env, 5000)).mean()
    reference = best_known_of(env.unwrapped.instance, env.unwrapped.briefing.logistics)
    assert reference.profit_per_cycle == pytest.approx(earned, rel=0.03)


def test_regret_does_not_depend_on_wrappers_inside():
    def regret_of(env):
        env.reset(seed=0)
        return [env.step([5, 3])[4]["regret"] for _ in range(20)]

    inside = gym.wrappers.TransformReward(gym.wrappers.FlattenObservation(make("fresh-2")), abs)
    assert regret_of(ExpectedRegret(inside)) == regret_of(ExpectedRegret(make("fresh-2")))


def test_each_episode_is_measured_on_its_own_draw():
    env, levels = ExpectedRegret(make("meta-small")), [2, 1, 1, 1, 1]
    for seed in range(3):
        env.reset(seed=seed)
        instance = env.unwrapped.instance
        due = solve(instance).expected_profit - expected_profit(instance, levels)
        assert env.step(levels)[4]["regret"] == pytest.approx(due)


def test_heuristic_reference_is_what_its_clairvoyant_plays():
    env = ExpectedRegret(make("fresh-2"), reference="heuristic")
    history = play("clairvoyant", env, 30, reference="heuristic")
    assert not regrets(history).any()
    assert history[-1][3]["regret_against"] == "best known"
    assert regrets(play("clairvoyant", env, 30)).any()


def test_reference_that_cannot_be_had_is_refused_or_warned_of():
    with pytest.raises(ValueError, match="did you mean 'optimal'"):
        ExpectedRegret(make("fresh-2"), reference="optimum")
    with pytest.raises(ValueError, match="give reference='heuristic'"):
        ExpectedRegret(make("fresh-10"), reference="optimal").reset(seed=0)
    with pytest.warns(UserWarning, match="reference has no effect"):
        ExpectedRegret(make("small-1"), reference="heuristic")
