"""The hyperparameters of PPO, A2C, SAC and DQN, and how they adapt to an env.

`RECIPES` has the settings for a few products without lead times or shelf lives. `recipe_for` adds a
discount where orders affect later cycles, and `Recipe.for_products` shrinks the pretraining for a
large catalogue. "Why the defaults work" in docs/methods/pretraining.md gives the reasons.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from stable_baselines3 import A2C, DQN, PPO, SAC
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.on_policy_algorithm import OnPolicyAlgorithm
from stable_baselines3.common.utils import LinearSchedule

from assortment_gym.model import checks
from assortment_gym.model.logistics import Logistics

_MAX_ENVS_TIMES_PRODUCTS = 4096
"""A large catalogue gets fewer envs, so that its shorter run still has thousands of updates."""
_MIN_ENVS = 8
_STEP_OVERHEAD = 4
"""The fixed cost of a step, counted as this many more products."""
_LARGE_CATALOGUE = 32
"""From this many products on, pretraining credits each product with its own profit."""
_LARGE_CATALOGUE_WORK = 3
"""A large catalogue gets this many times the work of a small one."""
_MIN_ROLLOUTS = 8
"""Rollouts are shortened so that even a short run has about this many."""

_CYCLES_ON_SHELF = 3
"""An order has had most of its effect this many cycles after it arrives."""
_DISCOUNT_SPANS, _ENDLESS_DISCOUNT_SPANS = 2, 5
"""The horizon 1 / (1 - gamma), in multiples of the time over which an order has its effect. It is
longer where units never expire, since a short one would make it pay to order too much."""
_LOOK_AHEAD_STEPS = 8_000_000
_LOOK_AHEAD_ROLLOUT_FACTOR = 8


@dataclass(frozen=True)
class Recipe:
    """An algorithm of SB3, with its settings for learning online and for pretraining."""

    algorithm: type[BaseAlgorithm]
    networks: tuple[str, ...]
    """The networks that it can use, of "shared" and "mlp". The first is the default."""
    online: Mapping[str, Any]
    """The algorithm's keyword arguments for learning within one episode."""
    pretraining: Mapping[str, Any]
    """The algorithm's keyword arguments for `train`."""
    envs: int
    """The default number of envs in pretraining."""
    steps: int
    """The default number of steps in pretraining, over all envs."""
    max_work: int = 24_000_000
    """The limit that `for_products` puts on `steps · (products + _STEP_OVERHEAD)`."""
    actions: str | None = None
    """The action space that replaces the view's, if any: "discrete" for DQN."""
    mlp: Mapping[str, Any] = field(default_factory=lambda: {"net_arch": [64, 64]})
    """The `policy_kwargs` of the "mlp" network."""
    credits_products: bool = False
    """Whether pretraining uses `ProductCredit`, where the network and the discount allow it."""

    @property
    def is_on_policy(self) -> bool:
        """Whether the algorithm learns from rollouts, as PPO and A2C do, and not from a replay."""
        return issubclass(self.algorithm, OnPolicyAlgorithm)

    def checked_network(self, network: str | None) -> str:
        """A user's choice of network, or the default for None."""
        if network is None:
            return self.networks[0]
        return checks.one_of("network", network, self.networks)

    def for_products(self, products: int) -> Recipe:
        """The recipe whose pretraining suits this many products, and takes minutes at most."""
        if not self.is_on_policy:
            return self
        is_large = products >= _LARGE_CATALOGUE
        work = self.max_work * (_LARGE_CATALOGUE_WORK if is_large else 1)
        affordable_steps = int(round(work / (products + _STEP_OVERHEAD), -3))
        affordable_envs = max(_MAX_ENVS_TIMES_PRODUCTS // products, _MIN_ENVS)
        power_of_two = 2 ** (affordable_envs.bit_length() - 1)  # rounded down
        envs = min(self.envs, power_of_two)
        pretraining = dict(self.pretraining)
        if "batch_size" in pretraining:
            pretraining["batch_size"] = 2 * envs
        steps = min(self.steps, affordable_steps)
        return replace(
            self, pretraining=pretraining, envs=envs, steps=steps, credits_products=is_large
        )

    def pretraining_settings(
        self, envs: int, steps: int, options: Mapping[str, Any]
    ) -> dict[str, Any]:
        """The algorithm's keyword arguments for a run of this size. A user's `options` win."""
        settings = dict(self.pretraining)
        if self.is_on_policy:
            longest_rollout = max(steps // (_MIN_ROLLOUTS * envs), 2)
            settings["n_steps"] = min(settings["n_steps"], longest_rollout)
        if "n_epochs" in settings:  # PPO, whose minibatches should divide a rollout
            n_steps = options.get("n_steps", settings["n_steps"])
            rollout_size = checks.whole("n_steps", n_steps, at_least=1) * envs
            if rollout_size % settings["batch_size"] != 0:
                settings["batch_size"] = rollout_size
        return {**settings, **options}


def recipe_for(name: str, logistics: Logistics) -> Recipe:
    """An algorithm's recipe for an env with these lead times and shelf lives.

    Without any, a recipe sets no `gamma`, and learners use 0. With a longest lead time L,
    `gamma = 1 - 1 / (c (L + 3))`, where c is 2, or 5 if some product never expires.
    """
    recipe = RECIPES[name]
    if not logistics.looks_ahead:
        return recipe
    all_expire = not logistics.never_expires.any()
    effect_cycles = logistics.longest_lead + _CYCLES_ON_SHELF
    spans = _DISCOUNT_SPANS if all_expire else _ENDLESS_DISCOUNT_SPANS
    gamma = 1 - 1 / (spans * effect_cycles)
    online = {**recipe.online, "gamma": gamma}
    pretraining = {**recipe.pretraining, "gamma": gamma}
    if not recipe.is_on_policy:
        return replace(recipe, online=online, pretraining=pretraining)

    online["gae_lambda"] = 1 - 1 / effect_cycles
    # In pretraining, a reward is centred on those of the rows that share its seed. It then depends
    # on their stock, which the critic cannot see, so bootstrapping from the critic would bias the
    # policy. Pretraining takes Monte Carlo returns from long rollouts instead.
    pretraining["gae_lambda"] = 1.0
    pretraining["n_steps"] *= _LOOK_AHEAD_ROLLOUT_FACTOR
    if all_expire:
        # `DelayedCredit` starts a return at the first arrival. The horizon then has to last until
        # the last unit expires. It gets 2 cycles to spare, and is at least 6.
        lead_spread = logistics.longest_lead - int(logistics.leads.min())
        pretraining["gamma"] = 1 - 1 / max(logistics.longest_life + lead_spread + 2, 6)
    return replace(
        recipe,
        online=online,
        pretraining=pretraining,
        steps=_LOOK_AHEAD_STEPS,
        max_work=(logistics.longest_lead + 1) * recipe.max_work,
    )


def _decaying(rate: float) -> LinearSchedule:
    """A learning rate that falls linearly to 0 over the run."""
    return LinearSchedule(rate, 0.0, end_fraction=1.0)


_OFF_POLICY = {"learning_rate": 1e-3, "buffer_size": 100_000, "batch_size": 128, "train_freq": 4}
_LOW_NOISE_MLP = {"net_arch": [64, 64], "log_std_init": -1.3}  # a standard deviation of 0.27

RECIPES = {
    "ppo": Recipe(
        PPO,
        ("shared", "mlp"),
        online={"learning_rate": _decaying(2e-3), "n_steps": 64, "batch_size": 64, "n_epochs": 4},
        pretraining={
            "learning_rate": _decaying(4e-3),
            "n_steps": 16,
            "batch_size": 1024,
            "n_epochs": 1,
        },
        envs=512,
        steps=2_000_000,
        mlp=_LOW_NOISE_MLP,
    ),
    "a2c": Recipe(
        A2C,
        ("shared", "mlp"),
        online={"learning_rate": _decaying(1e-3), "n_steps": 16},
        pretraining={"learning_rate": _decaying(2e-3), "n_steps": 4, "use_rms_prop": False},
        envs=512,
        steps=3_000_000,
        mlp=_LOW_NOISE_MLP,
    ),
    "sac": Recipe(
        SAC,
        ("mlp",),
        online={**_OFF_POLICY, "ent_coef": 0.02},
        pretraining={**_OFF_POLICY, "ent_coef": 0.02, "train_freq": 1, "batch_size": 256},
        envs=32,
        steps=300_000,
    ),
    "dqn": Recipe(
        DQN,
        ("mlp",),
        online={
            **_OFF_POLICY,
            "learning_rate": 5e-3,
            "exploration_fraction": 0.03,
            "exploration_final_eps": 0.01,
        },
        pretraining={
            **_OFF_POLICY,
            "train_freq": 1,
            "batch_size": 256,
            "exploration_fraction": 0.3,
        },
        envs=32,
        steps=600_000,
        actions="discrete",
    ),
}
