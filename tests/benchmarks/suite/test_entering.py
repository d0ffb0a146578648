import json

import gymnasium as gym
import numpy as np
import pytest

from assortment_gym import expected_profit, solve
from assortment_gym.agents import Refusal, make_agent
from assortment_gym.benchmarks import SUITE, Online, run_suite
from assortment_gym.benchmarks.suite.tasks import chosen_tasks


def declining(env, seed):
    raise Refusal("not my kind of instance")


def broken(env):
    raise ValueError("a slip")


def test_names_and_tags_choose_each_task_once():
    assert chosen_tasks(["censored", "change", "small-2"]) == [
        "small-2",
        "sales-10",
        "launches-100",
        "drift-20",
        "grocer-20",
    ]
    assert chosen_tasks("paper, sushi-20") == ["small-2", "sushi-20"]


def test_score_of_a_fixed_plan_follows_from_the_exact_profits(tmp_path):
    task, losses = SUITE["meta-small"], []
    env = gym.make("AssortInv-v0", **task.arguments)
    for seed in task.seeds:
        env.reset(seed=seed)
        instance = env.unwrapped.instance
        losses.append(
            1 - expected_profit(instance, [2, 1, 1, 1, 1]) / solve(instance).expected_profit
        )
    agents = {"mine": {"meta-small": "fixed(levels=[2,1,1,1,1])", "drift-20": "ucb"}}
    result = run_suite(agents, ["meta-small", "small-2"], out=tmp_path)

    mine = result.summary["agents"]["mine"]
    played, left_out = mine["tasks"]["meta-small"], mine["tasks"]["small-2"]
    assert played["share_of_best_profit"]["mean"] == pytest.approx(1 - np.mean(losses))
    assert mine["score"]["mean"] == pytest.approx(-100 * np.log10(np.mean(losses)) / 3 / 2)
    assert "no entry" in left_out["refused"]
    assert left_out["score"] == {"mean": 0, "low": 0, "high": 0}
    assert json.loads((tmp_path / "summary.json").read_text()) == result.summary
    assert len(result.to_frame().query("not is_baseline").dropna(subset="profit")) == task.runs

    runs = {file: file.stat().st_mtime_ns for file in (tmp_path / "runs").iterdir()}
    assert len(runs) == task.runs
    again = run_suite(agents, "meta-small", out=tmp_path).summary
    assert again["agents"]["mine"]["tasks"]["meta-small"] == played
    assert runs == {file: file.stat().st_mtime_ns for file in runs}
    thompson = again["baselines"]["thompson"]
    assert thompson["score"] == thompson["tasks"]["meta-small"]["score"]


@pytest.mark.parametrize(
    "entry", ["ucb", declining, Online(declining), lambda env: make_agent("greedy", env)]
)
def test_declared_refusal_scores_nothing_and_says_why(entry):
    (totals,) = run_suite([entry], "sales-10").summary["agents"].values()
    assert (totals["score"]["mean"], totals["tasks_refused"]) == (0, 1)
    assert any(why in totals["tasks"]["sales-10"]["refused"] for why in ("my kind", "buy nothing"))


@pytest.mark.parametrize(
    ("agents", "tasks", "cause"),
    [
        (broken, "small-2", "a slip"),
        ("ucb(oracle=best)", "small-2", "oracle"),
        ({"mine": {"smal-2": "ucb"}}, "sushi-20", "did you mean 'small-2'"),
        ({}, None, "agents is empty"),
        ("ucb", "lookahead", "did you mean 'look-ahead'"),
        ("ucb", [], "tasks is empty"),
    ],
)
def test_any_other_error_is_raised(agents, tasks, cause):
    with pytest.raises((ValueError, RuntimeError), match=cause):
        run_suite(agents, tasks)
