import json
import re
from functools import partial

import numpy as np
import pytest

from assortment_gym.agents import AGENTS
from assortment_gym.benchmarks import SUITE
from assortment_gym.benchmarks.runs.runner import Runner
from assortment_gym.benchmarks.suite import entering
from assortment_gym.cli import main
from assortment_gym.data import example_shop
from assortment_gym.model import checks
from assortment_gym.output.blame import is_our_fault
from assortment_gym.scenarios import SCENARIOS
from assortment_gym.version import digest

CATALOGUE, LOG = map(str, example_shop())


def test_list_names_every_scenario_and_agent(run):
    assert {*SCENARIOS, *AGENTS} <= set(run("list").out.split())


def test_compare_prints_results_to_stdout_and_progress_to_stderr(run, tmp_path):
    (tmp_path / "my_shelf.py").write_text(
        "from assortment_gym.agents import make_agent\n"
        "def best(env):\n    return make_agent('fixed', env, levels=[2, 1, 1, 1, 1])\n"
    )
    out, err = run("compare --agents ucb,my_shelf:best --cycles 20 --seeds 2 --workers 2 --out r")
    assert ["my_shelf:best", "online", "0"] in [line.split()[:3] for line in out.splitlines()]
    assert "8/8" in err
    assert json.loads((tmp_path / "r/summary.json").read_text())["format"] == 1


def test_compare_and_train_take_lead_times_shelf_lives_and_feedback(run):
    shop = "--lead-time 1 --shelf-life 2,none --issuing freshest --feedback sales --capacity 4"
    run(f"train --scenario fresh-2 --steps 16 --envs 2 --out m.zip {shop}")
    command = f"compare --scenario fresh-2 --agents m.zip --cycles 5 --seeds 1 --workers 1 {shop}"
    settings = json.loads(run(command, "--json").out)["settings"]
    keys = "lead_time", "shelf_life", "issuing", "feedback", "holding_cost"
    assert [settings[key] for key in keys] == [[1, 1], [2, None], "freshest", "sales", [0.05] * 2]


def test_catalogue_with_a_log_is_a_scenario_of_compare_and_train(run):
    shop = ("--scenario", CATALOGUE, "--log", LOG, "--customers", "poisson:20", "--capacity", "15")
    run("train --steps 16 --envs 2 --out shop.zip", *shop)
    summary = json.loads(
        run("compare --agents shop.zip --cycles 5 --seeds 1 --workers 1 --json", *shop).out
    )
    assert summary["agents"]["shop.zip"]["memorised"]
    assert summary["settings"]["names"][-1] == "Crème brûlée"


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("compair", "compair"),
        ("compare --cycles many", "--cycles"),
        ("compare --scenario smal-1", "small-1"),
        ("compare --agents gone.zip", "gone.zip"),
        ("compare --agents ucb(seed=1)", "seed is no option"),
        ("compare --log log.csv", "catalogue"),
        ("compare --scenario shop.csv", "--customers"),
        ("compare --out shop.csv --cycles 1", "folder"),
        ("compare --lead-time soon", "--lead-time"),
        ("compare --shelf-life 1,2", "shelf_life has 2 entries"),
        ("compare --feedback sales", "buy nothing"),
        ("train --issuing fifo", "oldest"),
        ("reproduce suchi", "sushi"),
        ("train --algorithm poo", "ppo"),
        ("train --algorithm sac --network shared", "network"),
    ],
)
def test_mistake_gets_one_line_that_names_the_cause(command, cause, run, tmp_path, capsys):
    (tmp_path / "shop.csv").write_text("product,price,cost,attraction\na,1,0,1\n")
    (tmp_path / "log.csv").write_text("offered,choice\na|b,\n")
    assert main(command.split()) in (1, 2)
    out, err = capsys.readouterr()
    (line,) = err.splitlines()
    assert not out
    assert line.startswith("error: ")
    assert cause in line
    assert "internal error" not in line


def test_suite_ranks_an_agent_among_the_baselines_and_shows_its_refusals(run, tmp_path):
    out = run("suite --agents mine=ucb --tasks meta-small,sales-10 --workers 1 --out s").out
    mine, stored = (
        [line.split()[1:] for line in out.splitlines() if re.match(f"{label} +online", line)]
        for label in ("mine", "ucb")
    )
    assert len(mine) == 2
    assert mine == stored
    assert "Refused sales-10: ucb learns" in out
    assert (tmp_path / "s/scores.png").exists()
    assert json.loads(run("suite --tasks paper --json").out)["tasks"] == ["small-2", "sushi-20"]


def test_compare_takes_a_list_of_seeds_and_a_reference(run):
    command = "compare --scenario lost-sales --agents random --cycles 5 --workers 1 --json"
    summary = json.loads(run(f"{command} --seeds 3,7 --reference heuristic").out)
    assert summary["settings"]["seeds"] == [3, 7]
    assert summary["regret_against"] == "the best known policy"


def test_compare_says_when_an_agent_beats_the_reference(run):
    shop = "--scenario lost-sales --lead-time 3 --reference heuristic --cycles 3000 --seeds 4"
    out = run(f"compare {shop} --workers 1 --agents best=clairvoyant(reference=optimal)").out
    assert "'best' beats the best known policy" in out


def test_suite_says_when_an_agent_beats_a_reference(run, monkeypatch):
    low = {name: [1.0] * task.runs for name, task in SUITE.items()}
    monkeypatch.setattr(entering, "read_references", lambda: low)
    out = run("suite --agents mean-demand --tasks meta-small --workers 1").out
    assert "'mean-demand' beats the best known reference on meta-small" in out


SLIPS = {
    "a missing key": lambda *_: {}["gone"],
    "NumPy's ValueError": lambda *_: np.zeros(2) + np.zeros(3),
    "Python's TypeError, in our code": lambda *_: digest(None),
}


@pytest.mark.parametrize("slip", SLIPS)
def test_internal_error_is_called_our_fault_and_debug_shows_where_it_is(slip, run, monkeypatch):
    monkeypatch.setattr("assortment_gym.cli.research.print_table", SLIPS[slip])
    (line,) = run("list", code=1).err.splitlines()
    assert "a fault in assortment-gym" in line
    assert "--debug" in line
    for command in "--debug list", "list --debug":
        assert "in list_names" in run(command, code=1).err


@pytest.mark.parametrize(
    ("task", "is_ours"), [(partial(digest, None), True), (partial(checks.seed, "seed", -1), False)]
)
def test_error_in_a_worker_keeps_its_blame(task, is_ours):
    with pytest.raises((TypeError, ValueError)) as caught:
        Runner(workers=2).run("", {"task": task})
    assert is_our_fault(caught.value) == is_ours


def test_failure_of_a_users_agent_is_not_called_ours_and_debug_shows_its_line(run, tmp_path):
    (tmp_path / "slipping.py").write_text("def make(env):\n    return {}['gone']\n")
    err = run("compare --agents slipping:make --cycles 2 --seeds 1 --workers 1 --debug", code=1).err
    assert "line 2, in make" in err
    assert "internal error" not in err
