import json
import re

import pytest

from assortment_gym.agents import AGENTS
from assortment_gym.benchmarks import SUITE
from assortment_gym.benchmarks.suite import entering
from assortment_gym.data import example_shop
from assortment_gym.scenarios import SCENARIOS

CATALOGUE, LOG = map(str, example_shop())


def test_list_names_every_scenario_and_agent(run):
    assert {*SCENARIOS, *AGENTS, "ppo-pretrained"} <= set(run("list").out.split())


def test_compare_prints_results_to_stdout_and_progress_to_stderr(run, tmp_path):
    (tmp_path / "my_shelf.py").write_text(
        "from assortment_gym.agents import make_agent\n"
        "def best(env):\n    return make_agent('fixed', env, levels=[2, 1, 1, 1, 1])\n"
    )
    out, err = run("compare --agents ucb,my_shelf:best --cycles 20 --seeds 2 --workers 2 --out r")
    assert ["my_shelf:best", "online", "0"] in [line.split()[:3] for line in out.splitlines()]
    assert "share of best profit" in out
    assert "score" not in out.lower()
    assert "8/8" in err
    assert json.loads((tmp_path / "r/summary.json").read_text())["format"] == 1


def test_compare_and_train_take_lead_times_shelf_lives_and_feedback(run):
    shop = "--lead-time 1 --shelf-life 2,none --issuing freshest --feedback sales --capacity 4"
    run(f"train --scenario fresh-2 --steps 16 --envs 2 --out m.zip {shop}")
    command = f"compare --scenario fresh-2 --agents m.zip --cycles 5 --seeds 1 --workers 1 {shop}"
    settings = json.loads(run(command, "--json").out)["settings"]
    keys = "lead_time", "shelf_life", "issuing", "feedback", "holding_cost"
    assert [settings[key] for key in keys] == [[1, 1], [2, None], "freshest", "sales", [0.05] * 2]


def test_train_imitates_a_teacher_and_reads_the_model_to_go_on_from(run):
    assert "in 8 steps" in run("train --teacher ucb-tuned --teacher-steps 8 --steps 0 --out a").out
    assert "trained by ppo" in run("train --init a.zip --algorithm a2c", code=1).err


def test_catalogue_with_a_log_is_a_scenario_of_compare_and_train(run):
    shop = ("--scenario", CATALOGUE, "--log", LOG, "--customers", "poisson:20", "--capacity", "15")
    run("train --steps 16 --envs 2 --out shop.zip", *shop)
    summary = json.loads(
        run("compare --agents shop.zip --cycles 5 --seeds 1 --workers 1 --json", *shop).out
    )
    assert summary["agents"]["shop.zip"]["memorised"]
    assert summary["settings"]["names"][-1] == "Crème brûlée"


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
    assert "'best' beats" in out


def test_suite_says_when_an_agent_beats_a_reference(run, monkeypatch):
    low = {name: [1.0] * task.runs for name, task in SUITE.items()}
    monkeypatch.setattr(entering, "read_references", lambda: low)
    out = run("suite --agents mean-demand --tasks meta-small --workers 1").out
    assert re.search("'mean-demand' beats .* meta-small", out)


def test_choice_model_is_json_and_null_lifts_a_scenarios(run):
    race = "compare --agents fixed --cycles 2 --seeds 1 --workers 1 --json"
    model = {"kind": "nested", "nests": 2, "dissimilarity": 0.3}
    settings = json.loads(run(race, "--choice-model", json.dumps(model)).out)["settings"]
    assert settings["choice_model"] == model
    lifted = run(f"{race} --scenario nested-20 --products 2 --customers 3 --choice-model null")
    assert "choice_model" not in json.loads(lifted.out)["settings"]


@pytest.mark.parametrize("command", ["compare", "train", "sweep --over capacity=1,2"])
@pytest.mark.parametrize("text", ["nested", "{'kind': 'nested'}", "[1]", ""])
def test_choice_model_that_is_no_json_object_is_refused_with_an_example(run, command, text):
    error = run(command, "--choice-model", text, code=1).err
    assert "--choice-model must be JSON such as" in error
