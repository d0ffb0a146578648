"""`compare` from its arguments to its totals."""

import numpy as np
import pytest

from assortment_gym import expected_profit, solve
from assortment_gym.agents import make_agent
from assortment_gym.benchmarks import Online, compare
from assortment_gym.benchmarks.race.entry_parsing import contestants_of
from assortment_gym.benchmarks.race.intervals import interval
from assortment_gym.benchmarks.race.running import Race
from assortment_gym.benchmarks.runs.runner import Runner
from tests.benchmarks.outcomes import numbers
from tests.benchmarks.race.racing import (
    learn_with_ppo,
)
from tests.playing import make, plans, play


def test_totals_are_those_of_playing_by_hand():
    summary = compare("meta-small", "greedy,random,clairvoyant", 60, 4, seed=10).summary
    regrets, profits = [], []
    for seed in range(10, 14):
        env = make("meta-small")
        history, shop = play("greedy", env, 60, seed), env.unwrapped.instance
        played = sum(expected_profit(shop, plan) for plan in plans(history))
        regrets.append(60 * solve(shop).expected_profit - played)
        profits.append(sum(profit for _, _, profit, _ in history))
    for key, runs in ("regret", regrets), ("profit", profits):
        assert summary["agents"]["greedy"][key]["mean"] == pytest.approx(np.mean(runs))
        assert summary["agents"]["greedy"][key] == pytest.approx(interval(runs, least=0), rel=0.02)
    scores = [summary["agents"][name]["score"]["mean"] for name in ("random", "clairvoyant")]
    assert scores == pytest.approx([0, 1])
    assert summary["regret_against"] == "the optimal plan"


@pytest.mark.parametrize(
    "agents",
    [["ucb", "thompson"], pytest.param(["ppo", Online(learn_with_ppo)], marks=pytest.mark.slow)],
    ids=["ours", "trained in each worker"],
)
def test_workers_never_change_a_number(agents):
    alone, together = (compare("meta-small", agents, 70, 2, workers=n) for n in (1, 2))
    assert list(alone.rows()) == list(together.rows())
    assert numbers(alone.summary) == numbers(together.summary)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"agents": "ucb,gredy"}, "did you mean 'greedy'"),
        ({"agents": "ucb,ucb"}, "2 times"),
        ({"agents": ""}, "agents is empty"),
        ({"agents": "ucb(oracle=print(1))"}, "cannot read the options"),
        ({"agents": "nowhere:make"}, "cannot load agent"),
        ({"agents": "ucb-carryover"}, "carryover=True"),
        ({"agents": "ppo(n_step=3)"}, "did you mean 'n_steps'"),
        ({"agents": "dqn", "scenario": "sushi-20"}, "100,000"),
        ({"cycles": 0}, "cycles"),
        ({"seeds": 0}, "seeds"),
        ({"seeds": []}, "seeds is empty"),
        ({"seeds": [1, 2, 1]}, "lists 1 2 times"),
        ({"seeds": [1, 2**32]}, "must be below"),
        ({"seeds": [1, 2], "seed": 1}, "leave seed out"),
        ({"reference": "best"}, "reference"),
        ({"scenario": "grocer-20", "reference": "optimal"}, "no optimal policy is known"),
        ({"split": "train"}, "does not take split"),
        ({"agents": "a=ucb,a=greedy"}, "label=entry"),
        ({"seeds": 10**9}, "seeds has a limit of 100,000"),
        ({"workers": 0}, "workers"),
        ({"workers": 10**6}, "workers has a limit"),
        ({"agents": "ucb(oracle=lp"}, "bracket is not closed"),
        ({"agents": "ucb", "feedback": "sales"}, "customers who buy nothing"),
    ],
)
def test_mistake_is_refused_before_anything_is_written(arguments, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        compare(**arguments, out=tmp_path / "out")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("seeds", [range(4, 7), [6, 4, 5], np.array([4, 5, 6])])
def test_seeds_may_be_listed(seeds):
    listed, counted = (
        sorted(compare("meta-small", "greedy", 5, *given, **first).rows(), key=str)
        for given, first in (([seeds], {}), ([3], {"seed": 4}))
    )
    assert listed == counted


def test_explicit_choices_reach_every_env_of_a_race():
    def factory(env):
        assert (env.briefing.feedback, env.briefing.traffic) == ("choices", (1, 2))
        return make_agent("ucb", env, 0)

    arguments = {"feedback": "choices", "traffic": [1, 2]}
    race = Race("sales-10", contestants_of([factory, "ucb"]), 3, [0], arguments, measure="realised")
    assert len(race.records(Runner())) == 2
