"""Makes an SB3 model from a recipe, for online learning or for pretraining, and runs it."""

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
from assortment_gym.agents.rl.product_credit import ProductCredit, with_room_for_later_credits
from assortment_gym.agents.rl.recipes import Recipe
from assortment_gym.agents.rl.rewards import CentredRewards, DelayedCredit
from assortment_gym.agents.rl.vec_env import AssortInvVecEnv
from assortment_gym.envs import RLView
from assortment_gym.envs.inspection import briefing_of
from assortment_gym.envs.wrappers import CODES
from assortment_gym.model import checks
from assortment_gym.model.compiled import Ints

# The `noise` of `SetPolicy`. Below about 0.3 units, rounding hides most exploration, and learning
# slows. An online learner has less all the same, since its exploration counts towards its regret.
_ONLINE_NOISE = (0.05, 0.2)
_PRETRAINING_NOISE = (0.3, 0.4)
_PRODUCT_CREDIT_NOISE = (0.15, 0.2)
"""With credit for each product, less noise is enough to learn from, and gives a sharper policy."""
_GROUP_SIZES = (8, 4, 1)
"""How many envs share a seed in pretraining: the first of these that divides the number of envs."""


def options_of(recipe: Recipe) -> list[str]:
    """The names of the options that a user may give an algorithm: those of SB3, and `network`."""
    parameters = inspect.signature(recipe.algorithm).parameters
    public = {name for name in parameters if not name.startswith("_")}
    return sorted({*public, "network"} - {"policy", "env", "seed"})


def policy_class(recipe: Recipe, network: str) -> type[BasePolicy]:
    """The policy class of the network "shared" or "mlp"."""
    return SetPolicy if network == "shared" else recipe.algorithm.policy_aliases["MlpPolicy"]


def online_learner(
    recipe: Recipe, env: gym.Env[Any, Any], seed: int, options: Mapping[str, Any]
) -> BaseAlgorithm:
    """An untrained model that will learn in the view of this env, within one episode."""
    view = _ViewWithOtherActions(env, recipe.actions) if recipe.actions else RLView(env)
    envs = CentredRewards(DummyVecEnv([lambda: view]))
    return _make_learner(recipe, envs, seed, {**recipe.online, **options}, {"noise": _ONLINE_NOISE})


def pretraining_learner(
    recipe: Recipe,
    envs: Any,
    seed: int,
    first_env_seed: int,
    steps: int,
    options: Mapping[str, Any],
) -> BaseAlgorithm:
    """An untrained model for pretraining. PPO and A2C get common random numbers.

    Args:
        recipe: The algorithm and its settings.
        envs: An `AssortInvVecEnv` in the view, or `VariedScenarios`. This function seeds it.
        seed: Fixes the model's weights and its exploration.
        first_env_seed: The seed of the first env.
        steps: How long the run will be, over all envs.
        options: A user's options, which override the recipe's settings.
    """
    # An off-policy learner often gives a whole group the same order, which would leave it no
    # centred reward to learn from. So its envs do not share seeds.
    copies = 1
    if recipe.is_on_policy:
        copies = next(size for size in _GROUP_SIZES if envs.num_envs % size == 0)
    briefing = envs.get_attr("briefing")[0]
    credits_products = copies > 1 and _credits_each_product(recipe, envs, options)
    if credits_products:
        recipe = with_room_for_later_credits(recipe, briefing)
    settings = recipe.pretraining_settings(envs.num_envs, steps, options)
    shortest_lead = int(briefing.logistics.leads.min())
    if copies > 1 and shortest_lead > 0:
        settings.setdefault("rollout_buffer_class", partial(DelayedCredit, lead_time=shortest_lead))
    noise = _PRODUCT_CREDIT_NOISE if credits_products else _PRETRAINING_NOISE
    set_policy_arguments = {"noise": noise, "has_linear_critic": copies > 1}
    centred = CentredRewards(envs, copies)
    model = _make_learner(recipe, centred, seed, settings, set_policy_arguments)
    if credits_products and isinstance(model, OnPolicyAlgorithm):
        model.rollout_buffer = ProductCredit(model, envs, copies)
    envs.seed(first_env_seed, copies=copies)  # last, since SB3 seeds the envs of a new model
    return model


def _credits_each_product(recipe: Recipe, envs: Any, options: Mapping[str, Any]) -> bool:
    """Whether each product's action gets an advantage of its own, from `ProductCredit`.

    That needs the shared network, envs of one size, and orders that pay off in their own cycle.
    A user's own discount factor or rollout buffer takes precedence.
    """
    settings = {**recipe.pretraining, **options}
    return (
        recipe.credits_products
        and recipe.checked_network(settings.get("network")) == "shared"
        and isinstance(envs, AssortInvVecEnv)
        and not envs.get_attr("briefing")[0].logistics.looks_ahead
        and not settings.get("gamma")
        and "rollout_buffer_class" not in settings
    )


def _make_learner(
    recipe: Recipe,
    envs: CentredRewards,
    seed: int,
    options: Mapping[str, Any],
    set_policy_arguments: Mapping[str, Any],
) -> BaseAlgorithm:
    """Check the options, and make the model. `set_policy_arguments` are for a shared network."""
    name = recipe.algorithm.__name__.lower()
    for option in options:
        checks.one_of(f"option of {name}", option, options_of(recipe))
    settings = {"gamma": 0.0, "device": "cpu", **options}
    network = recipe.checked_network(settings.pop("network", None))
    users_policy_kwargs = settings.pop("policy_kwargs", None) or {}
    if network == "shared":
        if users_policy_kwargs or settings.get("use_sde"):
            raise ValueError(
                "use_sde and policy_kwargs need network=mlp; the shared network takes neither"
            )
        policy_kwargs = {"is_myopic": settings["gamma"] == 0, **set_policy_arguments}
        # The product features are the last columns. The network ignores them, since their effect
        # differs by episode, and the view's `predicted_attraction` already holds it.
        features = envs.get_attr("briefing")[0].features
        if features > 0:
            policy_kwargs["unread"] = list(range(-features, 0))
    else:
        policy_kwargs = {**recipe.mlp, **users_policy_kwargs}
    if settings.get("tensorboard_log") and find_spec("tensorboard") is None:
        raise ModuleNotFoundError("tensorboard_log needs TensorBoard: pip install tensorboard")

    algorithm: Any = recipe.algorithm
    policy = policy_class(recipe, network)
    model = algorithm(policy, envs, policy_kwargs=policy_kwargs, seed=seed, **settings)
    if not (model.tensorboard_log or model.verbose):
        model.set_logger(Logger(None, []))  # SB3's default logger leaves a folder for every run
    return model


def learn(
    model: BaseAlgorithm, steps: int, on_step: Callable[[float], None] = lambda _: None
) -> None:
    """Let a model learn for `steps` steps over all its envs.

    Unlike SB3's `learn`, this does not play on to the end of a rollout. After each step of the
    envs, `on_step` is called with their mean profit.
    """

    def should_continue(sb3_locals: dict[str, Any], sb3_globals: Any) -> bool:
        profit = float(np.mean([info["profit"] for info in sb3_locals["infos"]]))
        model.logger.record_mean("rollout/profit_per_cycle", profit)
        on_step(profit)
        # If the last step completes a rollout, SB3 learns from it and then stops by itself.
        rollout_size = getattr(model, "n_steps", 1) * model.n_envs
        return model.num_timesteps < steps or model.num_timesteps % rollout_size == 0

    with one_thread():
        model.learn(steps, should_continue, tb_log_name=f"{type(model).__name__}-seed-{model.seed}")
    model.logger.dump(model.num_timesteps)
    model.logger.close()


@contextmanager
def explaining_errors(name: str, options: Mapping[str, Any]) -> Iterator[None]:
    """Turn a learner's failure into a `ValueError` that lists the user's options, if there are any.

    SB3 checks few of its options, so a bad one tends to fail later, with an error that hides it.
    """
    try:
        yield
    except (OSError, ImportError, MemoryError):
        raise
    except Exception as error:
        if not options:
            raise
        listed = ", ".join(f"{option}={value!r}" for option, value in options.items())
        raise ValueError(f"{name} cannot learn with {listed}: {error}") from error


class _ViewWithOtherActions(RLView):
    """The view's observations and rewards, with "box" or "discrete" actions in place of its own."""

    def __init__(self, env: gym.Env[Any, Any], actions: str) -> None:
        super().__init__(env)
        self._code = CODES[actions](briefing_of(env).limits)
        self.action_space = self._code.action_space

    def action(self, action: Any) -> Ints:
        return self._code.levels(action)
