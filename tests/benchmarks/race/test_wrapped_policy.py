"""`Pretrained(policy, wrap=...)` earns what the policy earns in a loop by hand."""

import copy

import numpy as np
import pytest
import torch
from gymnasium.wrappers import FrameStackObservation, NormalizeObservation
from stable_baselines3 import A2C
from stable_baselines3.common.vec_env import DummyVecEnv, VecFrameStack, VecNormalize

from assortment_gym.agents.policy import Refusal
from assortment_gym.benchmarks import Pretrained, compare
from assortment_gym.benchmarks.race.user_agents import AgentError
from assortment_gym.envs import RLView
from tests.playing import make

CYCLES = 15


def raced(policy, **arguments):
    race = compare("meta-small", {"x": Pretrained(policy, **arguments)}, CYCLES, [3])
    assert race.summary["agents"]["x"]["protocol"] == "pretrained"
    return race.summary["agents"]["x"]["profit"]["mean"]


def by_hand(act, wrap):
    env, profit = wrap(make("meta-small")), 0
    if is_batch := hasattr(env, "num_envs"):
        env.seed(3)
    observation = env.reset() if is_batch else env.reset(seed=3)[0]
    for _ in range(CYCLES):
        observation, *_, info = env.step(act(observation))
        profit += (info[0] if is_batch else info)["profit"]
    return pytest.approx(profit)


def model_in(wrap):
    model = A2C("MlpPolicy", wrap(make("meta-small", split="train")), seed=0).learn(20)
    torch.nn.init.normal_(model.policy.action_net.weight)
    return model


def one_view(env):
    return DummyVecEnv([lambda: RLView(env)])


def network():
    torch.manual_seed(0)
    return torch.nn.Sequential(torch.nn.Linear(50, 5), torch.nn.Dropout(), torch.nn.Tanh())


@pytest.mark.parametrize("wrap", [RLView, one_view])
def test_torch_network_plays_bare_or_in_a_function(wrap):
    net = network()
    frozen = copy.deepcopy(net).eval()
    due = by_hand(lambda x: frozen(torch.as_tensor(x)).detach().numpy(), wrap)
    assert raced(net, wrap=wrap) == due
    assert raced(lambda x: frozen(torch.as_tensor(x)), wrap=wrap) == due
    assert net.training


@pytest.mark.parametrize(
    "wrap",
    [
        lambda env: FrameStackObservation(RLView(env), 4),
        lambda env: VecFrameStack(one_view(env), 4),
    ],
)
def test_frame_stack_plays_from_a_model_or_its_zip(wrap, tmp_path):
    model = model_in(wrap)
    model.save(tmp_path / "model.zip")
    due = by_hand(lambda x: model.predict(x, deterministic=True)[0], wrap)
    assert raced(model, wrap=wrap) == raced(tmp_path / "model.zip", wrap=wrap) == due
    with pytest.raises(Refusal, match=r"write Pretrained\(model, wrap="):
        raced(model)


def test_frozen_normalising_of_sb3(tmp_path):
    model = model_in(lambda env: VecNormalize(one_view(env)))
    model.get_vec_normalize_env().save(path := tmp_path / "norm.pkl")

    def frozen(env):
        envs = VecNormalize.load(path, one_view(env))
        envs.training = False
        return envs

    due = by_hand(lambda x: model.predict(x, deterministic=True)[0], frozen)
    assert raced(model, wrap=frozen) == raced(model, wrap=RLView, normalizer=path) == due
    with pytest.warns(UserWarning, match="wrap returns none"):
        assert raced(model, wrap=RLView) != due
    with pytest.warns(UserWarning, match="keeps updating its statistics"):
        raced(model, wrap=lambda env: VecNormalize.load(path, one_view(env)))


def test_frozen_normalising_of_gymnasium():
    model = model_in(lambda env: NormalizeObservation(RLView(env)))
    moments = model.get_env().get_attr("obs_rms")[0]

    def frozen(env):
        env = NormalizeObservation(RLView(env))
        env.obs_rms, env.update_running_mean = moments, False
        return env

    due = by_hand(lambda x: model.predict(x, deterministic=True)[0], frozen)
    assert raced(model, wrap=frozen) == due


@pytest.mark.parametrize("wrap", [RLView, one_view])
def test_recurrent_policy_gets_its_state_back_and_is_told_of_the_start(wrap):
    class Counting:
        def predict(self, observation, state=None, episode_start=None, deterministic=False):
            count = 0 if episode_start[0] else state + 1
            return np.full((*observation.shape[:-1], 5), np.cos(count)), count

    counts = iter(range(CYCLES))
    due = by_hand(lambda x: np.full((*x.shape[:-1], 5), np.cos(next(counts))), wrap)
    assert raced(Counting(), wrap=wrap) == due


@pytest.mark.parametrize(
    ("policy", "wrap", "advice"),
    [
        (lambda x: network()(x), RLView, r"torch\.as_tensor"),
        (lambda x: np.zeros(5), lambda env: RLView(make("meta-small")), "the one it was given"),
        (lambda x: np.zeros(5), lambda env: None, "must return a Gymnasium env"),
        (lambda x: np.tanh(x[:5]), None, r"write Pretrained\(policy, wrap=RLView\)"),
        (network(), None, r"write Pretrained\(policy, wrap=RLView\)"),
    ],
)
def test_mistake_is_told_what_to_write(policy, wrap, advice):
    with pytest.raises(AgentError, match=advice):
        raced(policy, wrap=wrap)
