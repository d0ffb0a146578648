"""Credit assignment for large catalogues: each product's action is judged by that product's profit.

With 200 products, the shop's profit says little about any one of the 200 actions. So each product i
gets an advantage of its own, and PPO's probability ratio is taken product by product. The envs of
the batch, or *rows*, come in groups that share a seed. Write Δ for a row's difference from the mean
of its group. The credit for product i is

    c_i = Δ own profit_i + β · Δx_i

Own profit alone would be selfish, since a product takes customers and room from the others. The
second term charges for that. The vector x_i has the product's sales and, where a limit can bind,
its units on the shelf and whether it is *listed*, which means stocked at all. β is the change in
the other products' profit for one more of each, so a cost is negative.

β is learned from the rewards, with no model of the customers. A plain regression of the others'
profit on x_i would confuse cause and effect, since the others' stock also changes i's sales. So it
is fitted by instrumental variables, with the policy's own exploration noise as the instrument.

A cycle's credit is mostly c_i, and partly the shop's profit, which is unbiased but noisy. The
advantage is the discounted sum of the product's credits from this cycle on. The later credits
matter because an order also affects what the view learns about the product. Without them, long
training teaches the policy to stop exploring. Under drift or turnover they are left out all the
same, since what is learned does not last, and they add more noise than they are worth.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from stable_baselines3.common.buffers import RolloutBuffer
from stable_baselines3.common.on_policy_algorithm import OnPolicyAlgorithm
from torch import Tensor

from assortment_gym.agents.rl.recipes import Recipe
from assortment_gym.agents.rl.vec_env import AssortInvVecEnv
from assortment_gym.model.briefing import Briefing
from assortment_gym.model.compiled import Floats

_SHOP_PROFIT_WEIGHT = 3.0
"""The shop's profit has this weight in an advantage, divided by the number of products in stock,
and at most 1. The more products there are, the more of it is noise."""
_DISCOUNT = 0.9
"""The discount factor, per cycle, of a product's later credits."""
_ROLLOUT_FACTOR = 4
"""Rollouts are this many times as long where they have to hold later credits."""
_FORGETTING_FACTOR = 0.9
"""After each rollout, the weight of all earlier ones in the fit of β is multiplied by this."""


def _discount(briefing: Briefing) -> float:
    return 0.0 if briefing.has_drift or briefing.has_turnover else _DISCOUNT


def with_room_for_later_credits(recipe: Recipe, briefing: Briefing) -> Recipe:
    """The recipe with rollouts that are long enough for `ProductCredit` in this env."""
    n_steps = recipe.pretraining["n_steps"] * (_ROLLOUT_FACTOR if _discount(briefing) else 1)
    return replace(recipe, pretraining={**recipe.pretraining, "n_steps": n_steps})


class ProductCredit(RolloutBuffer):
    """A rollout buffer with an advantage and a log probability for each product.

    It is for shops without lead times or shelf lives, whose learners have `gamma=0`.

    Args:
        model: PPO or A2C, with a `SetPolicy`.
        envs: The envs inside the model's wrappers.
        copies: How many neighbouring rows share a seed.

    Attributes:
        beta: The latest β, in units of the mean `margin + overage`. Its first entry is for a sale.
    """

    def __init__(self, model: OnPolicyAlgorithm, envs: AssortInvVecEnv, copies: int) -> None:
        self._model, self._envs, self._copies = model, envs, copies
        briefing = envs.get_attr("briefing")[0]
        self._is_in_x = [
            True,
            briefing.capacity < briefing.top_levels.sum(),
            briefing.max_assortment < briefing.products,
        ]
        """Whether x includes the sales, the units on the shelf, and being listed."""
        self._moments = np.zeros((3, sum(self._is_in_x) + 1))
        """The equations for β, with a row for each of the three instruments. The columns are the
        running sums of the instrument times each entry of Δx, and last times the others' Δ
        profit."""
        spaces = model.observation_space, model.action_space
        super().__init__(
            model.n_steps, *spaces, model.device, gamma=_discount(briefing), n_envs=model.n_envs
        )

    def reset(self) -> None:
        """Start a rollout. SB3 calls this before the policy acts."""
        super().reset()
        self._model.policy.judges_products_apart = True  # type: ignore[assignment]
        shape = self.buffer_size, self.n_envs, self.action_dim
        self.log_probs = np.zeros(shape, np.float32)
        self._noise, self._profits, self._sales, self._stocked = np.zeros((4, *shape))
        self._before = getattr(self._envs, "raw_observation", {})  # none before the first reset

    def add(self, obs: np.ndarray, action: np.ndarray, *others: Any, **named: Any) -> None:
        """Record a step. SB3 calls this just after the policy and the envs have taken it."""
        normal: Any = self._model.policy.action_dist.distribution
        self._noise[self.pos] = (action - normal.mean.cpu().numpy()) / normal.stddev.cpu().numpy()
        # An episode's last step gets no credit, since the envs already show the next episode.
        before, after = self._before, self._envs.raw_observation
        sales, stocked = after["sales"], after["stocked"]
        margin, overage = before["margin"], before["overage"]
        money_unit = (margin + overage).mean(axis=1, keepdims=True)
        profits = margin * sales - overage * (stocked - sales)
        self._profits[self.pos] = profits / np.where(money_unit > 0, money_unit, 1)
        self._sales[self.pos], self._stocked[self.pos] = sales, stocked
        self._before = after
        super().add(obs, action, *others, **named)

    def compute_returns_and_advantage(self, last_values: Tensor, dones: np.ndarray) -> None:
        is_listed = (self._stocked > 0).astype(np.float64)
        quantities = np.stack([self._sales, self._stocked, is_listed], axis=-1)
        means = self._group_mean(quantities)
        x = (quantities - means)[..., self._is_in_x]
        own = self._profits - self._group_mean(self._profits)
        shop_profit = own.sum(axis=2, keepdims=True)

        # Each instrument is the action's noise, weighted by how strongly it should act. It moves
        # the stock and sales of a listed product. It moves the sales more if most units sell. And
        # it decides the listing of a product that only some rows of the group list.
        sales, stocked, listed = np.moveaxis(means, -1, 0)
        effects = [listed, sales / np.maximum(stocked, 1e-9), 4 * listed * (1 - listed)]
        instruments = (self._noise * effects).reshape(len(effects), -1)
        outcomes = np.concatenate([x, (shop_profit - own)[..., None]], axis=-1)
        self._moments = _FORGETTING_FACTOR * self._moments + instruments @ outcomes.reshape(
            own.size, -1
        )
        self.beta = np.linalg.lstsq(self._moments[:, :-1], self._moments[:, -1])[0]

        weight = min(_SHOP_PROFIT_WEIGHT / max(is_listed.sum(axis=2).mean(), 1), 1)
        advantages = (1 - weight) * (own + x @ self.beta) + weight * shop_profit
        for step in reversed(range(self.buffer_size - 1)):
            is_same_episode = 1 - self.episode_starts[step + 1, :, None]
            advantages[step] += self.gamma * is_same_episode * advantages[step + 1]
        self.advantages = advantages.astype(np.float32)
        self.returns = self.rewards.copy()

    def _group_mean(self, values: Floats) -> Floats:
        """Replace each row's values by their mean over the rows that share its seed."""
        groups = values.reshape(self.buffer_size, -1, self._copies, *values.shape[2:])
        return groups.mean(axis=2).repeat(self._copies, axis=1)
