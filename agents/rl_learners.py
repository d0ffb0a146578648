"""Stable-Baselines3's algorithms with settings that suit this problem.

A cycle's profit depends on that cycle's order, so every learner has `gamma=0`.
"""

import inspect
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import gymnasium as gym
import torch
from stable_baselines3 import A2C, DQN, PPO, SAC
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.policies import BasePolicy
from stable_baselines3.common.utils import LinearSchedule
from stable_baselines3.common.vec_env import DummyVecEnv

from assortment_gym.agents.rl_networks import ProductFeatures, SharedPolicy
from assortment_gym.agents.rl_rewards import TWINS, AgainstTheCrowd, AgainstTwins, CentredRewards
from assortment_gym.agents.sb3_vec_env import AssortInvVecEnv
from assortment_gym.envs.shop import Shop, shop_of
from assortment_gym.envs.wrappers import BoxActions, DiscreteActions
from assortment_gym.model import checks


@dataclass(frozen=True)
class Recipe:
    """An algorithm, its action space and networks, and its settings under each protocol."""

    algorithm: type[BaseAlgorithm]
    actions: str
    networks: tuple[str, ...]
    """The first is the default."""
    online: Mapping[str, Any]
    pretraining: Mapping[str, Any]
    envs: int
    steps: int
    """With `envs`, the default size of pretraining."""

    def sized(self, envs: int, steps: int) -> dict[str, Any]:
        """The pretraining settings, with rollouts cut down to suit a small run."""
        settings = dict(self.pretraining)
        if "n_steps" in settings:
            settings["n_steps"] = min(settings["n_steps"], max(steps // (8 * envs), 2))
        if "n_epochs" in settings:
            rollout = settings["n_steps"] * envs
            is_even = rollout % settings["batch_size"] == 0
            settings["batch_size"] = settings["batch_size"] if is_even else rollout
        return settings

    def network(self, asked: str | None) -> str:
        """The checked choice of network."""
        return self.networks[0] if asked is None else checks.one_of("network", asked, self.networks)


_NOISE_ONLINE, _NOISE_PRETRAINING = 0.05, 0.3
"""Below about 0.3 units, rounding hides most noise and learning slows; online, it is paid for."""


def _fading(rate: float) -> LinearSchedule:
    return LinearSchedule(rate, 0.0, end_fraction=1.0)


_REPLAY = {"learning_rate": 1e-3, "buffer_size": 100_000, "batch_size": 128, "train_freq": 4}

RECIPES = {
    "ppo": Recipe(
        PPO,
        "box",
        ("shared", "mlp"),
        online={"learning_rate": _fading(2e-3), "n_steps": 64, "batch_size": 64, "n_epochs": 4},
        pretraining={
            "learning_rate": _fading(2e-3),
            "n_steps": 16,
            "batch_size": 1024,
            "n_epochs": 1,
        },
        envs=512,
        steps=3_000_000,
    ),
    "a2c": Recipe(
        A2C,
        "box",
        ("shared", "mlp"),
        online={"learning_rate": _fading(1e-3), "n_steps": 16},
        pretraining={"learning_rate": _fading(2e-3), "n_steps": 4, "use_rms_prop": False},
        envs=512,
        steps=3_000_000,
    ),
    "sac": Recipe(
        SAC,
        "box",
        ("mlp",),
        online={**_REPLAY, "ent_coef": 0.02},
        pretraining={**_REPLAY, "ent_coef": 0.02, "train_freq": 1, "batch_size": 256},
        envs=32,
        steps=300_000,
    ),
    "dqn": Recipe(
        DQN,
        "discrete",
        ("mlp",),
        online={
            **_REPLAY,
            "learning_rate": 5e-3,
            "exploration_fraction": 0.03,
            "exploration_final_eps": 0.01,
        },
        pretraining={**_REPLAY, "train_freq": 1, "batch_size": 256, "exploration_fraction": 0.3},
        envs=32,
        steps=600_000,
    ),
}


def scales_of(shop: Shop) -> dict[str, float]:
    """The numbers by which the networks scale what they see and order."""
    return {
        "unit": max(shop.even_share, 1.0),
        "customers": shop.arrivals.expected,
        "max_attraction": shop.max_attraction,
    }


def policy_for(
    name: str, network: str, scales: Mapping[str, float], shop: Shop, least_noise: float = 0.0
) -> tuple[type[BasePolicy], dict[str, Any]]:
    """The policy class and its keyword arguments."""
    features = {
        "features_extractor_class": ProductFeatures,
        "features_extractor_kwargs": {**scales},
    }
    if network == "shared":
        return SharedPolicy, {
            **features,
            "tops": list(shop.limits.tops),
            "least_noise": least_noise,
        }
    plain = RECIPES[name].algorithm.policy_aliases["MultiInputPolicy"]
    return plain, {**features, "net_arch": [64, 64]}


def _make_learner(
    name: str,
    envs: CentredRewards,
    network: str,
    seed: int,
    settings: Mapping[str, Any],
    least_noise: float,
) -> BaseAlgorithm:
    """An untrained model on envs that have the recipe's action space."""
    algorithm: Any = RECIPES[name].algorithm
    known = set(inspect.signature(algorithm).parameters) - {
        "policy",
        "env",
        "policy_kwargs",
        "seed",
    }
    for option in settings:
        checks.one_of(f"option of {name}", option, sorted(known | {"network"}))
    shop = shop_of(envs)
    policy, arguments = policy_for(name, network, scales_of(shop), shop, least_noise)
    settings = {"gamma": 0.0, "device": "cpu", **settings}
    model = algorithm(policy, envs, policy_kwargs=arguments, seed=seed, **settings)
    model.set_logger(Logger(None, []))  # the default leaves a folder behind for every run
    return model


def online_learner(
    name: str, env: gym.Env[Any, Any], seed: int, network: str | None = None, **options: Any
) -> BaseAlgorithm:
    """An untrained model that is to learn within one episode of this env."""
    recipe = RECIPES[name]
    wrapper = DiscreteActions if recipe.actions == "discrete" else BoxActions
    envs = AgainstTheCrowd(DummyVecEnv([lambda: wrapper(env)]))
    return _make_learner(
        name, envs, recipe.network(network), seed, {**recipe.online, **options}, _NOISE_ONLINE
    )


def pretraining_learner(
    name: str, envs: AssortInvVecEnv, seed: int, first_env_seed: int, network: str, steps: int
) -> BaseAlgorithm:
    """An untrained model for so many steps of these envs, which it seeds itself."""
    has_twins = envs.num_envs % TWINS == 0
    rewards = AgainstTwins(envs) if has_twins else AgainstTheCrowd(envs)
    model = _make_learner(
        name, rewards, network, seed, RECIPES[name].sized(envs.num_envs, steps), _NOISE_PRETRAINING
    )
    envs.seed(first_env_seed, copies=TWINS if has_twins else 1)  # making a model seeds its envs
    return model


def learn(model: BaseAlgorithm, steps: int, on_step: Callable[[], None] = lambda: None) -> None:
    """Learn for so many steps, without running on to the end of a rollout."""

    def go_on(*_: Any) -> bool:
        on_step()
        # A rollout that ends on the last step is still learned from.
        is_complete = model.num_timesteps % (getattr(model, "n_steps", 1) * model.n_envs) == 0
        return model.num_timesteps < steps or is_complete

    with one_thread():
        model.learn(steps, callback=go_on)


@contextmanager
def one_thread() -> Iterator[None]:
    """Keep torch to one thread, so that its sums do not depend on the number of workers."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)
