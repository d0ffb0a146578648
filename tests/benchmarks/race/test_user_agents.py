"""Users' own learners, models and factories in a race."""

import numpy as np
import pytest
import torch
from gymnasium.wrappers import FlattenObservation
from stable_baselines3 import A2C, DQN, PPO, SAC
from stable_baselines3.common.vec_env import VecNormalize

from assortment_gym.agents.policy import Refusal
from assortment_gym.agents.sb3_vec_env import AssortInvVecEnv
from assortment_gym.benchmarks import Online, Pretrained, compare
from assortment_gym.benchmarks.race.user_agents import AgentError
from assortment_gym.envs import BoxActions, DiscreteActions, RLView
from tests.benchmarks.outcomes import numbers
from tests.benchmarks.race.racing import (
    even_shelf,
    learn_with_ppo,
    play_once,
    protocol_of,
    totals,
    view_model,
)
from tests.playing import make, play

pytestmark = pytest.mark.filterwarnings("ignore:.*does not record its training env")


def test_online_learner_plays_the_scored_episode_and_is_stopped_at_its_end():
    agents = {"own": Online(even_shelf), "ours": "fixed(levels=[2,1,1,1,1])"}
    own, ours = numbers(compare("meta-small", agents, 30, 3).summary).values()
    assert own == ours


def test_online_learner_of_sb3_learns():
    rows = compare("small-1", [Online(learn_with_ppo)], 600, 1).rows()
    regret = {row["cycle"]: row["regret"] for row in rows}
    assert regret[600] - regret[540] < 0.5 * regret[60]


@pytest.mark.parametrize(
    ("algorithm", "wrap", "policy"),
    [
        (PPO, RLView, "MlpPolicy"),
        (SAC, RLView, "MlpPolicy"),
        (A2C, lambda env: env, "MultiInputPolicy"),
        (PPO, BoxActions, "MultiInputPolicy"),
        (DQN, lambda env: FlattenObservation(DiscreteActions(env)), "MlpPolicy"),
    ],
)
def test_pretrained_model_plays_as_in_its_own_env(algorithm, wrap, policy, tmp_path):
    small = {"buffer_size": 10} if algorithm in (SAC, DQN) else {}
    model = algorithm(policy, wrap(make("meta-small")), seed=0, **small)
    model.save(tmp_path / "model.zip")
    env, profit = wrap(make("meta-small")), 0
    observation, _ = env.reset(seed=0)
    for _ in range(20):
        observation, reward, *_, info = env.step(model.predict(observation, deterministic=True)[0])
        profit += info.get("profit", reward)
    for given in model, tmp_path / "model.zip":
        result = totals("meta-small", Pretrained(given), seeds=1)
        assert result["profit"]["mean"] == pytest.approx(profit)
        assert protocol_of(result) == ("pretrained", False)


def test_normalizer_is_applied(tmp_path):
    envs = VecNormalize(AssortInvVecEnv(1, "meta-small", actions="box"))
    model = PPO("MultiInputPolicy", envs, n_steps=64, seed=0).learn(64)
    torch.nn.init.normal_(model.policy.action_net.weight)
    model.save(tmp_path / "model.zip")
    envs.save(tmp_path / "norm.pkl")
    envs.training = False
    envs.seed(0)
    observation, profit = envs.reset(), 0
    for _ in range(20):
        observation = envs.step(model.predict(observation, deterministic=True)[0])[0]
        profit += envs.get_original_reward().item()
    named = f"Pretrained({tmp_path}/model.zip, normalizer={tmp_path}/norm.pkl)"
    for agent in Pretrained(model), Pretrained(tmp_path / "model.zip", normalizer=envs), named:
        assert totals("meta-small", agent, seeds=1)["profit"]["mean"] == pytest.approx(profit)
    assert totals("meta-small", tmp_path / "model.zip", seeds=1)["profit"]["mean"] != pytest.approx(
        profit
    )


@pytest.mark.parametrize("how", ["model", "zip", "factory", "declared factory"])
@pytest.mark.usefixtures("unsaved_figures")
def test_retrained_model_is_never_taken_for_the_old_one(how, tmp_path):
    path = tmp_path / "model.zip"

    def load(env):
        return PPO.load(path)

    def race(seed):
        model = view_model(seed)
        model.save(path)
        agent = {"model": Pretrained(model), "zip": path, "factory": load}.get(
            how, Pretrained(load)
        )
        result = totals("meta-small", agent, 5, 1, out=tmp_path / "out")
        assert result["regret"] == totals("meta-small", Pretrained(model), 5, 1)["regret"]
        assert result["protocol"] == "pretrained"
        return result

    assert race(0) == race(0) != race(1)  # equal even in their times, so the runs were reused


@pytest.mark.usefixtures("unsaved_figures")
def test_declared_factory_is_known_by_its_numbers_too(tmp_path):
    class Table:
        def __init__(self, env):
            self.levels = np.load(tmp_path / "levels.npy")

        def predict(self, *_, **__):
            return self.levels, None

    regrets = []
    for levels in [6, 0, 0, 0, 0], [2, 1, 1, 1, 1]:
        np.save(tmp_path / "levels.npy", levels)
        regrets.append(totals("small-1", Pretrained(Table), out=tmp_path / "out")["regret"]["mean"])
    assert regrets[0] > regrets[1] == 0


def test_model_is_decoded_as_the_env_that_it_holds_says(tmp_path):
    envs = AssortInvVecEnv(1, "small-1", view=True, actions="box")
    model = PPO("MlpPolicy", envs, seed=0)
    with torch.no_grad():  # the box's action for the best plan, [2, 1, 1, 1, 1]
        model.policy.action_net.weight.zero_()
        model.policy.action_net.bias.copy_(torch.tensor([2, 1, 1, 1, 1]) / 3 - 1)
    model.save(tmp_path / "model.zip")
    agents = {"held": Pretrained(model), "made": lambda env: model, "zip": tmp_path / "model.zip"}
    with pytest.warns(UserWarning, match=r"assumed.*RLView's actions.*wrap=") as warned:
        results = compare("small-1", agents, 10, 2).summary["agents"]
    assert len(warned) == 1
    assert [each["regret"]["mean"] == 0 for each in results.values()] == [True, True, False]


@pytest.mark.parametrize("wrap", [None, RLView])
def test_model_is_refused_where_other_logistics_give_the_same_shapes(wrap):
    model = view_model(scenario="fresh-2")
    with pytest.raises(Refusal, match=r"lead_time \[2, 2\].*\[1, 1\]"):
        play_once("fresh-2", Pretrained(model, wrap=wrap), lead_time=1, shelf_life=3)


def test_model_is_refused_where_another_change_gives_as_many_columns():
    model = PPO("MlpPolicy", RLView(make("meta-small", features=1)))
    with pytest.raises(Refusal, match="other observation columns"):
        play_once("meta-small", Pretrained(model), traffic=[1, 2])


def test_make_agent_plays_a_zip_of_sb3(tmp_path):
    view_model().save(path := tmp_path / "model.zip")
    with pytest.warns(UserWarning, match="does not record its training env"):
        history = play(path, make("meta-small"), 6)
    raced = play_once("meta-small", Pretrained(view_model(), wrap=RLView))
    assert sum(profit for _, _, profit, _ in history) == pytest.approx(raced["realised"][-1])


def test_failing_agent_is_named():
    with pytest.raises(AgentError, match=r"'broken' failed on seed 0: ZeroDivisionError"):
        compare("small-1", {"broken": lambda env: 1 / 0}, 5, 1)


@pytest.mark.slow
def test_failing_agent_keeps_its_traceback_in_a_worker():
    def slip(env):
        return {}["gone"]

    with pytest.raises(AgentError, match="'slip' failed on seed 0") as caught:
        compare("small-1", [slip], 5, 1, workers=2)
    (note,) = caught.value.__notes__
    assert 'in slip\n    return {}["gone"]' in note
