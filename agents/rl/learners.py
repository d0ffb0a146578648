"""Making a learner from its recipe, under either protocol, and letting it learn."""

import inspect
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from importlib.util import find_spec
from typing import Any

import gymnasium as gym
import numpy as np
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.on_policy_algorithm import OnPolicyAlgorithm
from stable_baselines3.common.policies import BasePolicy
from stable_baselines3.common.vec_env import DummyVecEnv

from assortment_gym.agents.rl.extra import one_thread
from assortment_gym.agents.rl.networks import SetPolicy
from assortment_gym.agents.rl.recipes import Recipe
from assortment_gym.agents.rl.rewards import DelayedCredit, QuietRewards
from assortment_gym.envs import RLView
from assortment_gym.envs.inspection import briefing_of
from assortment_gym.envs.wrappers import CODES
from assortment_gym.model import checks
from assortment_gym.model.compiled import Ints

_ONLINE, _PRETRAINING = {"noise": (0.05, 0.2)}, {"noise": (0.3, 0.4)}
"""Below about 0.3 units, rounding hides most noise and learning slows; online, it is paid for."""
_COPIES = (8, 4, 1)
"""So many rows share a seed in pretraining: the first of these that divides their number."""


def options_of(recipe: Recipe) -> list[str]:
    """The options that a user may give this algorithm: SB3's own, and `network`."""
    public = {name for name in inspect.signature(recipe.algorithm).parameters if name[0] != "_"}
    return sorted({*public, "network"} - {"policy", "env", "seed"})


def policy_class(recipe: Recipe, network: str) -> type[BasePolicy]:
    """The class of a network."""
    return SetPolicy if network == "shared" else recipe.algorithm.policy_aliases["MlpPolicy"]


def online_learner(
    recipe: Recipe, env: gym.Env[Any, Any], seed: int, options: Mapping[str, Any]
) -> BaseAlgorithm:
    """An untrained model that is to learn within one episode of this env."""
    view = _CodedView(env, recipe.actions) if recipe.actions else RLView(env)
    envs = QuietRewards(DummyVecEnv([lambda: view]))
    return _make_learner(recipe, envs, seed, {**recipe.online, **options}, _ONLINE)


def pretraining_learner(
    recipe: Recipe,
    envs: Any,
    seed: int,
    first_env_seed: int,
    steps: int,
    options: Mapping[str, Any],
) -> BaseAlgorithm:
    """An untrained model for so many steps of a `VecEnv` of the view, which it seeds itself."""
    settings, copies = recipe.sized(envs.num_envs, steps, options), 1
    # Off-policy learners often give all copies one order, and then no reward is left to learn from.
    if issubclass(recipe.algorithm, OnPolicyAlgorithm):
        copies = next(count for count in _COPIES if envs.num_envs % count == 0)
    if copies > 1 and (lead_time := int(envs.get_attr("briefing")[0].logistics.leads.min())):
        settings.setdefault("rollout_buffer_class", partial(DelayedCredit, lead_time=lead_time))
    shared = _PRETRAINING | {"has_linear_critic": copies > 1}
    model = _make_learner(recipe, QuietRewards(envs, copies), seed, settings, shared)
    envs.seed(first_env_seed, copies=copies)  # making a model seeds its envs
    return model


def _make_learner(
    recipe: Recipe,
    envs: QuietRewards,
    seed: int,
    given: Mapping[str, Any],
    shared: Mapping[str, Any],
) -> BaseAlgorithm:
    for option in given:
        checks.one_of(f"option of {recipe.algorithm.__name__.lower()}", option, options_of(recipe))
    settings = {"gamma": 0.0, "device": "cpu", **given}
    network, asked = (
        recipe.network(settings.pop("network", None)),
        settings.pop("policy_kwargs", None),
    )
    arguments = {**recipe.mlp, **(asked or {})}
    if network == "shared":
        if asked or settings.get("use_sde"):
            raise ValueError("use_sde and policy_kwargs need network=mlp; the shared one is fixed")
        arguments = {"is_myopic": settings["gamma"] == 0, **shared}
        # A feature means something else in each episode, and the view has put it to use already.
        if features := envs.get_attr("briefing")[0].features:
            arguments["unread"] = list(range(-features, 0))
    if settings.get("tensorboard_log") and find_spec("tensorboard") is None:
        raise ModuleNotFoundError("tensorboard_log needs TensorBoard: pip install tensorboard")
    algorithm: Any = recipe.algorithm
    policy = policy_class(recipe, network)
    model = algorithm(policy, envs, policy_kwargs=arguments, seed=seed, **settings)
    if not (model.tensorboard_log or model.verbose):
        model.set_logger(Logger(None, []))  # the default leaves a folder behind for every run
    return model


def learn(
    model: BaseAlgorithm, steps: int, on_step: Callable[[float], None] = lambda _: None
) -> None:
    """Learn for so many steps and not to the end of a rollout. `on_step` gets each mean profit."""

    def go_on(state: dict[str, Any], _: Any) -> bool:
        profit = float(np.mean([info["profit"] for info in state["infos"]]))
        model.logger.record_mean("rollout/profit_per_cycle", profit)
        on_step(profit)
        # A rollout that ends on the last step is still learned from.
        is_complete = model.num_timesteps % (getattr(model, "n_steps", 1) * model.n_envs) == 0
        return model.num_timesteps < steps or is_complete

    with one_thread():
        model.learn(steps, go_on, tb_log_name=f"{type(model).__name__}-seed-{model.seed}")
    model.logger.dump(model.num_timesteps)
    model.logger.close()


@contextmanager
def explaining_errors(name: str, options: Mapping[str, Any]) -> Iterator[None]:
    """Say which options a learner failed with, since SB3 checks few and trips over the rest."""
    try:
        yield
    except (OSError, ImportError, MemoryError):
        raise
    except Exception as error:
        if not options:
            raise
        listed = ", ".join(f"{option}={value!r}" for option, value in options.items())
        raise ValueError(f"{name} cannot learn with {listed}: {error}") from error


class _CodedView(RLView):
    """The view's observations and rewards, with one of the env's other action spaces."""

    def __init__(self, env: gym.Env[Any, Any], actions: str) -> None:
        super().__init__(env)
        self._code = CODES[actions](briefing_of(env).limits)
        self.action_space = self._code.action_space

    def action(self, action: Any) -> Ints:
        return self._code.levels(action)
