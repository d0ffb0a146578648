"""Domain randomisation: the scenario "varied" of `train`, for a model that plays any shop.

Each episode has a new random scenario, with its own number of products, arrivals, prices and
limits. Observations are padded with zeros to one width, which `SetPolicy` knows to ignore.
"""

import math
from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

from assortment_gym.agents.rl.vec_env import AssortInvVecEnv, BatchedVecEnv
from assortment_gym.envs.seeds import SCORING_SEEDS
from assortment_gym.envs.view.features import BOUND
from assortment_gym.model.choice_models import as_choice_model

_MIN_PRODUCTS, _MAX_PRODUCTS = 3, 24
_GROUP_SIZE = 8
"""How many rows share a scenario."""


def varied_scenario(rng: np.random.Generator) -> dict[str, Any]:
    """The env arguments of a random scenario. Its episodes draw the attractions and the prices."""

    def log_uniform(low: float, high: float) -> float:
        return math.exp(rng.uniform(math.log(low), math.log(high)))

    products = round(log_uniform(_MIN_PRODUCTS, _MAX_PRODUCTS))
    customers_per_product = log_uniform(0.7, 10)
    customers = math.ceil(products * customers_per_product)
    shape = rng.uniform(3, 30)
    arrival_laws = [  # each has the mean `customers`
        {"kind": "fixed", "count": customers},
        {"kind": "poisson", "mean": customers},
        {"kind": "negative_binomial", "r": shape, "p": shape / (shape + customers)},
    ]
    log_attraction_std = rng.uniform(0.05, 1)
    lowest_price = rng.uniform(0.3, 0.95)  # the highest is 1
    mean_total_attraction = log_uniform(0.7, 10)
    median_attraction = mean_total_attraction / products / math.exp(log_attraction_std**2 / 2)
    has_capacity = rng.random() < 0.4
    arrivals = arrival_laws[rng.choice(3, p=(0.4, 0.4, 0.2))]
    is_free = has_capacity and rng.random() < 0.5  # then only the capacity limits the best stock
    cost = 0 if is_free else lowest_price * log_uniform(0.04, 0.7)
    capacity = math.ceil(customers * rng.uniform(0.4, 1.3)) if has_capacity else None
    has_assortment_limit = rng.random() < 0.1
    max_assortment = rng.integers(2, products) if has_assortment_limit else None
    horizon = round(log_uniform(50, 1000))
    return {
        "products": products,
        "arrivals": arrivals,
        "attractions": {"lognormal": [math.log(median_attraction), log_attraction_std]},
        "max_attraction": math.ceil(median_attraction * math.exp(2 * log_attraction_std)),
        "prices": {"uniform": [lowest_price, 1]},
        "costs": cost,
        "capacity": capacity,
        "max_assortment": max_assortment,
        "horizon": horizon,
    }


def _require_any_size(choice_model: object) -> None:
    """Refuse a choice model that does not fit the smallest or the largest of the scenarios."""
    for products in _MIN_PRODUCTS, _MAX_PRODUCTS:
        try:
            if model := as_choice_model(choice_model, products):
                model.to_dict()  # which asks a function for its answers
        except (ValueError, IndexError) as error:
            raise ValueError(
                f"varied scenarios have {_MIN_PRODUCTS} to {_MAX_PRODUCTS} products unless "
                f"products is given, and the choice_model fails with {products}: {error}"
            ) from error


class VariedScenarios(BatchedVecEnv):
    """A `VecEnv` in the view, in which each group of eight rows has a new scenario every episode.

    Args:
        num_envs: The number of rows.
        **arguments: Arguments of the env, which override those of every scenario.
    """

    def __init__(self, num_envs: int, **arguments: Any) -> None:
        if "products" not in arguments:
            _require_any_size(arguments.get("choice_model"))
        self._arguments = arguments
        self._group_rows = [
            slice(first, min(first + _GROUP_SIZE, num_envs))
            for first in range(0, num_envs, _GROUP_SIZE)
        ]
        self._rng = np.random.default_rng(0)
        self._copies = 1
        self._groups = [self._new_group(rows) for rows in self._group_rows]

        template: Any = self._groups[0]
        (products,) = template.action_space.shape
        columns = template.observation_space.shape[0] // products
        padded_products = max(_MAX_PRODUCTS, products)  # `arguments` may ask for more
        self._width = padded_products * columns
        super().__init__(
            num_envs,
            gym.spaces.Box(-BOUND, BOUND, (self._width,)),
            gym.spaces.Box(-1, 1, (padded_products,)),
        )

    def seed(self, seed: int | None = None, copies: int = 1) -> Sequence[int | None]:
        """Seed all the scenarios and episodes to come. `copies` neighbouring rows share a seed."""
        self._rng = np.random.default_rng(seed)
        self._copies = copies
        return [seed] * self.num_envs

    def reset(self) -> Any:
        self._groups = [self._new_group(rows) for rows in self._group_rows]
        return np.concatenate([self._padded(group.reset()) for group in self._groups])

    def step_wait(self) -> VecEnvStepReturn:
        all_observations, all_rewards, all_dones, all_infos = [], [], [], []
        for index, (rows, group) in enumerate(zip(self._group_rows, self._groups, strict=True)):
            (products,) = group.action_space.shape or ()
            observation, rewards, dones, infos = group.step(self.pending_actions[rows, :products])
            if dones[0]:  # the rows of a group end together
                for info in infos:
                    info["terminal_observation"] = self._padded(info["terminal_observation"])
                self._groups[index] = self._new_group(rows)
                observation = self._groups[index].reset()
            all_observations.append(self._padded(observation))
            all_rewards.append(rewards)
            all_dones.append(dones)
            all_infos += infos
        observations = np.concatenate(all_observations)
        return observations, np.concatenate(all_rewards), np.concatenate(all_dones), all_infos

    def _new_group(self, rows: slice) -> AssortInvVecEnv:
        """The envs of a new scenario, with seeds that `compare` never scores."""
        arguments = varied_scenario(self._rng) | self._arguments
        group = AssortInvVecEnv(rows.stop - rows.start, view=True, **arguments)
        group.seed(int(self._rng.integers(SCORING_SEEDS, 2**62)), self._copies)
        return group

    def _padded(self, features: Any) -> Any:
        padded = np.zeros((*features.shape[:-1], self._width), np.float32)
        padded[..., : features.shape[-1]] = features
        return padded

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        values = [value for group in self._groups for value in group.get_attr(attr_name)]
        return self.select(values, indices)

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        raise AttributeError(
            f"cannot set {attr_name}: with the scenario 'varied' the envs are replaced after each "
            "episode, so the value would be lost"
        )
