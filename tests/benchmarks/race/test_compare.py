import csv
import json
from collections import Counter

import numpy as np
import pytest

from assortment_gym import budgets, expected_profit, solve
from assortment_gym.agents import make_agent
from assortment_gym.benchmarks import compare
from assortment_gym.benchmarks.race import recorder
from assortment_gym.benchmarks.race.accounting import account
from assortment_gym.benchmarks.race.entry_parsing import contestants_of
from assortment_gym.benchmarks.race.intervals import interval
from assortment_gym.benchmarks.race.running import Race
from assortment_gym.benchmarks.race.user_agents import AgentError
from assortment_gym.benchmarks.runs.runner import Runner
from assortment_gym.planning import evaluator
from assortment_gym.planning.ahead.reference_policy import BestKnown
from assortment_gym.planning.evaluator import PlanEvaluator
from tests.benchmarks.outcomes import numbers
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


def test_workers_never_change_a_number():
    alone, together = (compare("meta-small", "ucb,thompson,ppo", 70, 2, workers=n) for n in (1, 2))
    assert list(alone.rows()) == list(together.rows())
    assert numbers(alone.summary) == numbers(together.summary)


def test_each_distinct_plan_is_evaluated_once(monkeypatch):
    evaluated, evaluate = [], evaluator.evaluate
    monkeypatch.setattr(
        evaluator, "evaluate", lambda *call: evaluated.append(tuple(call[1])) or evaluate(*call)
    )
    compare("small-1", "greedy,ucb", 200, 3, prices=[0.61, 1, 1, 1, 1])
    assert 10 < len(evaluated) <= len(set(evaluated)) + 1  # one more sizes the work


def test_too_many_plans_fall_back_on_realised_profit_and_say_so(monkeypatch):
    monkeypatch.setattr(budgets, "REGRET_PER_RUN", 0)
    summary = compare("random-2", "random,fixed,clairvoyant", 100, 2).summary
    random, fixed, top = summary["agents"].values()
    assert (random["regret_from"], fixed["regret_from"]) == ("realised profit", "expected profit")
    assert random["regret"]["mean"] == pytest.approx(
        top["profit"]["mean"] - random["profit"]["mean"]
    )
    assert summary["regret_against"] == "the best known plan"


@pytest.mark.parametrize(("is_drawn", "regret"), [(True, [10, 20]), (False, [10, 30])])
def test_an_agents_better_plan_becomes_the_reference(is_drawn, regret):
    def run(per_cycle, best):
        totals = [10 * per_cycle]
        return {
            "cycles": [10],
            "expected": totals,
            "realised": totals,
            "best_plan_profit": best,
            "is_optimal": False,
        }

    top = [run(5, 5), run(5, 5)]
    simulation = make("meta-small" if is_drawn else "small-1").unwrapped.simulation
    accounts = account({"a": [run(5, 6), run(3, 4)]}, top, top, simulation)
    assert accounts.regret["a"][:, -1].tolist() == regret


def test_out_holds_strict_json_and_a_row_per_run_and_checkpoint(tmp_path):
    race = compare(
        "small-1", {"=1+1 $x$": "ucb", "_b": "fixed(levels=[2,1,1,1,1])"}, 50, 1, out=tmp_path
    )
    summary = json.loads((tmp_path / "summary.json").read_text(), parse_constant=pytest.fail)
    assert summary == race.summary
    assert summary["agents"]["_b"]["regret"] == {"mean": 0, "low": None, "high": None}
    rows = list(csv.DictReader((tmp_path / "runs.csv").read_text().splitlines()))
    assert [int(row["cycle"]) for row in rows] == 2 * recorder.checkpoints(50)
    assert rows[0]["agent"] == "'=1+1 $x$"
    assert [text.get_text() for text in race.plot().axes[0].get_legend().texts] == [
        r"=1+1 \$x\$",
        "_b",
    ]
    assert (tmp_path / "regret.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    "shop", [{"capacity": 0}, {"prices": 0}, {"arrivals": {"kind": "fixed", "count": 0}}]
)
def test_with_nothing_to_earn_there_is_no_regret_and_no_score(shop, tmp_path):
    agents = compare("small-1", "ucb,ppo", 5, 2, out=tmp_path, **shop).summary["agents"]
    assert [(each["regret"]["mean"], each["score"]) for each in agents.values()] == [(0, None)] * 2


def test_factory_that_trains_is_marked_and_never_shown_the_scored_draw():
    def honest(env, seed):
        return make_agent("ucb", env, seed, oracle="lp")

    def rehearsed(env, seed):
        env.reset(seed=seed)
        for _ in range(21):
            env.step([1] * 5)
        return make_agent("fixed", env, levels=solve(env.unwrapped.instance).levels)

    fixed = numbers(compare("small-1", [honest, rehearsed, "ucb(oracle=lp)"], 20, 2).summary)
    assert fixed["honest"] == fixed["ucb(oracle=lp)"]
    assert (fixed["rehearsed"]["protocol"], fixed["rehearsed"]["memorised"]) == ("pretrained", True)
    drawn = compare("meta-small", [rehearsed], 20, 3).summary["agents"]["rehearsed"]
    assert drawn["regret"]["mean"] > 1
    assert not drawn["memorised"]


def test_options_may_be_longer_than_a_file_name():
    shop = {"attractions": 0.01, "products": 130, "capacity": None}
    (fixed,) = (
        compare("meta-small", f"fixed(levels={[1] * 130})", 2, 1, **shop).summary["agents"].values()
    )
    assert fixed["profit"]["mean"] > 0


def test_regret_of_looking_ahead_is_the_long_run_loss_against_the_optimal_policy():
    summary = compare("fresh-2", "fixed(levels=[5,3]),clairvoyant", 3000, 2).summary
    fixed, top = summary["agents"].values()
    assert summary["regret_against"] == "the optimal policy"
    assert summary["best_profit_per_cycle"] == pytest.approx(2.223886, abs=1e-5)
    assert fixed["regret"]["mean"] / 3000 == pytest.approx(2.223886 - 1.989742, rel=0.05)
    assert top["regret"]["mean"] == 0


def test_without_an_optimum_regret_is_against_the_best_rule_on_the_same_customers():
    summary = compare("fresh-10", "fixed,clairvoyant", 40, 1).summary
    fixed, top = summary["agents"].values()
    assert (summary["regret_against"], fixed["regret_from"]) == (
        "the best known policy",
        "realised profit",
    )
    assert fixed["regret"]["mean"] == pytest.approx(top["profit"]["mean"] - fixed["profit"]["mean"])


def test_failing_agent_is_named():
    with pytest.raises(AgentError, match=r"'broken' failed on seed 0: ZeroDivisionError"):
        compare("small-1", {"broken": lambda env: 1 / 0}, 5, 1)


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
        ({"seeds": [1, 2], "seed": 1}, "leave it out"),
        ({"reference": "best"}, "reference"),
        ({"scenario": "grocer-20", "reference": "optimal"}, "no optimal policy is known"),
        ({"split": "train"}, "takes no split"),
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


def test_regret_that_is_partly_inexact_is_called_mixed():
    agents = compare("lost-sales", "fixed(levels=[20]),fixed(levels=[90])", 20, 1).summary["agents"]
    assert [each["regret_from"] for each in agents.values()] == ["expected profit", "mixed"]


@pytest.mark.parametrize("seeds", [range(4, 7), [6, 4, 5], np.array([4, 5, 6])])
def test_seeds_may_be_listed(seeds):
    listed, counted = (
        sorted(compare("meta-small", "greedy", 5, *given, **first).rows(), key=str)
        for given, first in (([seeds], {}), ([3], {"seed": 4}))
    )
    assert listed == counted


@pytest.mark.parametrize(
    "arguments", [{}, {"carryover": True}, {"lead_time": 1, "shelf_life": [1, 2, 2, 3, None]}]
)
def test_record_counts_what_became_of_the_stock(arguments):
    race = Race("small-1", contestants_of("random"), 40, [3], arguments, measure="realised")
    (record,) = race.records(Runner())["random"]
    due, on_hand = Counter(), 0
    for _, observation, _, _ in play("random", make("small-1", **arguments), 40, seed=3):
        stocked, left = observation["stocked"], observation["stocked"] - observation["sales"]
        due["units_delivered"] += (stocked - on_hand).sum()
        due["units_thrown_out"] += observation.get("expired", left * (not arguments)).sum()
        due["products_stocked"] += (stocked > 0).sum()
        due["products_sold_out"] += ((stocked > 0) & (left == 0)).sum()
        on_hand = observation["inventory"]
    assert {key: record[key] for key in due} == due
    assert record["expected"] is None


@pytest.mark.parametrize("scenario", ["random-2", "fresh-10"])
def test_records_alone_need_no_planner(scenario, monkeypatch):
    monkeypatch.setattr(PlanEvaluator, "best", property(pytest.fail))
    monkeypatch.setattr(BestKnown, "levels", pytest.fail)
    monkeypatch.setattr(budgets, "REGRET_PER_RUN", 0)
    race = Race(scenario, contestants_of("random"), 30, [0], {}, measure="expected")
    (record,) = race.records(Runner())["random"]
    assert (record["expected"] is None) == (scenario == "fresh-10")


def test_gap_is_the_largest_over_the_seeds_and_shrinks_with_a_better_plan():
    def gap_of(gaps, played):
        run = {"cycles": [1], "expected": [10], "best_plan_profit": 10, "is_optimal": False}
        top = [run | {"gap": gap} for gap in gaps]
        agent = [run | {"best_plan_profit": profit} for profit in played]
        return account({"a": agent}, top, top, make("random-1").unwrapped.simulation).reference_gap

    assert gap_of([0.1, 0.32], [9, 9]) == 0.32
    assert gap_of([0.1, 0.32], [9, 11]) == pytest.approx(0.2)
    assert gap_of([0.1, None], [9, 9]) is None


def test_explicit_choices_reach_every_env_of_a_race():
    def factory(env):
        assert (env.briefing.feedback, env.briefing.traffic) == ("choices", (1, 2))
        return make_agent("ucb", env, 0)

    arguments = {"feedback": "choices", "traffic": [1, 2]}
    race = Race("sales-10", contestants_of([factory, "ucb"]), 3, [0], arguments, measure="realised")
    assert len(race.records(Runner())) == 2
