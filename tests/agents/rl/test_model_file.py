import json
import os
import zipfile
from pathlib import Path

import numpy as np
import pytest
from stable_baselines3 import DQN, PPO, SAC

from assortment_gym.agents import make_agent
from assortment_gym.agents.rl.recipes import RECIPES
from assortment_gym.benchmarks import Pretrained, compare, train
from assortment_gym.envs import RLView
from tests.playing import make, plans, play

SAMPLES = Path(__file__).parents[2] / "stored"


IN_THE_VIEW = {
    name: stored
    for version in (2, 3, 4)
    for name, stored in json.loads((SAMPLES / f"models-{version}.json").read_text()).items()
}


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


@pytest.mark.parametrize("name", IN_THE_VIEW)
def test_model_of_format_2_or_later_still_plays_as_it_did_and_opens_in_sb3(name):
    stored = IN_THE_VIEW[name]
    model = RECIPES[name.removesuffix(".zip").split("-")[2]].algorithm.load(SAMPLES / name)
    env = make(**stored["env"])
    assert [action.tolist() for action, *_ in play(SAMPLES / name, env, 12)] == stored["levels"]
    view = RLView(env)
    features, _ = view.reset(seed=0)
    order = view.action(model.predict(features, deterministic=True)[0])
    assert (
        np.minimum(order, env.unwrapped.briefing.limits.project(order)).tolist()
        == stored["levels"][0]
    )


@pytest.mark.parametrize("algorithm", [PPO, SAC, DQN])
def test_sb3s_own_load_opens_a_model_of_format_1(algorithm):
    name = f"model-1-{algorithm.__name__.lower()}.zip"
    model = algorithm.load(SAMPLES / name, buffer_size=1)
    race = compare("meta-small", {"theirs": Pretrained(model), "ours": SAMPLES / name}, 10, 1)
    theirs, ours = race.summary["agents"].values()
    assert theirs["regret"] == ours["regret"]


def test_damaged_foreign_or_newer_model_is_named(tmp_path):
    (tmp_path / "cut.zip").write_bytes((SAMPLES / "model-1-ppo.zip").read_bytes()[:9000])
    with zipfile.ZipFile(tmp_path / "foreign.zip", "w") as archive:
        archive.writestr("data", "{}")
    with zipfile.ZipFile(tmp_path / "newer.zip", "w") as archive:
        archive.writestr("assortment_gym.json", '{"format": 99}')
    for name, message in ("cut", "damaged"), ("foreign", "not a model"), ("newer", "upgrade"):
        with pytest.raises(ValueError, match=f"{name}.zip.*{message}"):
            make_agent(tmp_path / f"{name}.zip", make())
