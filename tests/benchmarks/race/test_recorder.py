"""What the record of a run holds, and what it costs."""

from collections import Counter

import pytest

from assortment_gym import budgets
from assortment_gym.benchmarks import compare
from assortment_gym.benchmarks.race.entry_parsing import contestants_of
from assortment_gym.benchmarks.race.running import Race
from assortment_gym.benchmarks.runs.runner import Runner
from assortment_gym.planning import evaluator
from assortment_gym.planning.ahead.reference_policy import BestKnownRule
from assortment_gym.planning.evaluator import PlanEvaluator
from tests.playing import make, play


def test_each_distinct_plan_is_evaluated_once(monkeypatch):
    evaluated, evaluate = [], evaluator.evaluate
    monkeypatch.setattr(
        evaluator, "evaluate", lambda *call: evaluated.append(tuple(call[1])) or evaluate(*call)
    )
    compare("small-1", "greedy,ucb", 200, 3, prices=[0.61, 1, 1, 1, 1])
    assert 10 < len(evaluated) <= len(set(evaluated)) + 1  # one more sizes the work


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
    monkeypatch.setattr(BestKnownRule, "levels", pytest.fail)
    monkeypatch.setattr(budgets, "REGRET_PER_RUN", 0)
    race = Race(scenario, contestants_of("random"), 30, [0], {}, measure="expected")
    (record,) = race.records(Runner())["random"]
    assert (record["expected"] is None) == (scenario == "fresh-10")
