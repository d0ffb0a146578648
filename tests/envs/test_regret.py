import gymnasium as gym
import numpy as np
import pytest

from assortment_gym import expected_profit, solve
from assortment_gym.agents import make_agent
from assortment_gym.benchmarks import compare
from assortment_gym.envs import (
    ExpectedRegret,
    reference,
)
from assortment_gym.planning import evaluator
from assortment_gym.planning.ahead.reference_policy import best_known_rule, reference_optimum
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
    policy = reference_optimum(env.unwrapped.instance, env.unwrapped.briefing.logistics, "auto")
    observation = [step[1] for step in history]
    assert not any(map(policy.is_exact, observation, observation[1:]))
    forgone = policy.profit_per_cycle - profits(history).mean()
    assert regrets(history).mean() == pytest.approx(forgone, abs=0.1)


def test_without_an_optimum_regret_is_against_clairvoyant_on_the_same_customers():
    env = ExpectedRegret(make("fresh-10"))
    own, best = play("fixed", env, 50), play("clairvoyant", make("fresh-10"), 50)
    assert regrets(own) == pytest.approx(profits(best) - profits(own))


def test_best_known_profit_is_what_clairvoyant_earns():
    env = make("fresh-10")
    earned = profits(play("clairvoyant", env, 5000)).mean()
    policy = best_known_rule(env.unwrapped.instance, env.unwrapped.briefing.logistics)
    assert policy.profit_per_cycle == pytest.approx(earned, rel=0.03)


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


SMALL = {"products": 4, "capacity": 5, "arrivals": {"kind": "poisson", "mean": 5}}
CHANGES = [
    {"scenario": "small-1", "traffic": [1, 0, 2.5]},
    {"scenario": "small-1", "drift": 0.2},
    {"scenario": "meta-small", "turnover": 0.3, "drift": 0.1, "traffic": [1, 2], **SMALL},
]


def plain_loop(arguments, agent, cycles, seed):
    """Each cycle's best profit and regret, by `solve` on the truth before the step."""
    env = make(**arguments)
    player, (observation, _), cycles_played = make_agent(agent, env, seed), env.reset(seed=seed), []
    for _ in range(cycles):
        truth = env.unwrapped.instance
        observation, best = (
            env.step(player.predict(observation)[0])[0],
            solve(truth).expected_profit,
        )
        cycles_played.append((best, best - expected_profit(truth, observation["stocked"])))
    return np.transpose(cycles_played)


@pytest.mark.parametrize("arguments", CHANGES)
def test_under_change_each_cycle_is_scored_on_its_own_truth(arguments):
    best, due = np.stack([plain_loop(arguments, "random", 12, seed) for seed in (0, 1)], axis=1)
    logged = play("random", ExpectedRegret(make(**arguments)), 12, seed=1)
    assert regrets(logged) == pytest.approx(due[1])
    race = compare(agents="random,clairvoyant", cycles=12, seeds=2, **arguments)
    assert race.accounts.regret["random"] == pytest.approx(due.cumsum(axis=1))
    assert not race.accounts.regret["clairvoyant"].any()
    assert race.summary["best_profit_per_cycle"] == pytest.approx(best.mean())
    assert (race.accounts.against, race.accounts.reference_gap) == ("the optimal plan", None)


@pytest.mark.slow
@pytest.mark.parametrize("scenario", ["drift-20", "launches-100"])
def test_short_search_of_each_cycle_is_within_a_ten_thousandth_of_solve(scenario):
    best, due = plain_loop({"scenario": scenario}, "random", 20, 0)
    logged = regrets(play("random", ExpectedRegret(make(scenario)), 20))
    assert np.abs(logged - due).sum() < 1e-4 * best.sum()


def test_under_change_the_reference_is_solved_once_for_all_agents(monkeypatch):
    solved, run_oracle = [], evaluator.run_oracle
    monkeypatch.setattr(
        evaluator, "run_oracle", lambda *a, **k: solved.append(1) or run_oracle(*a, **k)
    )
    monkeypatch.setattr(reference, "cycle_plan", evaluator.cycle_plan.__wrapped__)
    compare("small-1", "clairvoyant,fixed,random", 10, 2, drift=0.1)
    assert len(solved) == 2 * 10


@pytest.mark.parametrize("kept", [{"carryover": True}, {"lead_time": 1, "shelf_life": 2}])
def test_under_change_with_kept_stock_regret_is_against_clairvoyant_on_the_same_customers(kept):
    arguments = {"scenario": "small-1", "drift": 0.1, "traffic": [1, 2], "costs": 0.3, **kept}
    own = play("fixed", ExpectedRegret(make(**arguments)), 20)
    best = play("clairvoyant", make(**arguments), 20)
    assert regrets(own) == pytest.approx(profits(best) - profits(own))
    assert own[-1][3]["regret_against"] == "best known"
    race = compare(agents="fixed", cycles=20, seeds=1, **arguments)
    assert race.accounts.regret["fixed"][0, -1] == pytest.approx(regrets(own).sum())
    assert race.accounts.against == "the best known policy"
    assert race.summary["best_profit_per_cycle"] == pytest.approx(profits(best).mean())


@pytest.mark.parametrize("arguments", [CHANGES[2], CHANGES[1] | {"lead_time": 1}])
def test_under_change_clairvoyant_plays_each_row_as_a_single_env(arguments):
    envs = gym.make_vec("AssortInv-v0", 2, **arguments)
    agent, (observation, _), earned = make_agent("clairvoyant", envs), envs.reset(seed=0), []
    for _ in range(10):
        observation, profit, *_ = envs.step(agent.predict(observation)[0])
        earned.append(profit)
    singles = [profits(play("clairvoyant", make(**arguments), 10, seed)) for seed in (0, 1)]
    assert np.transpose(earned) == pytest.approx(np.array(singles))


def test_expected_regret_is_that_of_the_plan_stocked():
    env = ExpectedRegret(make())
    assert env.reset(seed=0)[1]["regret"] == env.step([2, 1, 1, 1, 1])[4]["regret"] == 0
    projected = expected_profit(env.unwrapped.instance, [3, 3, 0, 0, 0])
    assert env.step([6, 6, 0, 0, 0])[4]["regret"] == pytest.approx(2.8192219494 - projected)
