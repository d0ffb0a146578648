"""`train(init=...)` goes on from a model, and keeps the record of what that was trained on."""

import json
from pathlib import Path

import pytest
from stable_baselines3 import PPO

from assortment_gym.agents import Refusal, make_agent
from assortment_gym.benchmarks import compare, train
from assortment_gym.envs import RLView
from assortment_gym.envs.simulation import Simulation
from tests.playing import make, plans, play

pytestmark = pytest.mark.usefixtures("without_figures")

STORED = Path(__file__).parents[2] / "stored"
SAMPLES = {
    name: stored
    for version in (2, 3, 4)
    for name, stored in json.loads((STORED / f"models-{version}.json").read_text()).items()
}


@pytest.mark.parametrize("name", SAMPLES)
def test_model_that_goes_on_without_learning_plays_as_its_parent(name, tmp_path):
    algorithm, env = name.removesuffix(".zip").split("-")[2], SAMPLES[name]["env"]
    settings = {"algorithm": algorithm, "steps": 8, "envs": 2, "learning_rate": 0.0, **env}
    path = train(init=STORED / name, out=tmp_path, **settings).path
    assert [action.tolist() for action, *_ in play(path, make(**env), 12)] == SAMPLES[name][
        "levels"
    ]


@pytest.mark.slow
@pytest.mark.parametrize(
    "algorithm", ["dqn", "ppo(network=mlp, use_sde=True, policy_kwargs={'net_arch': [8]})"]
)
def test_any_network_goes_on_without_being_described_again(algorithm, tmp_path):
    first = train("small-1", algorithm, 256, envs=4, out=tmp_path / "first").path
    second = train("small-1", algorithm[:3], 8, envs=2, init=first, out=tmp_path, learning_rate=0.0)
    assert (plans(play(second.path, make(), 9)) == plans(play(first, make(), 9))).all()


def test_descendants_of_a_memorised_model_are_memorised_and_meet_new_episodes(
    tmp_path, monkeypatch
):
    seeds, opening = [], Simulation.start_episode

    def spy(self, row, rng, *others):
        seeds.append(rng.bit_generator.seed_seq.entropy)
        opening(self, row, rng, *others)

    path = None
    with monkeypatch.context() as patch:
        patch.setattr(Simulation, "start_episode", spy)
        for scenario in "small-1", "meta-small", "meta-small":
            path = train(scenario, steps=8, envs=1, init=path, out=tmp_path).path
    assert len(set(seeds)) == 3
    assert min(seeds) >= 2**32
    entries = {"file": path, "factory": lambda env: make_agent(path, env)}
    for scenario, memorised in ("small-1", True), ("small-2", False):
        agents = compare(scenario, entries, 2, 1).summary["agents"]
        assert [each["memorised"] for each in agents.values()] == [memorised] * 2


def test_model_of_format_4_is_memorised_where_its_ancestor_was_trained():
    agents = compare("small-2", {"m": STORED / "model-4-ppo-taught.zip"}, 2, 1).summary["agents"]
    assert agents["m"]["memorised"]


@pytest.mark.parametrize(
    ("scenario", "arguments", "init", "task"),
    [
        ("small-2", {}, "ppo-pretrained", "small-2"),
        ("meta-small", {"capacity": 3}, "ppo-pretrained", "meta-small"),
        ("sushi-20", {}, "ppo-pretrained(task=small-2)", "small-2"),
    ],
)
def test_it_goes_on_from_a_shipped_policy(scenario, arguments, init, task, sample_policies):
    path = train(scenario, steps=4, envs=2, init=init, out=sample_policies.parent, **arguments).path
    (ancestor,) = make_agent(path, make()).training["ancestors"]
    assert ancestor["scenario"] == task


@pytest.mark.parametrize(
    ("arguments", "error", "cause"),
    [
        ({"init": STORED / "model-1-ppo.zip"}, ValueError, "format 1"),
        ({"init": STORED / "model-2-sac.zip"}, ValueError, "trained by sac"),
        (
            {"init": STORED / "model-2-ppo.zip", "network": "mlp"},
            ValueError,
            "needs a different network",
        ),
        ({"init": STORED / "model-2-ppo.zip", "lead_time": 1}, Refusal, "lead time"),
        ({"init": STORED / "absent.zip"}, FileNotFoundError, "absent.zip"),
        ({"init": "ppo-pretrained", "scenario": "small-1"}, Refusal, "task=meta-small"),
        ({"init": "ppo-pretrained(task=smal-2)"}, ValueError, "did you mean 'small-2'"),
        ({"init": 3}, TypeError, "model file"),
    ],
)
def test_model_that_cannot_go_on_is_refused(arguments, error, cause, tmp_path, sample_policies):
    with pytest.raises(error, match=cause):
        train(steps=8, out=tmp_path, **arguments)


def test_model_that_sb3_saved_is_refused(tmp_path):
    PPO("MlpPolicy", RLView(make("meta-small"))).save(tmp_path / "theirs.zip")
    with pytest.raises(ValueError, match="not saved by train"):
        train(steps=8, init=tmp_path / "theirs.zip", out=tmp_path)


@pytest.mark.slow
def test_first_updates_do_not_wreck_a_good_policy(tmp_path):
    models = {"good": train("meta-small", steps=300_000, out=tmp_path / "good").path}
    for steps in 8192, 32_768:
        out = tmp_path / str(steps)
        models[steps] = train("meta-small", steps=steps, init=models["good"], out=out).path
    agents = compare("meta-small", models, seeds=16).summary["agents"].values()
    good, *later = (each["share_of_best_profit"]["mean"] for each in agents)
    assert min(later) > good - 0.003 > 0.96
