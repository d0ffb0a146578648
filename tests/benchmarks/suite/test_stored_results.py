"""The references never change, and the stored baselines are those of today's agents."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from assortment_gym.benchmarks import SUITE, run_suite
from assortment_gym.benchmarks.runs.runner import Runner
from assortment_gym.benchmarks.suite import entering
from assortment_gym.benchmarks.suite.remaking import remake
from assortment_gym.benchmarks.suite.stored_results import read_baselines, read_references

SAMPLE = Path(__file__).parents[2] / "stored/suite-1"
QUICK = [("thompson", "meta-small"), ("ucb", "small-2"), ("mean-demand", "fresh-10")]


def first_profit(agent, name, monkeypatch):
    monkeypatch.setattr(entering, "SUITE", {name: replace(SUITE[name], runs=1)})
    return entering.play_tasks(agent, [name], Runner(), None)[agent][name].profits[:1]


def test_references_and_tasks_are_those_of_the_first_release():
    assert read_references() == read_references(SAMPLE)
    made_for = json.loads((SAMPLE / "references.json").read_text())["references"]
    for name, task in SUITE.items():
        now = {"arguments": task.arguments, "seeds": list(task.seeds), "measure": task.measure}
        assert made_for[name] == made_for[name] | now


def test_every_baseline_has_every_task_and_seed():
    baselines = read_baselines()
    assert len(baselines) == 7
    for outcomes in baselines.values():
        assert outcomes.keys() == SUITE.keys()
        for name, outcome in outcomes.items():
            assert len(outcome.profits) == (0 if outcome.refused else SUITE[name].runs)


def test_thompsons_interval_is_within_two_points():
    score = run_suite().summary["baselines"]["thompson"]["score"]
    assert score["mean"] - 2 < score["low"] < score["high"] < score["mean"] + 2


@pytest.mark.parametrize(
    ("agent", "name"),
    [
        pytest.param(agent, name, marks=[] if (agent, name) in QUICK else pytest.mark.slow)
        for agent in ("thompson", "ucb", "greedy", "base-stock", "mean-demand")
        for name in SUITE
    ],
)
def test_baseline_is_not_stale(agent, name, monkeypatch):
    stored = read_baselines()[agent][name].profits[:1]
    replayed = first_profit(agent, name, monkeypatch)
    # On that task the search chooses among tied plans, by sums that processors round differently.
    tolerance = 2e-3 if (agent, name) == ("ucb", "sushi-20") else 1e-6
    assert replayed == pytest.approx(stored, rel=tolerance), "run make leaderboard"


@pytest.mark.slow
@pytest.mark.parametrize("name", SUITE)
def test_reference_is_near_what_clairvoyant_earns_today(name, monkeypatch):
    stored = read_references()[name][:1]
    assert first_profit("clairvoyant", name, monkeypatch) == pytest.approx(stored, rel=0.01)


def test_remaking_replaces_only_the_chosen_results_in_a_folder_of_format_1(tmp_path):
    stored = shutil.copytree(SAMPLE, tmp_path / "stored")
    before = read_baselines(stored)
    assert before["ucb"]["sales-10"].refused
    assert np.all(np.less(before["ucb"]["small-2"].profits, read_references(stored)["small-2"]))
    remake(tmp_path / "runs", "greedy", "sales-10", workers=1, into=stored)
    after = read_baselines(stored)
    assert "buy nothing" in after.pop("greedy")["sales-10"].refused
    assert after == before
    assert (stored / "references.json").read_bytes() == (SAMPLE / "references.json").read_bytes()


def test_later_format_is_refused(tmp_path):
    (tmp_path / "baselines.json").write_text('{"format": 2, "suite": 1}')
    with pytest.raises(ValueError, match="format 2"):
        read_baselines(tmp_path)
