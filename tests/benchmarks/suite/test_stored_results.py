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
from assortment_gym.benchmarks.suite.remaking import BASELINES, remake
from assortment_gym.benchmarks.suite.stored_results import read_baselines, read_references
from assortment_gym.benchmarks.suite.suite_result import SuiteResult

SAMPLE = Path(__file__).parents[2] / "stored/suite-1"
QUICK = [
    ("thompson", "meta-small"),
    ("ucb", "small-2"),
    ("ucb-tuned", "meta-small"),
    ("ucb-features", "meta-small"),
    ("mean-demand", "fresh-10"),
    ("ppo-pretrained", "meta-small"),
]


def first_run(agent, name, monkeypatch):
    monkeypatch.setattr(entering, "SUITE", {name: replace(SUITE[name], runs=1)})
    return entering.play_tasks(agent, [name], Runner(), None)[agent][name]


def test_references_and_tasks_are_those_of_the_first_release():
    assert read_references() == read_references(SAMPLE)
    made_for = json.loads((SAMPLE / "references.json").read_text())["references"]
    for name, task in SUITE.items():
        now = {"arguments": task.arguments, "seeds": list(task.seeds), "measure": task.measure}
        assert made_for[name] == made_for[name] | now


def test_every_baseline_has_every_task_and_seed():
    baselines = read_baselines()
    assert tuple(baselines) == BASELINES
    for outcomes in baselines.values():
        assert outcomes.keys() == SUITE.keys()
        for name, outcome in outcomes.items():
            assert len(outcome.profits) == (0 if outcome.refused else SUITE[name].runs)


@pytest.mark.parametrize("label", ["ucb-tuned", "ucb-features", "ppo-pretrained"])
def test_agent_with_a_baselines_label_keeps_it_and_added_baselines_change_no_figure(label):
    old, mine = read_baselines(SAMPLE), {label: read_baselines()["thompson"]}
    before, after = (
        SuiteResult(["small-2"], mine, baselines, read_references(), [])
        for baselines in (
            old,
            old | dict.fromkeys(["ucb-tuned", "ucb-features", label], old["ucb"]),
        )
    )
    own = after.ranking()[label]
    assert own is after.summary["agents"][label]
    assert own["score"] == before.ranking()[label]["score"]
    assert (
        own["ahead_of"]["ucb"] == before.difference(label, "ucb") == after.difference(label, "ucb")
    )
    assert own["ahead_of"][label] == after.difference(label, f"{label} (stored)")
    own_rows = [[row for row in each.rows() if row["agent"] == label] for each in (before, after)]
    assert own_rows[0] == own_rows[1]
    assert not any(row["is_baseline"] for row in own_rows[1])


def test_thompsons_interval_is_under_four_points_wide():
    score = run_suite().summary["baselines"]["thompson"]["score"]
    # The score is a logarithm of the loss, so its interval reaches further up than down.
    assert score["mean"] - 2 < score["low"] < score["mean"] < score["high"] < score["low"] + 4


@pytest.mark.parametrize(
    ("agent", "name"),
    [
        pytest.param(agent, name, marks=[] if (agent, name) in QUICK else pytest.mark.slow)
        for agent in BASELINES
        if agent != "ppo"  # its learning magnifies the differences in rounding between processors
        for name in SUITE
    ],
)
def test_baseline_is_not_stale(agent, name, monkeypatch):
    stored, replayed = read_baselines()[agent][name], first_run(agent, name, monkeypatch)
    # Processors round sums differently. That decides among the plans that tie for ucb on this task,
    # and now and then it tips a network's order over to the next whole unit.
    has_ties = agent in ("ucb", "ucb-tuned") and name == "sushi-20"
    is_sensitive = has_ties or agent == "ppo-pretrained"
    expected = pytest.approx(stored.profits[:1], rel=2e-3 if is_sensitive else 1e-6)
    assert replayed.profits == expected, "run make leaderboard"
    assert (replayed.protocol, replayed.memorised) == (stored.protocol, stored.memorised)


@pytest.mark.slow
@pytest.mark.parametrize("name", SUITE)
def test_reference_is_near_what_clairvoyant_earns_today(name, monkeypatch):
    stored = read_references()[name][:1]
    assert first_run("clairvoyant", name, monkeypatch).profits == pytest.approx(stored, rel=0.01)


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
