import json
import os
import zipfile
from pathlib import Path

import numpy as np
import pytest
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.callbacks import EvalCallback
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import VecMonitor, VecNormalize

from assortment_gym.agents import make_agent
from assortment_gym.agents.rl import extra
from assortment_gym.agents.rl.learners import online_learner
from assortment_gym.agents.sb3_vec_env import AssortInvVecEnv
from assortment_gym.benchmarks import compare, train
from assortment_gym.envs.simulation import Simulation
from tests.playing import make, plans, play

SAMPLES = Path(__file__).parents[2] / "stored"


def test_vec_env_equals_sb3s_dummy_vec_env():
    arguments = {"scenario": "meta-small", "horizon": 3, "record_choices": True}
    ours = AssortInvVecEnv(2, seed=4, **arguments)
    theirs = make_vec_env("AssortInv-v0", 2, seed=4, env_kwargs=arguments)
    np.testing.assert_equal(ours.reset(), dict(theirs.reset()))
    for actions in np.random.default_rng(0).integers(0, 4, (8, 2, 5)):
        outcome, due = ours.step(actions), theirs.step(actions)
        for info in due[3]:
            info.pop("episode", None)
        np.testing.assert_equal(outcome, (dict(due[0]), *due[1:]))
    assert ours.get_attr("instance", 1) == theirs.get_attr("instance", 1)


def test_vec_env_works_with_normalize_monitor_and_eval_callback():
    def envs(**options):
        return VecNormalize(VecMonitor(AssortInvVecEnv(4, horizon=10, seed=0)), **options)

    evaluation = EvalCallback(envs(training=False), eval_freq=16, n_eval_episodes=4, verbose=0)
    model = PPO("MultiInputPolicy", envs(), n_steps=16, n_epochs=1, seed=0)
    model.learn(128, evaluation)
    assert 10 < evaluation.best_mean_reward < 40
    assert {episode["l"] for episode in model.ep_info_buffer} == {10}


def test_shared_policy_treats_products_alike():
    env = make("meta-small")
    policy = online_learner("ppo", env, seed=0).policy
    torch.nn.init.normal_(policy.mlp_extractor.actor.last.weight, std=0.1)
    seen, shuffle = play("random", env, 20)[-1][1], [3, 0, 4, 1, 2]
    shuffled = {key: value[shuffle] if len(value) == 5 else value for key, value in seen.items()}
    action = policy.predict(seen, deterministic=True)[0]
    assert action.std() > 1e-3
    np.testing.assert_allclose(
        policy.predict(shuffled, deterministic=True)[0], action[shuffle], atol=1e-5
    )


def test_ppo_learns_online_and_pays_for_exactly_its_cycles():
    rows = list(compare("small-1", "ppo", 2500, 1).rows())
    regret = {row["cycle"]: row["regret"] for row in rows}
    assert (rows[-1]["cycle"], rows[-1]["protocol"]) == (2500, "online")
    assert regret[2500] - regret[2000] < 0.5 * regret[500]


@pytest.mark.parametrize("algorithm", ["ppo", "a2c", "sac", "dqn"])
def test_every_algorithm_trains_saves_and_plays_again(algorithm, tmp_path):
    training = train("meta-small", algorithm, 256, envs=4, out=tmp_path / "model")
    assert training.steps[-1] == 256
    assert {file.name for file in tmp_path.iterdir()} == {
        "model.zip",
        "model-curve.png",
        "model-curve.csv",
    }
    assert plans(play(training.path, make("meta-small", strict=True), 5)).shape == (5, 5)
    agents = compare("meta-small", {"saved": training.path, "new": algorithm}, 130, 1).summary[
        "agents"
    ]
    assert [(each["protocol"], each["memorised"]) for each in agents.values()] == [
        ("pretrained", False),
        ("online", False),
    ]


def test_pretraining_learns_and_never_sees_a_scoring_draw(tmp_path, monkeypatch):
    seeds, opening = set(), Simulation.open

    def spy(self, shop, rng):
        seeds.add(rng.bit_generator.seed_seq.entropy)
        opening(self, shop, rng)

    with monkeypatch.context() as patch:
        patch.setattr(Simulation, "open", spy)
        path = train("meta-small", "ppo", 120_000, envs=128, out=tmp_path / "model.zip").path
    assert len(seeds) == 128 / 4
    assert min(seeds) >= 2**32
    with pytest.raises(ValueError, match="seed"):
        compare("meta-small", [path], seeds=1, seed=min(seeds))
    assert (
        compare("meta-small", {"ppo": path}, 100, 5).summary["agents"]["ppo"]["score"]["mean"] > 0.5
    )


def test_model_scored_on_its_own_instance_is_marked_as_memorised(tmp_path):
    path = train("small-1", "ppo", 64, envs=2, out=tmp_path / "model.zip").path
    for scenario, memorised in ("small-1", True), ("meta-small", False):
        assert compare(scenario, {"m": path}, 5, 1).summary["agents"]["m"]["memorised"] is memorised
    with pytest.raises(ValueError, match=r"products 5.*products 6"):
        make_agent(path, make("small-2"))
    with pytest.raises(ValueError, match=r"top levels \[6, .*top levels \[4, "):
        make_agent(path, make(capacity=4))


def test_interrupted_save_leaves_the_earlier_model(tmp_path, monkeypatch):
    path = tmp_path / "model.zip"
    path.write_bytes(b"earlier")

    def interrupt(_):
        raise KeyboardInterrupt

    monkeypatch.setattr(os, "fsync", interrupt)
    with pytest.raises(KeyboardInterrupt):
        train("small-1", "ppo", 8, envs=2, out=path)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"earlier"]


@pytest.mark.parametrize("name", json.loads((SAMPLES / "models-1.json").read_text()))
def test_model_of_format_1_still_plays_as_it_did(name):
    played = plans(play(SAMPLES / name, make("meta-small"), 10))
    assert played.tolist() == json.loads((SAMPLES / "models-1.json").read_text())[name]


def test_damaged_foreign_or_newer_model_is_named(tmp_path):
    (tmp_path / "cut.zip").write_bytes((SAMPLES / "model-1-ppo.zip").read_bytes()[:9000])
    with zipfile.ZipFile(tmp_path / "foreign.zip", "w") as archive:
        archive.writestr("data", "{}")
    with zipfile.ZipFile(tmp_path / "newer.zip", "w") as archive:
        archive.writestr("assortment_gym.json", '{"format": 99}')
    for name, message in ("cut", "damaged"), ("foreign", "not a model"), ("newer", "upgrade"):
        with pytest.raises(ValueError, match=f"{name}.zip.*{message}"):
            make_agent(tmp_path / f"{name}.zip", make())


def test_without_the_extra_ppo_says_how_to_install_it(monkeypatch):
    monkeypatch.setattr(extra, "find_spec", lambda _: None)
    with pytest.raises(ImportError, match=r"pip install '\.\[rl\]'"):
        compare("small-1", "ucb,ppo")
