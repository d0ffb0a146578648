"""Making a learner from its recipe, under either protocol, and letting it learn."""

import inspect
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import gymnasium as gym
import torch
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.on_policy_algorithm import OnPolicyAlgorithm
from stable_baselines3.common.policies import BasePolicy
from stable_baselines3.common.vec_env import DummyVecEnv

from assortment_gym.agents.rl.networks import ProductFeatures, SharedPolicy
from assortment_gym.agents.rl.recipes import RECIPES
from assortment_gym.agents.rl.rewards import TWINS, AgainstTheCrowd, AgainstTwins, CentredRewards
from assortment_gym.agents.rl.vec_env import AssortInvVecEnv
from assortment_gym.envs.briefing import Briefing, briefing_of
from assortment_gym.envs.wrappers import BoxActions, DiscreteActions
from assortment_gym.model import checks

_NOISE_ONLINE, _NOISE_PRETRAINING = 0.05, 0.3
"""Below about 0.3 units, rounding hides most noise and learning slows; online, it is paid for."""


def scales_of(briefing: Briefing) -> dict[str, float]:
    """The numbers by which the networks scale what they see and order."""
    return {
        "unit": max(briefing.even_share, 1.0),
        "customers": briefing.arrivals.expected,
        "max_attraction": briefing.max_attraction,
    }


def policy_for(
    name: str,
    network: str,
    scales: Mapping[str, float],
    briefing: Briefing,
    least_noise: float = 0.0,
) -> tuple[type[BasePolicy], dict[str, Any]]:
    """The policy class and its keyword arguments."""
    features = {
        "features_extractor_class": ProductFeatures,
        "features_extractor_kwargs": {**scales},
    }
    if network == "shared":
        return SharedPolicy, {
            **features,
            "tops": list(briefing.limits.tops),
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
    ours = {"policy", "env", "policy_kwargs", "seed"}
    known = set(inspect.signature(algorithm).parameters) - ours
    for option in settings:
        checks.one_of(f"option of {name}", option, sorted(known | {"network"}))
    briefing = briefing_of(envs)
    policy, arguments = policy_for(name, network, scales_of(briefing), briefing, least_noise)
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
    # Off-policy learners often give twins the same order, and then no reward is left to learn from.
    is_on_policy = issubclass(RECIPES[name].algorithm, OnPolicyAlgorithm)
    has_twins = is_on_policy and envs.num_envs % TWINS == 0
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
