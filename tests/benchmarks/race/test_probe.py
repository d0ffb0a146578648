"""A resumed race never reports an agent by the runs of what it used to be."""

import json
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import torch
from gymnasium.wrappers import RescaleAction

from assortment_gym.agents.rl.foreign import ForeignModel
from assortment_gym.agents.rl.playing import Scaling
from assortment_gym.benchmarks import Online, Pretrained
from assortment_gym.benchmarks.race.entry_parsing import contestants_of
from assortment_gym.benchmarks.race.running import Race
from assortment_gym.benchmarks.runs.runner import Runner
from assortment_gym.benchmarks.runs.store import Store
from assortment_gym.envs import RLView

WEIGHTS = {}


class Table:
    def __init__(self, env=None):
        pass

    def predict(self, observation, **_):
        is_late = observation["cycle"] == 9  # so that only a whole episode shows a change
        return (weights() if is_late else [1] * 5), None


def weights():
    """From the module itself, which no copy or digest of an agent holds."""
    return sys.modules[__name__].__dict__["WEIGHTS"]["levels"]


def learn(env, seed):
    observation, _ = env.reset()
    while True:
        observation = env.step(Table().predict(observation)[0])[0]


def records(agent, seeds, folder=None):
    race = Race("small-1", contestants_of({"x": agent}), 10, range(seeds), {})
    return race.records(Runner(store=folder and Store(folder, race.settings, ())))["x"]


def profits(runs):
    return [run["expected"] for run in runs]


def drop_probes(folder):
    for file in folder.glob("runs/*"):
        stored = json.loads(file.read_text())
        del stored["result"]["probe"]
        file.write_text(json.dumps(stored))


@pytest.mark.parametrize("is_old", [False, True])
@pytest.mark.parametrize(
    "agent",
    [
        Table,
        partial(Table),
        Pretrained(Table()),
        Online(learn),
        Pretrained(lambda _: weights(), wrap=lambda env: env),
    ],
)
def test_race_on_fewer_seeds_after_retraining_leaves_no_old_run_in_use(
    agent, is_old, tmp_path, monkeypatch
):
    monkeypatch.setitem(WEIGHTS, "levels", [0] * 5)
    before = records(agent, 4, tmp_path)
    assert records(agent, 4, tmp_path) == before  # equal in their times, so they were reused
    if is_old:
        drop_probes(tmp_path)
        kept = records(agent, 4, tmp_path)
        assert [run["seconds"] for run in kept] == [run["seconds"] for run in before]
    WEIGHTS["levels"] = [2, 1, 1, 1, 1]
    fewer, all_again = records(agent, 2, tmp_path), records(agent, 4, tmp_path)
    assert profits(all_again) == profits(records(agent, 4)) != profits(before)
    assert all_again[:2] == fewer


def test_agent_that_does_not_repeat_itself_is_played_again_and_the_user_is_told(tmp_path):
    agent = Pretrained(lambda _: np.random.default_rng().uniform(-1, 1, 5), wrap=RLView)
    before = records(agent, 2, tmp_path)
    with pytest.warns(UserWarning, match="'x' is not reproducible") as warned:
        assert records(agent, 2, tmp_path)[0]["seconds"] != before[0]["seconds"]
    assert len(warned) == 1


def test_identity_follows_the_wrap_and_the_weights_but_not_where_they_are_in_memory():
    def identity(seed, wrap):
        class Network(torch.nn.Linear):
            pass

        torch.manual_seed(seed)
        kept.append(Network(50, 5))
        return contestants_of([Pretrained(kept[-1], wrap=wrap)])[0].identity

    kept = []
    first = identity(0, RLView)
    assert first == identity(0, RLView)
    assert first != identity(1, RLView)
    assert first != identity(0, lambda env: RescaleAction(RLView(env), 0, 1))


def test_models_keep_the_keys_under_which_the_last_release_stored_their_runs():
    content = (Path(__file__).parents[2] / "stored/model-2-ppo.zip").read_bytes()
    model = ForeignModel.in_zip("x", content)
    scaled = replace(model, scaling=Scaling({None: (np.zeros(50), np.ones(50))}, 10.0))
    assert (model.identity, scaled.identity) == (
        "weights 6d59674f19f9ab12",
        "weights c9cae9f3e33cf881",
    )
