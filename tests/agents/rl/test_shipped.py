"""`ppo-pretrained`: the stored format, the envs that it recognises, and its runs in a race."""

import json
import shutil
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3.common.env_util import make_vec_env

from assortment_gym.agents import AGENTS, Refusal, make_agent
from assortment_gym.agents.rl import extra, shipped
from assortment_gym.agents.rl.model_file import SavedModel
from assortment_gym.agents.sb3_vec_env import AssortInvVecEnv
from assortment_gym.benchmarks import SUITE, Pretrained, compare, run_suite, sweep, trace, train
from assortment_gym.benchmarks.suite.remaking import remake
from assortment_gym.benchmarks.suite.stored_results import read_baselines
from assortment_gym.envs import RLView
from assortment_gym.scenarios import SCENARIOS
from tests.playing import make, plans, play

STORED = Path(__file__).parents[2] / "stored"
NAME = "ppo-pretrained"


def export(task, file):
    shipped.export_policy(task, SavedModel.in_zip(str(file), file.read_bytes()))


def test_package_has_a_policy_for_each_task_in_under_3_mb():
    files = list(shipped.FOLDER.iterdir())
    assert {file.name for file in files} == {f"{t}.{end}" for t in SUITE for end in ("json", "npz")}
    assert sum(file.stat().st_size for file in files) < 3_000_000
    for task in SUITE:
        assert plans(play(NAME, make(task, strict=True), 6)).any()


def test_policies_of_format_1_still_play_as_they_did(sample_policies):
    for task, levels in json.loads((STORED / "policies-1.json").read_text()).items():
        assert plans(play(NAME, make(task), len(levels))).tolist() == levels


def test_exported_policy_plays_as_its_model_file(sample_policies):
    export("meta-small", file := STORED / "model-2-ppo.zip")
    env = make("meta-small")
    assert plans(play(NAME, env, 12)).tolist() == plans(play(file, env, 12)).tolist()


def test_pickled_array_and_later_format_are_refused(sample_policies):
    np.savez(sample_policies / "small-2.npz", weight=np.array([{}], dtype=object))
    with pytest.raises(ValueError, match=r"small-2.*damaged"):
        make_agent(NAME, make("small-2"))
    (sample_policies / "meta-small.json").write_text('{"format": 2}')
    with pytest.raises(ValueError, match=r"format 2.*upgrade"):
        make_agent(NAME, make("meta-small"))


@pytest.mark.parametrize(
    "make_env",
    [
        lambda: make("meta-small", horizon=7, split="train"),
        lambda: RLView(make("meta-small")),
        lambda: make(**SCENARIOS["meta-small"].arguments, products=5),
        lambda: gym.make_vec("AssortInv-v0", 2, scenario="meta-small"),
        lambda: gym.make_vec("AssortInv-v0", 2, "sync", scenario="meta-small"),
        lambda: AssortInvVecEnv(2, "meta-small"),
        lambda: make_vec_env(lambda: make("meta-small"), 2),
    ],
    ids=["horizon", "wrapped", "unnamed", "vector", "sync", "sb3", "dummy"],
)
def test_task_is_recognised_by_its_settings(make_env, sample_policies):
    assert make_agent(NAME, make_env()).training["scenario"] == "meta-small"


@pytest.mark.parametrize(
    "arguments",
    [
        {"scenario": "small-1"},
        {"scenario": "meta-small", "capacity": 3},
        {"scenario": "meta-small", "feedback": "sales"},
        {"scenario": "meta-small", "carryover": True},
        {"scenario": "meta-small", "prices": 7},
        {
            "scenario": "small-2",
            "choice_model": {"kind": "nested", "nests": 2, "dissimilarity": 0.5},
        },
    ],
    ids=str,
)
def test_any_other_env_is_refused_with_the_advice_to_train(arguments, sample_policies):
    with pytest.raises(Refusal, match="run train"):
        make_agent(NAME, make(**arguments))
    with pytest.raises(Refusal, match="run train"):
        compare(agents=NAME, **arguments)


def test_options_are_refused(sample_policies):
    with pytest.raises(ValueError, match="oracle"):
        make_agent(NAME, make("meta-small"), oracle="lp")
    with pytest.raises(ValueError, match="oracle"):
        compare("meta-small", f"{NAME}(oracle=lp)")


def test_without_the_extra_it_says_so_and_a_loop_over_the_agents_does_not_meet_it(monkeypatch):
    monkeypatch.setattr(extra, "find_spec", lambda name: None)
    with pytest.raises(ModuleNotFoundError, match="rl extra"):
        make_agent(NAME, make("meta-small"))
    with pytest.raises(ModuleNotFoundError, match="rl extra"):
        compare("meta-small", NAME)
    assert NAME not in AGENTS


@pytest.mark.parametrize(("task", "memorised"), [("small-2", True), ("meta-small", False)])
def test_runs_are_labelled_as_those_of_a_model_file(task, memorised, sample_policies):
    entries = {"name": NAME, "declared": Pretrained(NAME), "made": lambda e: make_agent(NAME, e)}
    agents = compare(task, entries, 3, 1).summary["agents"].values()
    assert {(each["protocol"], each["memorised"]) for each in agents} == {("pretrained", memorised)}
    assert trace(task, NAME, cycles=3).protocol == ("memorised" if memorised else "pretrained")


def test_stored_runs_are_reused_until_the_weights_change(
    sample_policies, tmp_path, without_figures
):
    def runs():
        compare("meta-small", NAME, 2, 1, out=tmp_path / "race")
        return len(list((tmp_path / "race/runs").iterdir()))

    first = runs()
    assert runs() == first
    weights = dict(np.load(file := sample_policies / "meta-small.npz"))
    np.savez(file, **{key: 2 * value for key, value in weights.items()})
    assert runs() == first + 1


@pytest.mark.slow
def test_workers_and_sweeps_play_the_same_policies(sample_policies):
    def regret(race):
        return race.summary["agents"][NAME]["regret"]

    swept = sweep(None, NAME, 20, 2, over={"scenario": ["small-2", "meta-small"]}, workers=2)
    assert regret(swept.comparisons[1]) == regret(compare("meta-small", NAME, 20, 2))


@pytest.mark.slow
def test_remaking_ships_the_models_and_stores_what_they_earn(sample_policies, tmp_path):
    stored = shutil.copytree(STORED / "suite-1", tmp_path / "stored")
    file = train("sales-10", steps=2000, envs=8, out=tmp_path / "models/sales-10.zip").path
    remake(tmp_path / "runs", NAME, "sales-10", file.parent, workers=1, into=stored)
    played = run_suite({"file": file, "name": NAME}, "sales-10").agents
    assert read_baselines(stored)[NAME]["sales-10"] == played["file"]["sales-10"]
    assert played["name"] == played["file"]

    train("sales-10", steps=0, teacher="mean-demand", teacher_steps=8, out=file)
    with pytest.raises(ValueError, match="without a teacher"):
        remake(tmp_path / "runs", NAME, "sales-10", file.parent, workers=1, into=stored)
