import json
import os
import zipfile
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
import torch
from stable_baselines3 import DQN, PPO, SAC
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from assortment_gym import Instance
from assortment_gym.agents import make_agent
from assortment_gym.agents.policy import Refusal
from assortment_gym.agents.rl import extra
from assortment_gym.agents.rl.learners import online_learner
from assortment_gym.agents.rl.recipes import RECIPES
from assortment_gym.benchmarks import Pretrained, compare, train
from assortment_gym.envs import RLView
from assortment_gym.envs.simulation import Simulation
from tests.playing import make, plans, play

SAMPLES = Path(__file__).parents[2] / "stored"
IN_THE_VIEW = {
    name: stored
    for version in (2, 3)
    for name, stored in json.loads((SAMPLES / f"models-{version}.json").read_text()).items()
}


def test_shared_policy_treats_products_alike_and_ignores_padding():
    env = gym.make("AssortInvRL-v0", scenario="meta-small")
    policy = online_learner(RECIPES["ppo"], env.unwrapped, 0, {}).policy
    torch.nn.init.normal_(policy.mlp_extractor.actor.last.weight, std=0.1)
    env.reset(seed=0)
    features, shuffle = (
        [env.step([0.3] * 5)[0] for _ in range(20)][-1].reshape(5, -1),
        [3, 0, 4, 1, 2],
    )
    padded = np.vstack([features[shuffle], np.zeros_like(features)])
    with torch.no_grad():
        action, moved = (
            policy.get_distribution(torch.tensor(each.reshape(1, -1))).mode()[0].numpy()
            for each in (features, padded)
        )
    assert action.std() > 1e-3
    np.testing.assert_allclose(moved, [*action[shuffle], *[0] * 5], atol=1e-5)


def test_ppo_learns_online_and_pays_for_exactly_its_cycles():
    thin_margins = Instance([0.8, 0.5, 0.3], 1, 0.8, arrivals={"kind": "poisson", "mean": 40})
    rows = list(compare(thin_margins, ["ppo", "ppo(learning_rate=0)"], 1500, 1).rows())
    regret = {(row["agent"], row["cycle"]): row["regret"] for row in rows}
    assert (rows[-1]["cycle"], rows[-1]["protocol"]) == (1500, "online")
    late = {name: regret[name, 1500] - regret[name, 1200] for name, _ in regret}
    assert late["ppo"] < 0.3 * late["ppo(learning_rate=0)"]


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

    def spy(self, row, rng, *others):
        seeds.add(rng.bit_generator.seed_seq.entropy)
        opening(self, row, rng, *others)

    with monkeypatch.context() as patch:
        patch.setattr(Simulation, "open", spy)
        path = train("meta-small", "ppo", 120_000, envs=128, out=tmp_path / "model.zip").path
    assert len(seeds) == 128 / 8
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


def test_shared_network_plays_other_sizes_and_limits_and_a_plain_one_says_why_not(tmp_path):
    shared = train("varied", "ppo", 30_000, envs=64, out=tmp_path / "shared.zip").path
    race = compare("meta-small", {"m": shared, "zero": "mean-demand"}, 60, 3).summary["agents"]
    assert race["m"]["regret"]["mean"] < 0.5 * race["zero"]["regret"]["mean"]
    assert plans(play(shared, make("sushi-50", max_assortment=30, strict=True), 3)).shape == (3, 50)
    with pytest.raises(ValueError, match=r"lead time 0.*lead time 2"):
        make_agent(shared, make(lead_time=2))
    plain = train("small-1", "ppo", 8, envs=2, network="mlp", out=tmp_path / "mlp.zip").path
    with pytest.raises(ValueError, match=r"products 5.*products 6"):
        make_agent(plain, make("small-2"))
    with pytest.raises(ValueError, match=r"top levels \[6, .*top levels \[4, "):
        make_agent(SAMPLES / "model-1-ppo.zip", make(capacity=4))


def test_shared_network_plays_any_catalogue_with_the_columns_that_it_knows():
    stored = SAMPLES / "model-3-ppo-launches.zip"
    assert plans(play(stored, make("launches-100", products=300, strict=True), 3)).shape == (3, 300)
    for model, env, message in [
        (stored, make("launches-100", features=2), "features 6.*features 2"),
        (stored, make("launches-100", traffic=[1, 2]), "traffic False.*traffic True"),
        (SAMPLES / "model-2-ppo.zip", make("drift-20"), "drift False.*drift True"),
    ]:
        with pytest.raises(Refusal, match=message):
            make_agent(model, env)


def test_default_training_shrinks_as_the_catalogue_grows():
    recipes = [RECIPES["ppo"].for_products(products) for products in (5, 20, 200, 10_000)]
    assert [recipe.envs for recipe in recipes] == [512, 128, 16, 8]
    assert [recipe.steps for recipe in recipes] == [2_000_000, 1_000_000, 118_000, 2_000]


def test_train_and_compare_take_sb3s_options_and_write_to_tensorboard(tmp_path):
    ppo = f"ppo(n_steps=8, batch_size=8, use_sde=True, network=mlp, tensorboard_log={tmp_path}/%s)"
    path = train("small-1", ppo % "trained", 32, envs=2, out=tmp_path / "model.zip", gamma=0.5).path
    model = PPO.load(path)
    assert (model.n_steps, model.gamma, model.use_sde) == (8, 0.5, True)
    compare("small-1", [ppo % "raced", path], 32, 2)
    for folder, runs in ("trained", 1), ("raced", 2):
        logs = [EventAccumulator(str(run)).Reload() for run in (tmp_path / folder).iterdir()]
        assert [len(log.Scalars("rollout/profit_per_cycle")) > 1 for log in logs] == [True] * runs


@pytest.mark.parametrize(
    ("algorithm", "message"),
    [
        ("ppo(batch_size=1)", "batch_size=1: `batch_size` must be greater than 1"),
        ("ppo(use_sde=True)", "need network=mlp"),
        ("ppo(n_steps=many)", "n_steps='many'"),
        ("ppo(n_epochs=0)", "n_epochs=0"),
        ("sac(train_freq=often)", "train_freq='often'"),
        ("a2c(learning_rate=-1)", "learning_rate=-1"),
    ],
)
@pytest.mark.filterwarnings("ignore")
def test_option_that_a_learner_cannot_take_is_named(algorithm, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        compare("small-1", algorithm, 70, 1)
    with pytest.raises(ValueError, match=message.split("=")[0]):
        train("small-1", algorithm, 64, envs=2, out=tmp_path / "model.zip")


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
def test_model_of_format_2_or_3_still_plays_as_it_did_and_opens_in_sb3(name):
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


def test_without_the_extra_ppo_says_how_to_install_it(monkeypatch):
    monkeypatch.setattr(extra, "find_spec", lambda _: None)
    with pytest.raises(ImportError, match=r"pip install '\.\[rl\]'"):
        compare("small-1", "ucb,ppo")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scenario", "allowed"),
    [("fresh-2", 0.1 * (2.223886 - 1.989742)), ("lost-sales", 0.005 * 4.73)],
    ids=["nine tenths of the gap from base stock", "half a percent of the optimal cost"],
)
def test_default_ppo_looks_ahead_nearly_as_well_as_the_optimum(scenario, allowed, tmp_path):
    model = train(scenario, out=tmp_path / "model.zip").path
    (totals,) = compare(scenario, [model], 2000, 5).summary["agents"].values()
    assert totals["regret"]["mean"] / 2000 < allowed
