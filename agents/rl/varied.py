"""Scenarios of many sizes, crowds and limits as one `VecEnv`, to train a model that plays any."""

import math
from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

from assortment_gym.agents.rl.batched_rows import BatchedRows
from assortment_gym.agents.rl.vec_env import AssortInvVecEnv

_MOST_PRODUCTS = 24
_GROUP = 8
"""The rows that share a scenario."""


def varied_scenario(rng: np.random.Generator) -> dict[str, Any]:
    """The env arguments of one scenario, within which tastes and prices are drawn."""

    def log_uniform(low: float, high: float) -> float:
        return math.exp(rng.uniform(math.log(low), math.log(high)))

    products = round(log_uniform(3, _MOST_PRODUCTS))
    customers, spread = math.ceil(products * log_uniform(0.7, 10)), rng.uniform(3, 30)
    laws = [
        {"kind": "fixed", "count": customers},
        {"kind": "poisson", "mean": customers},
        {"kind": "negative_binomial", "r": spread, "p": spread / (spread + customers)},
    ]
    sigma, cheapest = rng.uniform(0.05, 1), rng.uniform(0.3, 0.95)
    median = log_uniform(0.7, 10) / products / math.exp(sigma**2 / 2)
    has_capacity = rng.random() < 0.4
    return {
        "products": products,
        "arrivals": laws[rng.choice(3, p=(0.4, 0.4, 0.2))],
        "attractions": {"lognormal": [math.log(median), sigma]},
        "max_attraction": math.ceil(median * math.exp(2 * sigma)),
        "prices": {"uniform": [cheapest, 1]},
        "costs": 0 if has_capacity and rng.random() < 0.5 else cheapest * log_uniform(0.04, 0.7),
        "capacity": math.ceil(customers * rng.uniform(0.4, 1.3)) if has_capacity else None,
        "max_assortment": rng.integers(2, products) if rng.random() < 0.1 else None,
        "horizon": round(log_uniform(50, 1000)),
    }


class VariedScenarios(BatchedRows):
    """Groups of rows in the view, padded to one size. Each takes a new scenario per episode."""

    def __init__(self, num_envs: int, **arguments: Any) -> None:
        self._arguments = arguments
        self._rows = [
            slice(first, min(first + _GROUP, num_envs)) for first in range(0, num_envs, _GROUP)
        ]
        self._rng, self._copies = np.random.default_rng(0), 1
        self._groups = [self._new_group(rows) for rows in self._rows]
        template: Any = self._groups[0]
        features = template.observation_space.shape[0] // template.action_space.shape[0]
        self._width = max(_MOST_PRODUCTS, template.action_space.shape[0]) * features
        bound = template.observation_space.high.max()
        super().__init__(
            num_envs,
            gym.spaces.Box(-bound, bound, (self._width,)),
            gym.spaces.Box(-1, 1, (self._width // features,)),
        )

    def seed(self, seed: int | None = None, copies: int = 1) -> Sequence[int | None]:
        """Seed all the episodes to come, with so many neighbouring rows sharing each."""
        self._rng, self._copies = np.random.default_rng(seed), copies
        return [seed] * self.num_envs

    def reset(self) -> Any:
        self._groups = [self._new_group(rows) for rows in self._rows]
        return np.concatenate([self._padded(group.reset()) for group in self._groups])

    def step_wait(self) -> VecEnvStepReturn:
        outcomes = []
        for index, (rows, group) in enumerate(zip(self._rows, self._groups, strict=True)):
            (products,) = group.action_space.shape or ()
            observation, rewards, dones, infos = group.step(self.pending_actions[rows, :products])
            if dones[0]:
                for info in infos:
                    info["terminal_observation"] = self._padded(info["terminal_observation"])
                self._groups[index] = self._new_group(rows)
                observation = self._groups[index].reset()
            outcomes.append((self._padded(observation), rewards, dones, infos))
        observation, rewards, dones, all_infos = map(np.concatenate, zip(*outcomes, strict=True))
        return observation, rewards, dones, list(all_infos)

    def _new_group(self, rows: slice) -> AssortInvVecEnv:
        arguments = varied_scenario(self._rng) | self._arguments
        group = AssortInvVecEnv(rows.stop - rows.start, view=True, **arguments)
        group.seed(int(self._rng.integers(2**32, 2**62)), self._copies)  # no scoring seed
        return group

    def _padded(self, features: Any) -> Any:
        padded = np.zeros((*features.shape[:-1], self._width), np.float32)
        padded[..., : features.shape[-1]] = features
        return padded

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        values = [value for group in self._groups for value in group.get_attr(attr_name)]
        return self.pick(values, indices)

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        raise AttributeError(f"{attr_name} would be lost with the next episode's envs")
